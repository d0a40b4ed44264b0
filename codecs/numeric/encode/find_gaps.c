/* The search for copies is greedy, and works on whole values. Besides a hash table it tries the
 * places where an array repeats itself: the value before, the plane before, and the row above a few
 * values to either side, which follows the moving edges of labelled regions. */
#include "codecs/numeric/encode/gaps.h"

#include "codecs/numeric/encode/maps.h"

#include <math.h>

/* ---- Looking at samples ---- */

static bool is_finite(uint64_t bits, size_t width) {
    uint64_t exponent = width == 2 ? 0x7C00 : width == 4 ? 0x7F800000 : (uint64_t)0x7FF << 52;
    return (bits & exponent) != exponent;
}

static double number_of(uint64_t bits, const bp_column *column) {
    if (column->kind == BP_FLOAT && column->width >= 4)
        return bp_float_from_bits(bits, column->width);
    return (double)bp_key_of_value(bits, column->width, column->kind);
}

bool bp_find_fill(const bp_encoder *encoder, const bp_column *column, uint64_t *fill) {
    enum { MOST_LOOKS = 128, SHORTEST = 256, LEAST_USES = 2 };
    if (column->count < SHORTEST)
        return false;
    /* A fill value is not a number, or the least or the largest, or a float's zero. */
    uint64_t sample[MOST_LOOKS], ends[2] = {0};
    double least = INFINITY, most = -INFINITY;
    size_t zeros = 0, specials = 0;
    bool is_float = column->kind == BP_FLOAT;
    for (size_t i = 0; i < MOST_LOOKS; i++) {
        uint64_t bits = sample[i] = bp_load_value(
            column->values, bp_sample_position(i, MOST_LOOKS, column->count), column->width);
        if (is_float && !is_finite(bits, column->width)) {
            *fill = specials++ ? *fill : bits;
            continue;
        }
        double number = number_of(bits, column);
        zeros += !bits;
        if (number < least)
            least = number, ends[0] = bits;
        if (number > most)
            most = number, ends[1] = bits;
    }
    if (specials >= LEAST_USES)
        return true;
    for (size_t end = 0; end < 2; end++) {
        size_t uses = 0;
        for (size_t i = 0; i < MOST_LOOKS; i++)
            uses += sample[i] == ends[end];
        if (uses < LEAST_USES)
            continue;
        double low = INFINITY, high = -INFINITY;
        for (size_t i = 0; i < MOST_LOOKS; i++) {
            double number = number_of(sample[i], column);
            low = sample[i] != ends[end] && number < low ? number : low;
            high = sample[i] != ends[end] && number > high ? number : high;
        }
        *fill = ends[end];
        if (high > low && (end ? most - high : low - least) > high - low)
            return true;
        /* Or it is the background of a few large values. */
        if (uses > MOST_LOOKS - MOST_LOOKS / 8 && (end ? most - low : high - least) > UINT8_MAX)
            return true;
    }
    /* Dates and durations mark the missing ones with the least integer. Even a few of those would
     * stretch the range to 64 bits. */
    *fill = (uint64_t)1 << 63;
    if (column->kind == BP_SIGNED && column->width == 8 && encoder->effort->codes_symbols)
        return encoder->kernels->find_range(column->values, column->count, 8, 0).least == INT64_MIN;
    /* Among floats of full precision, zero is far from all others in its bits. */
    size_t precise = 0;
    for (size_t i = 0; i < MOST_LOOKS; i++)
        precise += (sample[i] & 0xFF) != 0;
    bp_scaling unused;
    *fill = 0;
    return is_float && column->width >= 4 && zeros >= 2 * LEAST_USES &&
           precise > (MOST_LOOKS - zeros) / 2 &&
           !bp_find_scaling(&unused, (bp_sample){sample, MOST_LOOKS}, column->width);
}

