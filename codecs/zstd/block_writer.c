#include "codecs/zstd/block_writer.h"

#include "codecs/codec.h"
#include "codecs/common/entropy/huffman_code.h"

/* Short stretches get short codes, whose tables a decoder builds sooner. */
static unsigned code_length_limit(uint64_t count) {
    enum { SHORTEST_LIMIT = 9, LITERALS_PER_ENTRY_LOG = 1 };
    return BP_MIN(BP_MAX(bp_floor_log2(count >> LITERALS_PER_ENTRY_LOG | 1), SHORTEST_LIMIT),
                  ZS_LONGEST_CODE);
}

void zs_choose_literal_coding(zs_literal_coding *coding, const uint32_t counts[256],
                              unsigned min_saving) {
    zs_huffman_encoder *code = &coding->code;
    coding->count = 0;
    for (size_t symbol = 0; symbol < 256; symbol++)
        coding->count += counts[symbol];
    size_t used =
        bp_choose_code_lengths(code->lengths, counts, 256, code_length_limit(coding->count));
    coding->bits = bp_coded_bits(counts, code->lengths, 256);
    coding->type = used == 1 ? ZS_RUN_LITERALS : ZS_RAW_LITERALS;
    uint64_t most_bytes = coding->count * (256 - min_saving) / 256;
    if (used > 1 && coding->bits / 8 < most_bytes && zs_describe_code(code) &&
        coding->bits / 8 + code->description_length < most_bytes) {
        coding->type = ZS_HUFFMAN_LITERALS;
        zs_assign_codes(code);
    }
}

/* `counts` has room for ZS_MOST_SYMBOLS, and sums to `total`. */
static void choose_field_coding(zs_field_coding *coding, zs_field field, const uint32_t *counts,
                                size_t total, unsigned least_log) {
    enum { FEWEST_FOR_TABLE = 24, SEQUENCES_PER_STATE_LOG = 3, DESCRIPTION_BITS_PER_SYMBOL = 5 };
    const zs_field_format *format = &zs_field_formats[field];
    unsigned used = 0;
    for (size_t symbol = 0; symbol < ZS_MOST_SYMBOLS; symbol++)
        used += counts[symbol] != 0;
    coding->mode = ZS_PREDEFINED_TABLE;
    if (total >= FEWEST_FOR_TABLE) {
        unsigned log =
            BP_MAX(bp_floor_log2(total >> SEQUENCES_PER_STATE_LOG), bp_floor_log2(used) + 2);
        log = used == 1 ? 0 : BP_MIN(BP_MAX(log, least_log), format->most_log);
        zs_choose_distribution(&coding->distribution, counts, format->symbol_count, log);
        if (zs_distribution_cost(&coding->distribution, counts, format->symbol_count) +
                DESCRIPTION_BITS_PER_SYMBOL * (used + 2) <
            zs_distribution_cost(&format->predefined, counts, format->symbol_count))
            coding->mode = log ? ZS_OWN_TABLE : ZS_ONE_SYMBOL;
    }
    if (coding->mode == ZS_PREDEFINED_TABLE)
        coding->distribution = format->predefined;
    zs_build_fse_encoder(&coding->encoder, &coding->distribution);
}

void zs_choose_run_coding(zs_run_coding *coding, const zs_run *runs, size_t count) {
    uint32_t literal_counts[ZS_MOST_SYMBOLS] = {0}, match_counts[ZS_MOST_SYMBOLS] = {0};
    for (const zs_run *run = runs; run < runs + count; run++) {
        literal_counts[zs_literal_length_symbol(run->literal_count)]++;
        match_counts[zs_match_length_symbol(run->repeats - ZS_SHORTEST_MATCH)]++;
    }
    coding->is_described = false;
    choose_field_coding(&coding->literal_lengths, ZS_LITERAL_LENGTH, literal_counts, count,
                        ZS_LEAST_TABLE_LOG);
    /* libzstd before 1.3.5 refuses a table that starts less than four bytes from its block's end.
     * A table takes two, and first states of a whole byte make the bit stream take two more. */
    unsigned least_log = coding->literal_lengths.distribution.log ? ZS_LEAST_TABLE_LOG : 8;
    choose_field_coding(&coding->match_lengths, ZS_MATCH_LENGTH, match_counts, count, least_log);
}

/* Fills in bytes that were left open. */
static void patch(uint8_t *at, uint64_t number, size_t width) {
    for (size_t i = 0; i < width; i++)
        at[i] = (uint8_t)(number >> 8 * i);
}

static void write_raw_literals(bp_bit_writer *writer, const uint8_t *literals, size_t count) {
    if (count < 1 << 5)
        bp_write_bits(writer, ZS_RAW_LITERALS | count << 3, 8);
    else if (count < 1 << 12)
        bp_write_bits(writer, ZS_RAW_LITERALS | 1 << 2 | count << 4, 16);
    else
        bp_write_bits(writer, ZS_RAW_LITERALS | 3 << 2 | count << 4, 24);
    bp_write_bytes(writer, literals, count);
}

