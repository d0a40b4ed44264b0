/* Codes are kept within the decoder's group table, which costs a few tenths of a percent and spares
 * it a slow path. */
#include "codecs/deflate/block_writer.h"

#include "codecs/common/entropy/group_table.h"
#include "codecs/common/entropy/symbol_encoder.h"

static uint64_t stored_bits(size_t length) {
    enum { BLOCK_OVERHEAD = 5 };
    return 8 *
           ((uint64_t)length + BLOCK_OVERHEAD * BP_MAX(bp_ceil_div(length, DEFLATE_MAX_STORED), 1));
}

void bp_write_stored(bp_bit_writer *writer, const uint8_t *data, size_t length, bool final) {
    writer->overflowed |= length > bp_unwritten_bytes(writer);
    while (!writer->overflowed) {
        size_t part = BP_MIN(length, DEFLATE_MAX_STORED);
        bp_write_bits(writer, DEFLATE_STORED << 1 | (final && part == length), 3);
        bp_align_writer(writer);
        bp_write_bits(writer, (part ^ 0xFFFF) << 16 | part, 32);
        bp_write_bytes(writer, data, part);
        if (part == length)
            break;
        data += part;
        length -= part;
    }
}

/* Some decoders refuse an incomplete code, so every code gets two symbols at least. */
static void choose_lengths(uint8_t *lengths, const uint32_t *counts, size_t count, unsigned limit) {
    for (size_t used = bp_choose_code_lengths(lengths, counts, count, limit); used < 2; used++)
        lengths[lengths[0] != 0] = 1;
}

/* Symbols that a sample missed still need codes. Together they occur about as often as those that
 * it saw just once. If that is seldom, they are put in families: each family gets one ordinary
 * code, and its members add bits to that. */
static void choose_sampled_lengths(uint8_t *lengths, uint32_t *counts, size_t count,
                                   const deflate_tally *tally, unsigned limit) {
    enum { SELDOM_BITS = 17 }; /* each unseen symbol occurs less than once in 2^17 */
    uint16_t unseen[DEFLATE_SYMBOLS + 1];
    size_t unseen_count = 0, seen_once = 0;
    for (size_t symbol = 0; symbol < count; symbol++) {
        unseen[unseen_count] = (uint16_t)symbol;
        unseen_count += !counts[symbol];
        seen_once += counts[symbol] == tally->sample_rate;
    }
    bool seldom =
        (uint64_t)seen_once * tally->sample_rate << SELDOM_BITS < unseen_count * tally->items;
    size_t family = seldom ? (size_t)1 << (BP_MAX_CODE_LENGTH - limit) : 1;
    for (size_t i = 0; i < unseen_count; i += family)
        counts[unseen[i]] = 1;
    choose_lengths(lengths, counts, count, limit);
    for (size_t first = 0; family > 1 && first < unseen_count; first += family) {
        size_t size = BP_MIN(family, unseen_count - first);
        unsigned depth = bp_floor_log2(size), length = lengths[unseen[first]] + depth;
        for (size_t i = 0; i < size; i++)
            lengths[unseen[first + i]] = (uint8_t)(length + (i >= (2u << depth) - size));
    }
}

static void choose_block_lengths(uint8_t *lengths, const deflate_block *block,
                                 const deflate_effort *effort) {
    enum { ITEMS_PER_MATCH = 32 }; /* with fewer, a block has many matches */
    const deflate_tally *tally = &block->tally;
    uint32_t counts[DEFLATE_ALL_CODES], *distance_counts = counts + DEFLATE_SYMBOL_CODES;
    memcpy(counts, tally->counts, sizeof counts);
    counts[DEFLATE_END_OF_BLOCK] = 1;
    size_t matches = 0, symbols = block->tokens ? DEFLATE_SYMBOLS : DEFLATE_FIRST_LENGTH;
    for (size_t n = 0; n < block->distances; n++) {
        matches += distance_counts[n];
        distance_counts[n] += tally->sample_rate > 1;
    }
    unsigned limit =
        matches * ITEMS_PER_MATCH > tally->items ? effort->code_limit : BP_LITERAL_GROUP_BITS;
    memset(lengths, 0, DEFLATE_ALL_CODES);
    if (tally->sample_rate > 1)
        choose_sampled_lengths(lengths, counts, symbols, tally, limit);
    else
        choose_lengths(lengths, counts, symbols, limit);
    choose_lengths(lengths + DEFLATE_SYMBOL_CODES, distance_counts, DEFLATE_DISTANCES, limit);
}

