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
    enum { MOST_LOOKS = 256, SHORTEST = 256, LEAST_USES = 3 };
    (void)encoder;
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
    }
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

unsigned bp_share_of_runs(const bp_column *column) {
    enum { LOOKS = 128 };
    size_t count = column->count, width = column->width, equal = 0;
    size_t row = column->shape.row && column->shape.row < count / 2 ? column->shape.row : 1;
    for (size_t i = 0; count > LOOKS && i < LOOKS; i++) {
        size_t at = row + bp_sample_position(i, LOOKS, count - row);
        uint64_t value = bp_load_value(column->values, at, width);
        equal += (value == bp_load_value(column->values, at - 1, width)) |
                 (value == bp_load_value(column->values, at - row, width));
    }
    return (unsigned)(equal * 256 / LOOKS);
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

unsigned bp_share_of_repeats(bp_encoder *encoder, const bp_column *column, const bp_gaps *gaps,
                             size_t length) {
    size_t width = column->width, bytes = length * width, count = column->count;
    size_t margin = BP_MAX(bytes, HASHED_BYTES) / width, mark = encoder->scratch.used;
    size_t looks = BP_MIN(2 * (size_t)encoder->effort->value_sample, count / 8);
    if (looks < 16 || 2 * margin > count)
        return 0;
    unsigned bits = bp_floor_log2(looks) + 2;
    uint32_t *seen = bp_take_integers(&encoder->scratch, (size_t)1 << bits);
    if (!seen)
        return 0;
    memset(seen, 0, sizeof *seen << bits);
    size_t near = 0, pairs = 0, crowds = 0;
    const size_t lags[] = {1, column->shape.row, column->shape.plane};
    for (size_t i = 0; i < looks; i++) {
        size_t position = bp_sample_position(i, looks, count - margin);
        const uint8_t *at = column->values + position * width;
        uint64_t first = bp_load_value(at, 0, width);
        if (gaps->has_fill && first == gaps->fill)
            continue;
        bool is_near = false;
        for (size_t k = 0; k < BP_COUNT(lags) && !is_near; k++)
            is_near = lags[k] - 1 < position &&
                      first == bp_load_value(at - lags[k] * width, 0, width) &&
                      memcmp(at, at - lags[k] * width, bytes) == 0;
        near += is_near;
        if (is_near)
            continue;
        /* The lowest bits tell how often the hash has been seen. */
        uint32_t hash = hash_of(at, BP_MIN(bytes, HASHED_BYTES)),
                 *slot = &seen[hash >> (32 - bits)];
        uint32_t times = (*slot ^ hash) >> 2 ? 0 : *slot & 3;
        pairs += times == 1;
        pairs -= times == 2;
        crowds += times == 2 ? 3 : times == 3;
        *slot = (hash & ~3u) | BP_MIN(times + 1, 3);
    }
    bp_give_back(&encoder->scratch, mark);
    /* A repeat that occurs twice shows only if the sample has both, so each stands for many. */
    uint64_t share = near + crowds + (pairs > 1 ? pairs - 1 : 0) * (uint64_t)count / looks;
    return (unsigned)BP_MIN(share * 256 / looks, 256);
}

/* ---- The search ---- */

enum { MOST_NEAR_DISTANCES = 24 };

typedef struct {
    const uint8_t *values;
    size_t count, shortest;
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
        size_t hashed = BP_MIN(BP_MAX(search->shortest * width, 4), HASHED_BYTES);
        uint32_t hash = hash_of(search->values + position * width, hashed);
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

BP_INLINE void find_fills(bp_gaps *gaps, const searcher *search, size_t width) {
    const uint8_t *values = search->values;
    uint64_t fill = gaps->fill;
    for (size_t position = 0, anchor = 0, count = search->count; position < count;) {
        if (bp_load_value(values, position, width) != fill) {
            position++;
            continue;
        }
        copy gap = fill_run(search, position, width);
        add_run(gaps, position - anchor, gap);
        anchor = position += gap.length;
    }
}

BP_INLINE void find_copies(bp_gaps *gaps, const searcher *search, size_t width) {
    const uint8_t *values = search->values;
    size_t latest_distance = 0;
    for (size_t position = 0, anchor = 0; position < search->count;) {
        copy gap = find_copy(search, position, latest_distance, position - anchor < 2, width);
        if (gaps->has_fill && bp_load_value(values, position, width) == gaps->fill) {
            copy run = fill_run(search, position, width);
            gap = gap.distance && gap.length > run.length + search->shortest ? gap : run;
        } else if (!gap.distance) {
            position++;
            continue;
        }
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
    enum { MOST_TABLE_BITS = 16, TABLE_BITS_FOR_RUNS = 12 };
    bp_scratch *scratch = &encoder->scratch;
    size_t most =
        !shortest ? column->count / 2 + 1 : column->count / (gaps->has_fill ? 1 : shortest);
    searcher search = {.values = column->values, .count = column->count, .shortest = shortest};
    search.table_bits = BP_MIN(bp_floor_log2(column->count) + 1, MOST_TABLE_BITS);
    search.table = shortest ? bp_take_integers(scratch, (size_t)1 << search.table_bits) : NULL;
    gaps->kept = bp_take_integers(scratch, most);
    gaps->skipped = bp_take_integers(scratch, most);
    gaps->distances = bp_take_integers(scratch, most);
    gaps->count = gaps->skipped_total = 0;
    if (scratch->exhausted)
        return false;
    if (shortest) {
        memset(search.table, 0, sizeof *search.table << search.table_bits);
        list_near_distances(&search, column->shape, encoder->effort->sideways);
        BP_WITH_VALUE_WIDTH(column->width, find_copies, gaps, &search);
    } else {
        BP_WITH_VALUE_WIDTH(column->width, find_fills, gaps, &search);
    }
    return gaps->count;
}