BP_INLINE unsigned share_of_runs(const bp_column *column, size_t width) {
    enum { LOOKS = 64, STRETCH = 4 };
    size_t count = column->count, stretches = 0;
    size_t row = column->shape.row && column->shape.row < count / 2 ? column->shape.row : 1;
    for (size_t i = 0; count > 2 * LOOKS && i < LOOKS; i++) {
        size_t first = row + bp_sample_position(i, LOOKS, count - row - STRETCH), equal = 0;
        for (size_t at = first; at < first + STRETCH; at++) {
            uint64_t value = bp_load_value(column->values, at, width);
            bool as_before = value == bp_load_value(column->values, at - 1, width);
            bool as_above = value == bp_load_value(column->values, at - row, width);
            equal += as_before | as_above;
        }
        stretches += equal == STRETCH;
    }
    return (unsigned)(stretches * 256 / LOOKS);
}

unsigned bp_share_of_runs(const bp_column *column) {
    return BP_WITH_VALUE_WIDTH(column->width, share_of_runs, column);
}

enum { HASHED_BYTES = 32 };

/* A hash of up to HASHED_BYTES, all of which must be readable. */
BP_INLINE uint32_t hash_of(const uint8_t *at, size_t length) {
    const uint64_t prime = 0x9E3779B185EBCA87u;
    if (length <= 8)
        return (uint32_t)((bp_load64(at) << (64 - 8 * length)) * prime >> 32);
    uint64_t hash = bp_load64(at) * prime + bp_load64(at + length - 8);
    if (length > 16)
        hash = (hash * prime + bp_load64(at + 8)) * prime + bp_load64(at + length - 16);
    return (uint32_t)((hash ^ hash >> 29) * prime >> 32);
}

BP_INLINE bool are_equal(const uint8_t *a, const uint8_t *b, size_t length) {
    size_t unused = 8 * (8 - BP_MIN(length, 8));
    return !((bp_load64(a) ^ bp_load64(b)) << unused) && (length <= 8 || memcmp(a, b, length) == 0);
}

unsigned bp_share_of_repeats(bp_encoder *encoder, const bp_column *column, const bp_gaps *gaps,
                             size_t length) {
    enum { TIMES_BITS = 2, MOST_TIMES = 3 };
    size_t width = column->width, bytes = length * width, count = column->count;
    size_t margin = BP_MAX(bytes, HASHED_BYTES) / width, mark = encoder->scratch.used;
    size_t looks = BP_MIN((size_t)encoder->effort->value_sample * (length > 2 ? 1 : 2), count / 8);
    if (looks < 16 || 2 * margin > count)
        return 0;
    /* For each hash, a position and how often its values have been seen. */
    unsigned bits = bp_floor_log2(looks) + 2;
    uint32_t *seen = bp_take_integers(&encoder->scratch, (size_t)1 << bits);
    if (!seen)
        return 0;
    memset(seen, 0, sizeof *seen << bits);
    size_t near = 0, pairs = 0, crowds = 0, row = column->shape.row, plane = column->shape.plane;
    for (size_t i = 0; i < looks; i++) {
        size_t position = bp_sample_position(i, looks, count - margin);
        const uint8_t *at = column->values + position * width;
        if (gaps->has_fill && bp_load_value(at, 0, width) == gaps->fill)
            continue;
        if (position && are_equal(at, at - width, bytes)) {
            /* A long run of one value gives residuals of 0, which cost next to nothing. */
            near += length <= 2;
        } else if ((row - 1 < position && are_equal(at, at - row * width, bytes)) ||
                   (plane - 1 < position && are_equal(at, at - plane * width, bytes))) {
            near++;
        } else {
            uint32_t *slot = &seen[hash_of(at, BP_MIN(bytes, HASHED_BYTES)) >> (32 - bits)];
            bool is_again =
                *slot && are_equal(at, column->values + (*slot >> TIMES_BITS) * width, bytes);
            uint32_t times = is_again ? *slot & MOST_TIMES : 0;
            pairs += times == 1;
            pairs -= times == 2;
            crowds += times == 2 ? 3 : times == MOST_TIMES;
            *slot = (uint32_t)position << TIMES_BITS | BP_MIN(times + 1, MOST_TIMES);
        }
    }
    bp_give_back(&encoder->scratch, mark);
    /* A repeat that occurs twice shows only if the sample has both, so each stands for many. */
    uint64_t share = near + crowds + (pairs > 1 ? pairs - 1 : 0) * (uint64_t)count / looks;
    return (unsigned)BP_MIN(share * 256 / looks, 256);
}

