/* The choice among the ways to write a column: with or without gaps, as bytes, or raw. */
#include "codecs/deflate/zlib_codec.h"
#include "codecs/lz4/lz4.h"
#include "codecs/numeric/encode/gaps.h"

enum { BITS_PER_COPY = 22 };

void bp_write_gaps(bp_encoder *encoder, const bp_gaps *gaps, const bp_column *column) {
    size_t width = column->width, mark = encoder->scratch.used;
    size_t kept_count = column->count - gaps->skipped_total;
    uint8_t *kept = bp_take(&encoder->scratch, kept_count * width), *next = kept;
    if (!kept)
        return;
    const uint8_t *from = column->values;
    for (size_t run = 0; run < gaps->count; run++) {
        size_t length = gaps->kept[run] * width;
        if (length)
            memcpy(next, from, length);
        next += length;
        from += length + gaps->skipped[run] * width;
    }
    memcpy(next, from, (size_t)(kept + kept_count * width - next));

    unsigned barred = column->barred | BP_NO_GAPS | BP_NO_BYTES;
    bp_put_value(encoder, BP_METHOD_GAPS, 1);
    bp_put_varint(encoder, gaps->count);
    bp_put_value(encoder, gaps->has_fill ? gaps->fill : 0, width);
    bp_write_sequence(encoder, gaps->kept, gaps->count);
    bp_write_sequence(encoder, gaps->skipped, gaps->count);
    bp_write_column(encoder, &(bp_column){(const uint8_t *)gaps->distances, gaps->count, 4,
                                          BP_UNSIGNED, .barred = barred});
    bp_grid grid = {gaps->kept, gaps->skipped, gaps->count, column->count};
    if (kept_count)
        bp_write_column(encoder, &(bp_column){kept, kept_count, width, column->kind, column->shape,
                                              &grid, barred});
    bp_give_back(&encoder->scratch, mark);
}

static void write_byte_stream(bp_encoder *encoder, const bp_codec *codec, const uint8_t *bytes,
                              size_t length) {
    size_t mark = encoder->scratch.used;
    bp_stream stream = {bytes, length, bp_take(&encoder->scratch, length),
                        .dst_length = length - 1};
    if (!stream.dst || encoder->out.full)
        return;
    bp_encode_options options = {.clevel = encoder->clevel, .item_width = 1};
    int64_t size = codec->encode(codec, encoder->workspace, &stream, &options);
    encoder->scratch.exhausted |= size < 0;
    bp_put_varint(encoder, size > 0 ? (size_t)size : length);
    bp_put_bytes(encoder, size > 0 ? stream.dst : bytes, size > 0 ? (size_t)size : length);
    bp_give_back(&encoder->scratch, mark);
}

static void write_bytes(bp_encoder *encoder, const bp_column *column, bool in_planes) {
    bool uses_zlib = encoder->effort->codes_symbols;
    const bp_codec *codec = uses_zlib ? &bp_zlib_codec : &bp_lz4_codec;
    size_t count = column->count, width = column->width, mark = encoder->scratch.used;
    bp_put_value(encoder, BP_METHOD_BYTES, 1);
    bp_put_value(encoder, (uses_zlib ? BP_BYTES_ZLIB : 0) | (in_planes ? BP_BYTES_IN_PLANES : 0),
                 1);
    uint8_t *planes = in_planes ? bp_take(&encoder->scratch, count * width) : NULL;
    if (planes)
        bp_cpu.filter.shuffle(planes, column->values, count, width);
    for (size_t p = 0; planes && p < width; p++)
        write_byte_stream(encoder, codec, planes + p * count, count);
    if (!in_planes)
        write_byte_stream(encoder, codec, column->values, count * width);
    bp_give_back(&encoder->scratch, mark);
}

static void enter_without_copies(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                                 bp_gaps *gaps) {
    bp_begin_entry(encoder, contest, 0);
    size_t mark = encoder->scratch.used;
    if (gaps->has_fill && bp_find_gaps(encoder, gaps, column, 0))
        bp_write_gaps(encoder, gaps, column);
    else
        bp_write_mapped(encoder, column);
    bp_give_back(&encoder->scratch, mark);
    bp_end_entry(encoder, contest);
}

static void enter_with_copies(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                              bp_gaps *gaps, size_t shortest) {
    size_t best = BP_MIN(contest->best_length, column->count * column->width);
    size_t margin = (size_t)((uint64_t)best * encoder->effort->match_toll / 1024);
    bp_begin_entry(encoder, contest, margin);
    size_t mark = encoder->scratch.used;
    size_t gain_over = contest->best_length == SIZE_MAX ? 0 : gaps->skipped_total;
    if (bp_find_gaps(encoder, gaps, column, shortest) && gaps->skipped_total > gain_over &&
        (uint64_t)(gaps->skipped_total - gain_over) * best / (column->count - gain_over) >
            2 * margin)
        bp_write_gaps(encoder, gaps, column);
    else
        encoder->out.full = true;
    bp_give_back(&encoder->scratch, mark);
    bp_end_entry(encoder, contest);
}

