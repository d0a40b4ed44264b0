/* A block's code lengths say how common its matches are, and that picks the decoder: blocks of
 * mostly literals go to several channels at once, the others to the fast loop. Each builds only the
 * tables that it needs, sized for the input that is left. A careful loop, which checks every step,
 * finishes each block. */
#include "codecs/deflate/inflate.h"

enum {
    FEWEST_BITS_FOR_GROUPS = 4096, /* of input; less does not repay their table */
    USUAL_BLOCK_BITS = 1 << 17,    /* the guess for the first block */
    /* Mean code lengths. Groups hold no more symbols below the first, and few pairs above the
       second. */
    SHORT_CODES = 3 * BP_MEAN_LENGTH_UNIT,
    LONG_CODES = 11 * BP_MEAN_LENGTH_UNIT / 2,
    BITS_PER_MATCH_FOR_CHANNELS = 256, /* or twice that with LONG_CODES */
    CHECKSUM_STRETCH = 4096 /* bytes worth summing at once, while they are still in the cache */
};

#define EACH4(f, n) f(n), f(n + 1), f(n + 2), f(n + 3)
#define EACH16(f, n) EACH4(f, n), EACH4(f, n + 4), EACH4(f, n + 8), EACH4(f, n + 12)
#define EACH28(f) EACH16(f, 0), EACH4(f, 16), EACH4(f, 20), EACH4(f, 24)
#define EACH64(f, n) EACH16(f, n), EACH16(f, n + 16), EACH16(f, n + 32), EACH16(f, n + 48)
#define LITERAL(n) BP_PAYLOAD(n, 0)
#define LENGTH(n) (BP_PAYLOAD(DEFLATE_LENGTH_BASE(n), DEFLATE_LENGTH_EXTRA(n)) | BP_ENTRY_MATCH)
#define DISTANCE(n) BP_PAYLOAD(DEFLATE_DISTANCE_BASE(n), DEFLATE_DISTANCE_EXTRA(n))
#define END_OF_BLOCK (BP_PAYLOAD(DEFLATE_END_OF_BLOCK, 0) | BP_ENTRY_STOP)
#define FORBIDDEN BP_ENTRY_STOP

static const uint32_t symbol_payloads[DEFLATE_SYMBOL_CODES] = {
    EACH64(LITERAL, 0),   EACH64(LITERAL, 64), EACH64(LITERAL, 128),
    EACH64(LITERAL, 192), END_OF_BLOCK,        EACH28(LENGTH),
    LENGTH(28),           FORBIDDEN,           FORBIDDEN};
static const uint32_t distance_payloads[DEFLATE_DISTANCE_CODES] = {
    EACH28(DISTANCE), DISTANCE(28), DISTANCE(29), FORBIDDEN, FORBIDDEN};

typedef struct {
    inflate_tables fast;
    uint8_t lengths[DEFLATE_ALL_CODES];
    bp_sorted_code sorted;
    bp_channel_code code;
} block_tables;

/* The fixed code's tables are made once for each workspace. */
static const char dynamic_area, fixed_area;

/* A code of one symbol, or none, may be incomplete. Forbidden symbols then fill its gaps. */
static bool sort_code(bp_sorted_code *sorted, uint8_t *lengths, size_t count) {
    bp_code_shape shape = bp_sort_code(sorted, lengths, count);
    if (shape == BP_CODE_INCOMPLETE && sorted->longest <= 1) {
        memset(lengths + count - (2 - sorted->used), 1, 2 - sorted->used);
        shape = bp_sort_code(sorted, lengths, count);
    }
    return shape == BP_CODE_COMPLETE;
}