unsigned bp_share_of_near_copies(bp_encoder *encoder, const bp_column *column, uint64_t mask) {
    size_t looks = BP_MIN(2 * (size_t)encoder->effort->value_sample, column->count / 8);
    size_t mark = encoder->scratch.used, pairs = 0;
    unsigned bits = bp_floor_log2(looks | 1) + 2;
    uint64_t *seen = bp_take(&encoder->scratch, sizeof *seen << bits);
    if (!seen || !looks)
        return 0;
    memset(seen, 0, sizeof *seen << bits);
    for (size_t i = 0; i < looks; i++) {
        uint64_t value =
            bp_load64(column->values + 8 * bp_sample_position(i, looks, column->count));
        uint64_t *slot = &seen[bp_slot_of(value & mask, bits)];
        pairs += *slot != value && !((*slot ^ value) & mask) && value & mask;
        *slot = value;
    }
    bp_give_back(&encoder->scratch, mark);
    return (unsigned)BP_MIN((pairs ? pairs - 1 : 0) * (uint64_t)column->count / looks * 256 / looks,
                            256);
}

unsigned bp_bits_per_change(const bp_column *column, const bp_gaps *gaps) {
    enum { LOOKS = 64, FEWEST_CHANGES = 8 };
    size_t width = column->width, changes = 0, bits = 0;
    for (size_t i = 0; column->count > 4 * LOOKS && width >= 4 && i < LOOKS; i++) {
        size_t position = bp_sample_position(i, LOOKS, column->count - 1);
        uint64_t value = bp_load_value(column->values, position, width);
        uint64_t next = bp_load_value(column->values, position + 1, width);
        if (value == next || (gaps->has_fill && (value == gaps->fill || next == gaps->fill)))
            continue;
        bits += bp_bit_length(bp_zigzag(bp_sign_extend(next - value, width))) -
                bp_lowest_bit(next - value);
        changes++;
    }
    return changes < FEWEST_CHANGES ? 0 : (unsigned)(bits / changes);
}

bool bp_maps_to_few_bits(bp_encoder *encoder, const bp_column *column, const bp_gaps *gaps) {
    enum { LOOKS = 256 };
    uint64_t values[LOOKS];
    bp_sample sample = {values, 0};
    for (size_t i = 0; i < LOOKS; i++) {
        values[sample.count] = bp_load_value(
            column->values, bp_sample_position(i, LOOKS, column->count), column->width);
        sample.count += !gaps->has_fill || values[sample.count] != gaps->fill;
    }
    bp_scaling unused;
    return sample.count &&
           (bp_suggests_table(encoder, sample, column->count) ||
            (column->kind == BP_FLOAT && bp_find_scaling(&unused, sample, column->width)));
}

/* ---- The search ---- */

enum { MOST_NEAR_DISTANCES = 24 };

typedef struct {
    const uint8_t *values;
    size_t count, shortest;
    size_t hashed;   /* bytes */
    uint32_t *table; /* the latest position of each hash */
    unsigned table_bits;
    uint32_t near[MOST_NEAR_DISTANCES];
    size_t near_count;
} searcher;

typedef struct {
    size_t length, distance;
} copy;