static void pack_match_codes(bp_packed_code *packed, const uint16_t *codes,
                             const uint8_t *lengths) {
    /* The last two symbols both cover length 258, and the last one must win. */
    for (unsigned n = 0; n < DEFLATE_SYMBOLS - DEFLATE_FIRST_LENGTH; n++) {
        unsigned symbol = DEFLATE_FIRST_LENGTH + n, extra_bits = DEFLATE_LENGTH_EXTRA(n);
        bp_packed_code *first = packed + TOKEN_LENGTH + DEFLATE_LENGTH_BASE(n) - DEFLATE_MIN_MATCH;
        for (unsigned extra = 0; extra < 1u << extra_bits; extra++)
            first[extra] = bp_pack_code(codes[symbol] | extra << lengths[symbol],
                                        lengths[symbol] + extra_bits);
    }
    uint16_t distance_codes[DEFLATE_DISTANCE_CODES];
    bp_assign_codes(distance_codes, lengths + DEFLATE_SYMBOL_CODES, DEFLATE_DISTANCE_CODES);
    for (unsigned n = 0; n < DEFLATE_DISTANCES; n++)
        packed[TOKEN_DISTANCE + n] =
            bp_pack_code(distance_codes[n], lengths[DEFLATE_SYMBOL_CODES + n]);
    for (unsigned count = 0; count <= MOST_TOKEN_BITS; count++)
        for (unsigned value = 0; value < 1u << count; value++)
            packed[TOKEN_BITS + (1u << count | value)] = bp_pack_code(value, count);
}

static void write_symbols(bp_bit_writer *writer, const deflate_block *block, const uint8_t *lengths,
                          uint64_t bits) {
    uint16_t codes[DEFLATE_SYMBOL_CODES];
    bp_packed_code packed[TOKEN_KINDS];
    bp_assign_codes(codes, lengths, DEFLATE_SYMBOL_CODES);
    for (size_t byte = 0; byte < 256; byte++)
        packed[byte] = bp_pack_code(codes[byte], lengths[byte]);
    if (block->tokens) {
        pack_match_codes(packed, codes, lengths);
        bp_encode_words(writer, packed, block->tokens, block->tally.items, bits);
    } else {
        bp_encode_bytes(writer, packed, block->source, block->tally.items, bits);
    }
    bp_write_bits(writer, codes[DEFLATE_END_OF_BLOCK], lengths[DEFLATE_END_OF_BLOCK]);
}

static uint64_t body_bits(const deflate_tally *tally, const uint8_t *lengths) {
    return bp_coded_bits(tally->counts, lengths, DEFLATE_ALL_CODES) + tally->extra_bits +
           lengths[DEFLATE_END_OF_BLOCK];
}

/* False if the block is better stored; the writer is then in no useful state. */
static bool write_coded(bp_bit_writer *writer, const deflate_block *block,
                        const deflate_effort *effort, bool final) {
    uint8_t lengths[DEFLATE_ALL_CODES], fixed_lengths[DEFLATE_ALL_CODES];
    deflate_header header;
    choose_block_lengths(lengths, block, effort);
    bp_plan_deflate_header(&header, lengths);
    deflate_fixed_lengths(fixed_lengths);
    uint64_t dynamic_bits = header.bits + body_bits(&block->tally, lengths);
    uint64_t fixed_bits = body_bits(&block->tally, fixed_lengths);
    uint64_t bits = BP_MIN(dynamic_bits, fixed_bits), start = bp_bits_written(writer);
    uint64_t most = stored_bits(block->tally.source_length);
    if (bits >= most - most * effort->probe.min_saving / 256)
        return false;
    bool dynamic = dynamic_bits < fixed_bits;
    bp_write_bits(writer, (dynamic ? DEFLATE_DYNAMIC : DEFLATE_FIXED) << 1 | final, 3);
    if (dynamic)
        bp_write_deflate_header(writer, &header);
    write_symbols(writer, block, dynamic ? lengths : fixed_lengths, bits);
    /* The counts may have come from a sample, so the true size is checked. */
    return !writer->overflowed && bp_bits_written(writer) - start <= most;
}

void bp_write_block(bp_bit_writer *writer, const deflate_block *block, const deflate_effort *effort,
                    bool final) {
    bp_bit_writer before = *writer;
    if (!writer->overflowed && !write_coded(writer, block, effort, final)) {
        *writer = before;
        bp_write_stored(writer, block->source, block->tally.source_length, final);
    }
}
