/* The choice among the ways to write a column: mapped, with gaps, as a sum, as bytes, or raw.
 * Samples say which are worth a try; those are written in full, and the shortest stays. */
#include "codecs/numeric/encode/gaps.h"
#include "codecs/numeric/encode/sums.h"

static void write_gaps(bp_encoder *encoder, const bp_gaps *gaps, const bp_column *column) {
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

    /* Long copies follow the edges of regions, and keep coming from the same few places. */
    enum { LONG_COPY = 8 };
    bool are_regions = gaps->skipped_total > LONG_COPY * gaps->count;
    unsigned barred = column->barred | BP_NO_GAPS | BP_NO_BYTES;
    bp_put_value(encoder, BP_METHOD_GAPS, 1);
    bp_put_varint(encoder, gaps->count);
    bp_put_value(encoder, gaps->has_fill ? gaps->fill : 0, width);
    bp_write_sequence(encoder, gaps->kept, gaps->count);
    bp_write_sequence(encoder, gaps->skipped, gaps->count);
    const uint8_t *distances = bp_as_little_endian(gaps->distances, gaps->count, 4);
    bp_write_column(encoder, &(bp_column){distances, gaps->count, 4, BP_UNSIGNED, .barred = barred,
                                          .has_favourites = are_regions});
    bp_grid grid = {gaps->kept, gaps->skipped, gaps->count, column->count};
    if (kept_count)
        bp_write_column(encoder, &(bp_column){kept, kept_count, width, column->kind, column->shape,
                                              &grid, .barred = barred});
    bp_give_back(&encoder->scratch, mark);
}

static void enter_without_copies(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                                 bp_gaps *gaps) {
    bp_begin_entry(encoder, contest, 0);
    size_t mark = encoder->scratch.used;
    if (gaps->has_fill && bp_find_gaps(encoder, gaps, column, 0))
        write_gaps(encoder, gaps, column);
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

    if (bp_find_gaps(encoder, gaps, column, shortest) && gaps->skipped_total > gaps->filled &&
        (uint64_t)(gaps->skipped_total - gaps->filled) * best / (column->count - gaps->filled) >
            2 * margin)
        write_gaps(encoder, gaps, column);
    else
        encoder->out.full = true;
    bp_give_back(&encoder->scratch, mark);
    bp_end_entry(encoder, contest);
}

/* False if there are none, or too few to be sure that they pay. */
static bool enter_near_copies(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                              const bp_gaps *gaps) {
    enum { LEAST_SHARE = 40, SURE_SHARE = 96 };
    if (!encoder->effort->codes_symbols || column->kind != BP_FLOAT || column->width != 8 ||
        column->barred & BP_NO_SUMS)
        return false;
    unsigned share = bp_share_of_near_copies(encoder, column, BP_NEAR_COPY_BITS);
    if (share < LEAST_SHARE || bp_maps_to_few_bits(encoder, column, gaps))
        return false;
    bp_begin_entry(encoder, contest, 0);
    bp_write_near_copies(encoder, column);
    bp_end_entry(encoder, contest);
    return share >= SURE_SHARE;
}

/* Where values are dear, any repeat pays, and there is little to compare. False if they are not. */
static bool enter_dear_values(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                              bp_gaps *gaps) {
    enum { DEAR_BITS = 16, CHEAPEST_ALONE = 36, LEAST_SHARE = 24 };
    const bp_numeric_effort *effort = encoder->effort;
    unsigned bits = bp_bits_per_change(column, gaps);
    if (bits < DEAR_BITS)
        return false;
    size_t shortest = bits >= CHEAPEST_ALONE ? 1 : 2;
    bool has_repeats = bp_share_of_repeats(encoder, column, gaps, shortest) >=
                       BP_MAX(effort->match_toll, LEAST_SHARE);
    if (has_repeats && bp_maps_to_few_bits(encoder, column, gaps))
        return false;
    if (shortest == 1 && enter_near_copies(encoder, contest, column, gaps) &&
        !effort->tries_everything)
        return true;
    size_t before = contest->best_length;
    if (has_repeats)
        enter_with_copies(encoder, contest, column, gaps, shortest);
    if (contest->best_length == before || effort->tries_everything)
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

/* Copies as long as the size of the best entry so far makes worthwhile. */
static void try_copies(bp_encoder *encoder, bp_contest *contest, const bp_column *column,
                       bp_gaps *gaps) {
    enum { BITS_PER_COPY = 22, LONGEST_NEEDED = 64 };
    uint64_t bits = 8 * (uint64_t)BP_MIN(contest->best_length, column->count * column->width);
    uint64_t values = column->count - gaps->filled;
    size_t shortest = (size_t)BP_MIN(BITS_PER_COPY * values / (bits + 1) + 1, LONGEST_NEEDED);
    /* Where values cost few bits, short repeats come by chance and are cheap already. */
    shortest += shortest > 2 ? shortest : 0;
    if (shortest != gaps->shortest &&
        bp_share_of_repeats(encoder, column, gaps, shortest) >= encoder->effort->match_toll)
        enter_with_copies(encoder, contest, column, gaps, shortest);
}

static void try_clusters(bp_encoder *encoder, bp_contest *contest, const bp_column *column) {
    bp_clusters clusters;
    size_t best = BP_MIN(contest->best_length, column->count * column->width);
    if (column->kind == BP_FLOAT || column->barred & BP_NO_SUMS ||
        !bp_find_clusters(encoder, &clusters, column, best))
        return;
    bp_begin_entry(encoder, contest, (size_t)((uint64_t)best * encoder->effort->match_toll / 256));
    bp_write_clusters(encoder, column, &clusters);
    bp_end_entry(encoder, contest);
}

static void hold_contest(bp_encoder *encoder, bp_contest *contest, const bp_column *column) {
    bool tries_everything = encoder->effort->tries_everything;
    bp_gaps gaps = {0};
    if (column->barred & BP_NO_GAPS) {
        enter_without_copies(encoder, contest, column, &gaps);
        return;
    }
    gaps.has_fill = bp_find_fill(encoder, column, &gaps.fill);
    bool is_dear = enter_dear_values(encoder, contest, column, &gaps);
    if (is_dear && !tries_everything)
        return;
    /* Single values on a background look like regions, but a fill suits them better. */
    if (enter_regions(encoder, contest, column) &&
        !(gaps.has_fill && encoder->effort->codes_symbols))
        return;
    size_t with_regions = is_dear ? SIZE_MAX : contest->best_length;
    if (!is_dear)
        enter_without_copies(encoder, contest, column, &gaps);
    if (with_regions == contest->best_length && with_regions != SIZE_MAX)
        return;
    try_copies(encoder, contest, column, &gaps);
    if (tries_everything)
        try_clusters(encoder, contest, column);
    if (tries_everything && !(column->barred & BP_NO_BYTES) &&
        bp_bytes_look_better(encoder, contest, column, column->width > 1)) {
        bp_begin_entry(encoder, contest, 0);
        bp_write_bytes_column(encoder, column, column->width > 1);
        bp_end_entry(encoder, contest);
    }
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