/* How many values from `position` on equal those `distance` before. */
BP_INLINE size_t copy_length(const searcher *search, size_t position, size_t distance,
                             size_t width) {
    const uint8_t *at = search->values + position * width, *from = at - distance * width;
    size_t left = (search->count - position) * width, done = 0;
    for (; done + 8 <= left && done < 16; done += 8) {
        uint64_t difference = bp_load64(at + done) ^ bp_load64(from + done);
        if (difference)
            return (done + bp_lowest_bit(difference) / 8) / width;
    }
    return (done + bp_cpu.match.match_length(at + done, from + done, left - done)) / width;
}

/* A copy must be longer than the best by `handicap` values, to pay for a rarer distance. */
BP_INLINE void try_distance(copy *best, const searcher *search, size_t position, size_t distance,
                            size_t handicap, size_t width) {
    size_t last = position + best->length + handicap;
    if (distance - 1 >= position || last >= search->count ||
        bp_load_value(search->values, last, width) !=
            bp_load_value(search->values, last - distance, width))
        return;
    size_t length = copy_length(search, position, distance, width);
    if (length > best->length + handicap)
        *best = (copy){length, distance};
}

BP_INLINE copy find_copy(const searcher *search, size_t position, size_t latest_distance,
                         bool tries_all, size_t width) {
    copy best = {search->shortest - 1, 0};
    for (size_t k = 0; k < (tries_all ? search->near_count : BP_MIN(search->near_count, 2)); k++)
        try_distance(&best, search, position, search->near[k], 0, width);
    try_distance(&best, search, position, latest_distance, 0, width);
    if ((search->count - position) * width >= HASHED_BYTES) {

        uint32_t hash = hash_of(search->values + position * width, search->hashed);
        uint32_t *slot = &search->table[hash >> (32 - search->table_bits)];
        try_distance(&best, search, position, position - *slot, best.distance ? best.length : 0,
                     width);
        *slot = (uint32_t)position;
    }
    return best;
}

BP_INLINE void add_run(bp_gaps *gaps, size_t kept, copy gap) {
    gaps->kept[gaps->count] = (uint32_t)kept;
    gaps->skipped[gaps->count] = (uint32_t)gap.length;
    gaps->distances[gaps->count++] = (uint32_t)gap.distance;
    gaps->skipped_total += gap.length;
}

BP_INLINE copy fill_run(const searcher *search, size_t position, size_t width) {
    return (copy){
        1 + (position + 1 < search->count ? copy_length(search, position + 1, 1, width) : 0), 0};
}

static void find_fills(bp_encoder *encoder, bp_gaps *gaps, const bp_column *column) {
    size_t words = column->count / 32 + 1, anchor = 0, start = 0;
    uint32_t *marks = bp_take_integers(&encoder->scratch, words), before = 0;
    if (!marks)
        return;
    encoder->kernels->mark_equal(marks, column->values, column->count, column->width, gaps->fill);
    for (size_t w = 0; w < words; before = marks[w++] >> 31)
        for (uint32_t edges = marks[w] ^ (marks[w] << 1 | before); edges; edges &= edges - 1) {
            size_t position = 32 * w + bp_lowest_bit(edges);
            if (marks[w] & edges & -edges) {
                start = position;
            } else {
                add_run(gaps, start - anchor, (copy){position - start, 0});
                anchor = position;
            }
        }
}

/* Whether a copy or a fill may start here. This is all the work that most positions get. */
BP_INLINE bool is_promising(const searcher *search, size_t position, uint64_t fill, size_t width) {
    const uint8_t *values = search->values, *at = values + position * width;
    uint32_t *slot = &search->table[hash_of(at, search->hashed) >> (32 - search->table_bits)];
    size_t above = position >= search->near[0] ? position - search->near[0] : *slot;
    size_t unused = 8 * (8 - BP_MIN(search->shortest * width, 8));
    uint64_t head = bp_load64(at);
    if (!((head ^ bp_load64(values + *slot * width)) << unused) ||
        !((head ^ bp_load64(values + above * width)) << unused) ||
        bp_load_value(at, 0, width) == fill)
        return true;
    *slot = (uint32_t)position;
    return false;
}

