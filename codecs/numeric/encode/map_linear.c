/* Values as offset + integer * step. Eight-byte values that span more than 31 bits are cut in two:
 * if their low bits are noise, the high part is what gets predicted; if not, they are differenced
 * first, up to seven times, and the high part is nearly always 0. */
#include "codecs/numeric/encode/maps.h"

/* The least value and the distance to the largest, in the order that the range was taken in. */
typedef struct {
    uint64_t least, span, varying_bits;
} extent;

static extent extent_of(bp_value_range range, size_t width, uint64_t flip) {
    return (extent){(uint64_t)bp_sign_extend((uint64_t)range.least ^ flip, width),
                    (uint64_t)range.most - (uint64_t)range.least, range.varying_bits};
}

static uint64_t above_least(const uint8_t *values, size_t index, size_t width, extent range) {
    return (bp_load_value(values, index, width) - range.least) & UINT64_MAX >> (64 - 8 * width);
}

static uint64_t binary_step(extent range) {
    return range.varying_bits ? range.varying_bits & -range.varying_bits : 1;
}

static uint64_t sampled_step(const uint8_t *values, size_t count, size_t width, extent range) {
    enum { LOOKS = 48 };
    uint64_t step = range.span, least = binary_step(range);
    for (size_t i = 0; i < LOOKS && step > least; i++)
        step = bp_common_divisor(
            above_least(values, bp_sample_position(i, LOOKS, count), width, range), step);
    /* The power of two is known for certain, and to_multiples relies on that. */
    return step ? (step >> bp_lowest_bit(step)) * least : least;
}

static bool try_one_part(bp_encoder *encoder, bp_map *map, const uint8_t *values, size_t count,
                         size_t width, extent range, uint64_t step) {
    map->linear.offset = range.least;
    map->linear.step = step;
    bool wraps = width < 8 && step == binary_step(range);
    return (wraps || range.span / step <= INT32_MAX) &&
           encoder->kernels->to_multiples(map->integers, values, count, width, range.least, step);
}

/* False if a value is no multiple. */
static bool divide_wide(uint64_t *quotients, const uint8_t *values, size_t count, extent range,
                        uint64_t step) {
    unsigned shift = bp_lowest_bit(step);
    uint64_t inverse = step >> shift, most = range.span / step;
    for (int doubling = 0; doubling < 5; doubling++)
        inverse *= 2 - (step >> shift) * inverse;
    bool exact = true;
    for (size_t i = 0; i < count; i++) {
        uint64_t rest = bp_load64(values + 8 * i) - range.least;
        uint64_t quotient = (rest >> shift) * inverse;
        bp_store64(quotients + i, quotient);
        exact &= (quotient <= most) & !(rest & bp_low_bits(shift));
    }
    return exact;
}

/* The mean bits of the values above `least`, and of their differences of each order. */
static void sample_differences(unsigned *bits, const uint8_t *values, size_t count,
                               uint64_t least) {
    enum { LOOKS = 32, SPAN = BP_MOST_WIDE_ORDER + 1 };
    unsigned sums[SPAN] = {0};
    for (size_t i = 0; count > SPAN && i < LOOKS; i++) {
        uint64_t terms[SPAN];
        memcpy(terms, values + 8 * bp_sample_position(i, LOOKS, count - SPAN), sizeof terms);
        bp_as_little_endian(terms, SPAN, 8);
        sums[0] += bp_bit_length(terms[0] - least);
        for (size_t order = 1; order < SPAN; order++) {
            for (size_t k = 0; k + order < SPAN; k++)
                terms[k] = terms[k + 1] - terms[k];
            sums[order] += bp_bit_length(bp_zigzag((int64_t)terms[0]));
        }
    }
    for (size_t order = 0; order < SPAN; order++)
        bits[order] = sums[order] / LOOKS;
}