static const char *build_tables(block_tables *tables) {
    bp_sorted_code *sorted = &tables->sorted;
    if (!sort_code(sorted, tables->lengths + DEFLATE_SYMBOL_CODES, DEFLATE_DISTANCE_CODES))
        return "a distance code is over-subscribed or incomplete";
    bp_fill_decode_table(tables->fast.distances, DEFLATE_DISTANCE_ROOT_BITS, sorted,
                         distance_payloads);
    if (!sort_code(sorted, tables->lengths, DEFLATE_SYMBOL_CODES))
        return "a literal code is over-subscribed or incomplete";
    tables->code =
        (bp_channel_code){.sorted = sorted,
                          .lengths = tables->lengths,
                          .symbols = tables->fast.symbols,
                          .distances = tables->fast.distances,
                          .symbol_root_bits = BP_MIN(sorted->longest, DEFLATE_SYMBOL_ROOT_BITS),
                          .distance_root_bits = DEFLATE_DISTANCE_ROOT_BITS,
                          .groups = tables->fast.groups.literal};
    bp_fill_decode_table(tables->fast.symbols, tables->code.symbol_root_bits, sorted,
                         symbol_payloads);
    return NULL;
}

/* A match stalls a channel, so channels pay only if matches are far apart. */
static bool matches_are_rare(const block_tables *tables, unsigned mean_length) {
    uint64_t share = 0; /* of all symbols, in units of 2^-15 */
    for (size_t symbol = DEFLATE_FIRST_LENGTH; symbol < DEFLATE_SYMBOLS; symbol++)
        if (tables->lengths[symbol])
            share += 1u << (BP_MAX_CODE_LENGTH - tables->lengths[symbol]);
    uint64_t least_bits = BITS_PER_MATCH_FOR_CHANNELS << (mean_length >= LONG_CODES);
    return share * least_bits * BP_MEAN_LENGTH_UNIT <= (uint64_t)BP_MAX(mean_length, SHORT_CODES)
                                                           << BP_MAX_CODE_LENGTH;
}

static const char *finish_block(const bp_channel_code *code, bp_bit_reader *reader,
                                bp_output *output) {
    for (;;) {
        bp_refill(reader);
        bp_token token = bp_read_token(code, reader->bits);
        if (!token.bits)
            break;
        bp_drop_bits(reader, token.bits);
        if (bp_read_past_end(reader))
            return BP_STREAM_IS_CUT;
        if (token.length) {
            const char *error = bp_output_match(output, token.value, token.length);
            if (error)
                return error;
        } else if (output->next == output->end) {
            return BP_STREAM_TOO_LONG;
        } else {
            *output->next++ = (uint8_t)token.value;
        }
    }
    uint32_t entry = bp_entry_for(code->symbols, code->symbol_root_bits, reader->bits);
    bp_drop_bits(reader, bp_entry_bits(entry));
    if (entry & BP_ENTRY_MATCH)
        return "a match has an invalid distance code";
    return bp_entry_value(entry) == DEFLATE_END_OF_BLOCK ? NULL : "a block holds an invalid symbol";
}

static const char *copy_stored_block(bp_bit_reader *reader, bp_output *output) {
    bp_align_reader(reader);
    size_t length = bp_read_bits(reader, 16);
    if (bp_read_bits(reader, 16) != (length ^ 0xFFFF))
        return "the two lengths of a stored block disagree";
    const uint8_t *bytes = bp_take_bytes(reader, length);
    if (!bytes)
        return BP_STREAM_IS_CUT;
    if (length > (size_t)(output->end - output->next))
        return BP_STREAM_TOO_LONG;
    if (length)
        memcpy(output->next, bytes, length);
    output->next += length;
    return NULL;
}

static int status_of(bp_workspace *workspace, const char *error) {
    return error ? bp_corrupt(workspace, error) : BP_OK;
}