BP_INLINE void find_copies(bp_gaps *gaps, const searcher *shared, size_t width) {
    enum { FULL_SEARCHES = 2, MISSES_PER_STEP = 64, LONGEST_STEP = 7 };
    const searcher search = *shared;
    const uint8_t *values = search.values;
    size_t latest_distance = 0,
           hashable = search.count - BP_MIN(search.count, HASHED_BYTES / width);
    size_t longest_step = search.shortest > 1 ? LONGEST_STEP : 1;
    uint64_t fill = gaps->has_fill ? gaps->fill : ~bp_load_value(values, 0, width);
    for (size_t position = 0, anchor = 0; position < search.count;) {
        bool is_fresh = position - anchor < FULL_SEARCHES;
        while (!is_fresh && position < hashable && !is_promising(&search, position, fill, width))
            position += BP_MIN(1 + (position - anchor) / MISSES_PER_STEP, longest_step);
        if (position >= search.count)
            break;
        copy gap = find_copy(&search, position, latest_distance, is_fresh, width);
        if (gaps->has_fill && bp_load_value(values, position, width) == fill) {
            copy run = fill_run(&search, position, width);
            gap = gap.distance && gap.length > run.length + search.shortest ? gap : run;
        } else if (!gap.distance) {
            position++;
            continue;
        }
        /* The steps may have passed its start. */
        for (size_t back = BP_MAX(gap.distance, 1);
             position > BP_MAX(anchor, gap.distance) &&
             bp_load_value(values, position - 1, width) ==
                 (gap.distance ? bp_load_value(values, position - 1 - back, width) : fill);
             position--)
            gap.length++;
        add_run(gaps, position - anchor, gap);
        latest_distance = gap.distance ? gap.distance : latest_distance;
        anchor = position += gap.length;
    }
}

static void list_near_distances(searcher *search, bp_shape shape, size_t sideways) {
    uint32_t *next = search->near;
    if (shape.row > 1)
        *next++ = (uint32_t)shape.row;
    *next++ = 1;
    for (size_t side = 1; side <= sideways && side + 1 < shape.row; side++) {
        *next++ = (uint32_t)(shape.row - side);
        *next++ = (uint32_t)(shape.row + side);
    }
    if (shape.plane)
        *next++ = (uint32_t)shape.plane;
    if (shape.channel)
        *next++ = (uint32_t)shape.channel;
    search->near_count = (size_t)(next - search->near);
}

bool bp_find_gaps(bp_encoder *encoder, bp_gaps *gaps, const bp_column *column, size_t shortest) {
    enum { MOST_TABLE_BITS = 16 };
    bp_scratch *scratch = &encoder->scratch;
    size_t most =
        !shortest ? column->count / 2 + 1 : column->count / (gaps->has_fill ? 1 : shortest);
    searcher search = {.values = column->values, .count = column->count, .shortest = shortest};
    search.hashed = BP_MIN(BP_MAX(shortest * column->width, 4), HASHED_BYTES);
    search.table_bits = BP_MIN(
        bp_floor_log2(column->count / BP_MAX(shortest * shortest, 1) + 1) + 1, MOST_TABLE_BITS);
    search.table = shortest ? bp_take_integers(scratch, (size_t)1 << search.table_bits) : NULL;
    gaps->kept = bp_take_integers(scratch, most);
    gaps->skipped = bp_take_integers(scratch, most);
    gaps->distances = bp_take_integers(scratch, most);
    gaps->count = gaps->skipped_total = 0;
    if (scratch->exhausted)
        return false;
    if (shortest) {
        gaps->shortest = shortest;
        memset(search.table, 0, sizeof *search.table << search.table_bits);
        list_near_distances(&search, column->shape, encoder->effort->sideways);
        BP_WITH_VALUE_WIDTH(column->width, find_copies, gaps, &search);
    } else {
        find_fills(encoder, gaps, column);
        gaps->filled = gaps->skipped_total;
    }
    return gaps->count;
}