/* Takes differences in place, and splits them at bit 32. `first` is the first value itself. */
static void split_differences(bp_encoder *encoder, bp_map *map, uint64_t *terms, size_t count,
                              unsigned order, uint64_t first) {
    uint64_t step = map->linear.step;
    map->linear.order = order;
    bp_as_little_endian(terms, count, 8);
    for (unsigned k = 0; k < order; k++) {
        map->linear.sums[k] = k ? terms[0] * step : first;
        for (size_t i = count - 1; i > 0; i--)
            terms[i] -= terms[i - 1];
        terms[0] = 0;
    }
    /* Where none is negative, as in sorted values, the low part can stay near 0. */
    uint64_t signs = 0;
    for (size_t i = 0; i < count; i++)
        signs |= terms[i];
    uint64_t half = signs >> 63 << 31;
    map->linear.offset = -half * step;
    map->linear.radix = (uint64_t)1 << 32;
    encoder->kernels->to_halves(map->integers, map->second, bp_as_little_endian(terms, count, 8),
                                count, -half, 32);
    if ((!half && signs > INT32_MAX) || map->integers[0] ||
        !bp_cpu.filter.is_run((uint8_t *)map->integers, 4 * count))
        return;
    /* They all fit in one part. */
    for (size_t i = 0; i < count; i++)
        map->integers[i] = (uint32_t)bp_load64(terms + i);
    map->second = NULL;
    map->linear.offset = 0;
}

static bool split_wide(bp_encoder *encoder, bp_map *map, const uint8_t *values, size_t count,
                       extent range, uint64_t step) {
    uint64_t *quotients = bp_take(&encoder->scratch, 8 * count);
    if (!quotients || !(map->second = bp_take_integers(&encoder->scratch, count)))
        return false;
    if (step != binary_step(range) && !divide_wide(quotients, values, count, range, step))
        step = binary_step(range);
    if (step == binary_step(range) && step > 1)
        divide_wide(quotients, values, count, range, step);
    uint64_t least = step > 1 ? 0 : range.least;
    const uint8_t *parts = step > 1 ? (const uint8_t *)quotients : values;
    map->linear.step = step;

    /* The high part keeps some of the noise, since other neighbours may predict better. */
    enum { NOISE_KEPT = 14, LEAST_NOISE_KEPT = 6, HIGH_BITS = 31, LEAST_GAIN = 2 };
    unsigned bits[BP_MOST_WIDE_ORDER + 1], span_bits = bp_bit_length(range.span / step), order = 0;
    sample_differences(bits, parts, count, least);
    for (unsigned higher = 1; higher <= BP_MOST_WIDE_ORDER; higher++)
        order = bits[higher] + (higher > 1) * LEAST_GAIN < bits[order] ? higher : order;
    unsigned shift = BP_MIN(BP_MAX(span_bits, HIGH_BITS) - HIGH_BITS, 32);
    bool ends_in_noise = order <= BP_MOST_ORDER && bits[order] >= shift + LEAST_NOISE_KEPT;
    if (order && !ends_in_noise) {
        memmove(quotients, parts, 8 * count);
        split_differences(encoder, map, quotients, count, order, bp_load64(values));
        return true;
    }
    /* Small values with a few huge ones stay whole in the low part. */
    bool are_small = !order && bits[0] < HIGH_BITS - LEAST_NOISE_KEPT;
    shift = are_small ? 32 : BP_MIN(BP_MAX(shift + NOISE_KEPT, bits[order]) - NOISE_KEPT, 32);
    uint64_t centre = span_bits > shift + HIGH_BITS ? (uint64_t)1 << 63 : 0;
    map->linear.offset = range.least + centre * step;
    map->linear.radix = (uint64_t)1 << shift;
    encoder->kernels->to_halves(map->integers, map->second, parts, count, least + centre, shift);
    return true;
}