static int decode_fixed_block(bp_workspace *workspace, bp_bit_reader *reader, bp_output *output) {
    enum { LONGEST_FIXED_CODE = 9 };
    block_tables *tables = bp_workspace_area(workspace, &fixed_area, sizeof *tables);
    if (!tables)
        return BP_NO_MEMORY;
    if (!tables->code.symbols) {
        deflate_fixed_lengths(tables->lengths);
        build_tables(tables);
        bp_fill_mixed_groups(tables->fast.groups.mixed, LONGEST_FIXED_CODE, &tables->sorted,
                             symbol_payloads);
    }
    BP_BEST_LOOP(bp_inflate_fast)(&tables->code, &tables->fast, LONGEST_FIXED_CODE, reader, output);
    return status_of(workspace, finish_block(&tables->code, reader, output));
}

static int decode_dynamic_block(bp_workspace *workspace, bp_bit_reader *reader, bp_output *output,
                                uint64_t expected_bits) {
    block_tables *tables = bp_workspace_area(workspace, &dynamic_area, sizeof *tables);
    if (!tables)
        return BP_NO_MEMORY;
    const char *error = bp_read_deflate_header(reader, tables->lengths);
    if (error || (error = build_tables(tables)))
        return bp_corrupt(workspace, error);

    uint64_t bits_left = (uint64_t)bp_unread_bytes(reader) * 8;
    expected_bits = BP_MIN(expected_bits, bits_left);
    unsigned mean_length = bp_mean_code_length(&tables->sorted);
    if (matches_are_rare(tables, mean_length) && bp_channels_pay(&tables->sorted, expected_bits)) {
        tables->code.group_bits = bp_choose_group_bits(&tables->sorted, expected_bits);
        bp_fill_literal_groups(tables->fast.groups.literal, tables->code.group_bits,
                               &tables->sorted);
        int status = bp_decode_on_channels(workspace, &tables->code, reader, output, expected_bits);
        if (status)
            return status;
    } else if (mean_length >= LONG_CODES || bits_left < FEWEST_BITS_FOR_GROUPS) {
        BP_BEST_LOOP(bp_inflate_fast)(&tables->code, &tables->fast, 0, reader, output);
    } else {
        unsigned group_bits = BP_MIN(bp_floor_log2(bits_left) - 3, BP_MIXED_GROUP_BITS);
        bp_fill_mixed_groups(tables->fast.groups.mixed, group_bits, &tables->sorted,
                             symbol_payloads);
        BP_BEST_LOOP(bp_inflate_fast)(&tables->code, &tables->fast, group_bits, reader, output);
    }
    return status_of(workspace, finish_block(&tables->code, reader, output));
}

int bp_inflate(bp_workspace *workspace, bp_bit_reader *reader, bp_output *output,
               uint32_t *checksum) {
    uint64_t expected_bits = USUAL_BLOCK_BITS;
    const uint8_t *summed = output->next;
    for (bool final = false; !final;) {
        uint64_t start = bp_bit_position(reader);
        final = bp_read_bits(reader, 1);
        int status;
        switch (bp_read_bits(reader, 2)) {
        case DEFLATE_STORED:
            status = status_of(workspace, copy_stored_block(reader, output));
            break;
        case DEFLATE_FIXED:
            status = decode_fixed_block(workspace, reader, output);
            break;
        case DEFLATE_DYNAMIC:
            status =
                decode_dynamic_block(workspace, reader, output, final ? UINT64_MAX : expected_bits);
            expected_bits = BP_MAX(bp_bit_position(reader) - start, expected_bits / 2);
            break;
        default:
            status = bp_corrupt(workspace, "a block has an invalid type");
        }
        /* Whatever the zeros after the end seemed to mean, the cause is the cut. */
        if (bp_read_past_end(reader))
            return bp_corrupt(workspace, BP_STREAM_IS_CUT);
        if (status)
            return status;
        size_t fresh = (size_t)(output->next - summed);
        if (final || fresh >= CHECKSUM_STRETCH) {
            *checksum = bp_cpu.checksum.adler32(*checksum, summed, fresh);
            summed = output->next;
        }
    }
    return BP_OK;
}