/* Writes nothing and returns false unless the literals become shorter. */
static bool write_coded_literals(bp_bit_writer *writer, const zs_literal_coding *coding,
                                 const uint8_t *literals, size_t count) {
    enum { FEWEST_FOR_FOUR_STREAMS = 256 };
    size_t width = count < 1 << 10 ? 3 : count < 1 << 14 ? 4 : 5;
    size_t streams = count < FEWEST_FOR_FOUR_STREAMS ? 1 : ZS_STREAMS;
    bp_bit_writer own = bp_start_writing(writer->next, BP_MIN(bp_unwritten_bytes(writer), count));
    bp_write_bits(&own, 0, 8 * (unsigned)width);
    if (coding->type == ZS_HUFFMAN_LITERALS)
        bp_write_bytes(&own, coding->code.description, coding->code.description_length);
    uint8_t *jumps = own.next;
    bp_write_bits(&own, 0, streams > 1 ? 8 * ZS_JUMP_TABLE : 0);
    size_t each = bp_ceil_div(count, streams);
    for (size_t i = 0; i < streams; i++) {
        const uint8_t *start = own.next;
        size_t length = BP_MIN(each, count - i * each);
        bp_encode_bytes_backwards(&own, coding->code.codes, literals + i * each, length,
                                  coding->bits * length / coding->count);
        zs_end_stream(&own);
        if (own.overflowed)
            return false;
        if (i + 1 < streams)
            bp_store16(jumps + 2 * i, (uint16_t)(own.next - start));
    }
    uint64_t size = (uint64_t)(own.next - own.start) - width, form = streams > 1 ? width - 2 : 0;
    patch(own.start, coding->type | form << 2 | (count | size << (4 * width - 2)) << 4, width);
    writer->next = own.next;
    return true;
}

static void describe_field(bp_bit_writer *writer, const zs_field_coding *coding) {
    if (coding->mode == ZS_ONE_SYMBOL)
        bp_write_bits(writer, coding->distribution.symbol_count - 1, 8);
    else if (coding->mode == ZS_OWN_TABLE)
        zs_write_distribution(writer, &coding->distribution);
}

/* Every offset is the symbol 0, which repeats the last offset. A frame starts with that at 1. */
static void write_sequences(bp_bit_writer *writer, const zs_run_coding *coding, const zs_run *runs,
                            size_t count) {
    if (count < ZS_TWO_BYTE_COUNT)
        bp_write_bits(writer, count, 8);
    else
        bp_write_bits(writer, (ZS_TWO_BYTE_COUNT + count / 256) | count % 256 << 8, 16);
    if (!count)
        return;
    if (coding->is_described) {
        bp_write_bits(writer, ZS_SAME_TABLE << 6 | ZS_SAME_TABLE << 4 | ZS_SAME_TABLE << 2, 8);
    } else {
        bp_write_bits(writer,
                      coding->literal_lengths.mode << 6 | ZS_ONE_SYMBOL << 4 |
                          coding->match_lengths.mode << 2,
                      8);
        describe_field(writer, &coding->literal_lengths);
        bp_write_bits(writer, 0, 8);
        describe_field(writer, &coding->match_lengths);
    }
    BP_BEST_LOOP(zs_write_runs)(writer, coding, runs, count);
}

static uint32_t block_header(zs_block_type type, size_t size, bool is_last) {
    return is_last | type << 1 | (uint32_t)size << 3;
}

void zs_write_plain(bp_bit_writer *writer, zs_block_type type, const uint8_t *source, size_t length,
                    bool is_last) {
    for (;; source += ZS_MAX_BLOCK, length -= ZS_MAX_BLOCK) {
        size_t size = BP_MIN(length, ZS_MAX_BLOCK);
        bp_write_bits(writer, block_header(type, size, is_last && size == length),
                      8 * ZS_BLOCK_HEADER);
        bp_write_bytes(writer, source, type == ZS_RAW_BLOCK ? size : 1);
        if (size == length)
            return;
    }
}

void zs_write_block(bp_bit_writer *writer, const zs_block *block, zs_literal_coding *literals,
                    zs_run_coding *runs, bool is_last) {
    bool is_one_byte = literals->type == ZS_RUN_LITERALS;
    if (is_one_byte || (literals->type == ZS_RAW_LITERALS && !block->run_count)) {
        zs_write_plain(writer, is_one_byte ? ZS_RUN_BLOCK : ZS_RAW_BLOCK, block->source,
                       block->length, is_last);
        return;
    }
    size_t room = BP_MIN(bp_unwritten_bytes(writer), ZS_BLOCK_HEADER + block->length - 1);
    bp_bit_writer own = bp_start_writing(writer->next, room);
    bp_write_bits(&own, 0, 8 * ZS_BLOCK_HEADER);
    bool is_coded = literals->type != ZS_RAW_LITERALS &&
                    write_coded_literals(&own, literals, block->literals, block->literal_count);
    if (!is_coded)
        write_raw_literals(&own, block->literals, block->literal_count);
    write_sequences(&own, runs, block->runs, block->run_count);
    if (own.overflowed) {
        zs_write_plain(writer, ZS_RAW_BLOCK, block->source, block->length, is_last);
        return;
    }
    size_t size = (size_t)(own.next - own.start) - ZS_BLOCK_HEADER;
    patch(own.start, block_header(ZS_COMPRESSED_BLOCK, size, is_last), ZS_BLOCK_HEADER);
    writer->next = own.next;
    if (is_coded)
        literals->type = ZS_SAME_CODE_LITERALS;
    if (block->run_count)
        runs->is_described = true;
}