static void enter_bytes(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                        bool in_planes) {
    bp_begin_entry(encoder, contest, 0);
    write_bytes(encoder, column, in_planes);
    bp_end_entry(encoder, contest);
}

/* Where values are dear, any repeat pays and there is nothing to compare. False if they are not. */
static bool enter_dear_values(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                              bp_gaps *gaps) {
    enum { DEAR_BITS = 16, CHEAPEST_ALONE = 36, LEAST_SHARE = 24 };
    unsigned bits = bp_bits_per_change(encoder, column, gaps);
    if (bits < DEAR_BITS)
        return false;
    size_t shortest = bits >= CHEAPEST_ALONE ? 1 : 2;
    if (bp_share_of_repeats(encoder, column, gaps, shortest) >=
        BP_MAX(encoder->effort->match_toll, LEAST_SHARE))
        enter_with_copies(encoder, contest, column, gaps, shortest);
    if (contest->best_length == SIZE_MAX)
        enter_without_copies(encoder, contest, column, gaps);
    return true;
}

/* Regions of one value, as in labels and masks. True if that leaves prediction little hope. */
static bool enter_regions(bp_encoder *encoder, bp_contest *contest, const bp_column *column) {
    /* In 256ths of the column. */
    enum { MANY_RUNS = 192, MOSTLY_RUNS = 216, SHORTEST_IN_RUNS = 2 };
    const bp_numeric_effort *effort = encoder->effort;
    if (bp_share_of_runs(column) < (effort->codes_symbols ? MANY_RUNS : MOSTLY_RUNS))
        return false;
    enter_with_copies(encoder, contest, column, &(bp_gaps){0}, SHORTEST_IN_RUNS);
    size_t values_per_bit = effort->tries_everything ? 16 : effort->codes_symbols ? 4 : 1;
    return contest->best_length <= column->count / 8 / values_per_bit;
}

static void hold_contest(bp_encoder *encoder, bp_contest *contest, const bp_column *column) {
    enum { LONGEST_NEEDED = 64 };
    bp_gaps gaps = {0};
    if (column->barred & BP_NO_GAPS) {
        enter_without_copies(encoder, contest, column, &gaps);
        return;
    }
    gaps.has_fill = bp_find_fill(column, &gaps.fill);
    if ((!encoder->effort->tries_everything &&
         enter_dear_values(encoder, contest, column, &gaps)) ||
        enter_regions(encoder, contest, column))
        return;
    size_t with_regions = contest->best_length;
    enter_without_copies(encoder, contest, column, &gaps);
    if (with_regions == contest->best_length && with_regions != SIZE_MAX)
        return;

    uint64_t bits = 8 * (uint64_t)BP_MIN(contest->best_length, column->count * column->width);
    uint64_t values = column->count - gaps.skipped_total;
    size_t shortest = (size_t)BP_MIN(BITS_PER_COPY * values / (bits + 1) + 1, LONGEST_NEEDED);
    /* Where values cost few bits, short repeats come by chance and are cheap already. */
    shortest += shortest > 2 ? shortest : 0;
    if (bp_share_of_repeats(encoder, column, &gaps, shortest) >= encoder->effort->match_toll)
        enter_with_copies(encoder, contest, column, &gaps, shortest);
    if (!(column->barred & BP_NO_BYTES))
        enter_bytes(encoder, contest, column, false);
}

void bp_write_column(bp_encoder *encoder, const bp_column *column) {
    enum { SHORTEST_MAPPED = 4 };
    size_t width = column->width, length = column->count * width, mark = encoder->scratch.used;
    if (encoder->out.full)
        return;
    if (memcmp(column->values, column->values + width, length - width) == 0) {
        bp_put_value(encoder, BP_METHOD_CONSTANT, 1);
        bp_put_bytes(encoder, column->values, width);
        return;
    }
    bp_contest contest = bp_open_contest(encoder, length);
    if (column->count >= SHORTEST_MAPPED && encoder->clevel)
        hold_contest(encoder, &contest, column);
    if (!bp_close_contest(encoder, &contest)) {
        bp_put_value(encoder, BP_METHOD_RAW, 1);
        bp_put_bytes(encoder, column->values, length);
    }
    bp_give_back(&encoder->scratch, mark);
}