/* `range` is that of the values, as their kind orders them. */
bool bp_map_linear(bp_encoder *encoder, bp_map *map, const bp_column *column, bp_fold fold,
                   bp_value_range range) {
    const uint8_t *values = column->values;
    size_t count = column->count, width = column->width;
    uint64_t sign = (uint64_t)1 << (8 * width - 1), flip = column->kind == BP_UNSIGNED ? sign : 0;
    *map = (bp_map){.method = BP_METHOD_LINEAR,
                    .integers = bp_take_integers(&encoder->scratch, count),
                    .linear = {.fold = fold}};
    size_t mark = encoder->scratch.used;
    uint8_t *folded = fold ? bp_take(&encoder->scratch, count * width) : NULL;
    if (encoder->scratch.exhausted)
        return false;
    if (fold) {
        map->linear.zeros =
            bp_lowest_bit(range.varying_bits | bp_load_value(values, 0, width) | sign);
        encoder->kernels->fold(folded, values, count, width, fold, map->linear.zeros);
        values = folded;
        flip = fold == BP_FOLD_SIGN_LAST ? sign : 0;
        range = encoder->kernels->find_range(values, count, width, flip);
    }
    extent all = extent_of(range, width, flip);
    uint64_t step = sampled_step(values, count, width, all);
    if (try_one_part(encoder, map, values, count, width, all, step) ||
        try_one_part(encoder, map, values, count, width, all, binary_step(all))) {
        bp_give_back(&encoder->scratch, mark);
        return true;
    }
    return split_wide(encoder, map, values, count, all, step);
}

/* Most values may be multiples of a step that a few are not, as when times of whole seconds are
 * mixed with exact ones. The common divisor of two differences is then often that step. */
static uint64_t usual_step(const bp_column *column, extent range) {
    enum { TRIPLES = 24, LEAST_VOTES = 6 };
    uint64_t divisors[TRIPLES], best = 0;
    size_t best_votes = LEAST_VOTES - 1;
    for (size_t t = 0; t < TRIPLES; t++) {
        uint64_t v[3];
        for (size_t k = 0; k < 3; k++)
            v[k] = above_least(column->values,
                               bp_sample_position(k * TRIPLES + t, 3 * TRIPLES, column->count),
                               column->width, range);
        divisors[t] = bp_common_divisor(BP_MAX(v[0], v[1]) - BP_MIN(v[0], v[1]),
                                        BP_MAX(v[0], v[2]) - BP_MIN(v[0], v[2]));
        size_t votes = 0;
        for (size_t u = 0; divisors[t] && u <= t; u++)
            votes += divisors[u] == divisors[t];
        if (votes > best_votes) {
            best = divisors[t];
            best_votes = votes;
        }
    }
    return best;
}

bool bp_map_with_remainders(bp_encoder *encoder, bp_map *map, const bp_column *column,
                            bp_value_range range, const bp_map *plain) {
    enum { LEAST_GAIN = 4 };
    size_t count = column->count, width = column->width;
    extent all =
        extent_of(range, width, column->kind == BP_UNSIGNED ? (uint64_t)1 << (8 * width - 1) : 0);
    if (all.span / plain->linear.step < 1024)
        return false;
    uint64_t radix = usual_step(column, all);
    if (radix / LEAST_GAIN < plain->linear.step || radix > UINT32_MAX ||
        all.span / radix > INT32_MAX)
        return false;
    *map = (bp_map){.method = BP_METHOD_LINEAR,
                    .integers = bp_take_integers(&encoder->scratch, count),
                    .second = bp_take_integers(&encoder->scratch, count),
                    .linear = {.offset = all.least, .step = 1, .radix = radix}};
    if (encoder->scratch.exhausted)
        return false;
    for (size_t i = 0; i < count; i++) {
        uint64_t value = above_least(column->values, i, width, all);
        map->integers[i] = (uint32_t)(value / radix);
        map->second[i] = (uint32_t)(value % radix);
    }
    return true;
}
