/* Differences, and weighted sums of earlier terms. A lag that reaches into an earlier row leaves
 * whole vectors independent; only the near lags need a serial loop when decoding. */
#pragma once

#include "native/kernels/numeric/vector.h"

static void differences(uint32_t *restrict dst, const uint32_t *restrict src, size_t count,
                        uint32_t before) {
    if (count)
        dst[0] = src[0] - before;
    for (size_t i = 1; i < count; i++)
        dst[i] = src[i] - src[i - 1];
}

static uint32_t running_sums(uint32_t *dst, const uint32_t *src, size_t count, uint32_t before) {
    vector carry = splat(before);
    size_t i = 0;
#pragma GCC unroll 4
    for (; i + LANES <= count; i += LANES) {
        vector sums = sums_across(load(src + i));
        store(dst + i, sums + carry);
        carry += splat_last(sums);
    }
    for (before = first_lane(carry); i < count; i++)
        dst[i] = before += src[i];
    return before;
}

BP_INLINE uint32_t rounding_of(const bp_taps *taps) {
    return 1u << taps->shift >> 1;
}

BP_INLINE uint32_t weighted_sum(const uint32_t *term, const bp_taps *taps, size_t first_tap) {
    uint32_t sum = rounding_of(taps);
    for (size_t t = first_tap; t < taps->count; t++)
        sum += taps->weights[t] * *(term - taps->lags[t]);
    return sum;
}

BP_INLINE void weighted_sums(vector *sums, size_t vectors, const uint32_t *terms,
                             const bp_taps *taps, size_t first_tap) {
    for (size_t v = 0; v < vectors; v++)
        sums[v] = splat(rounding_of(taps));
    for (size_t t = first_tap; t < taps->count; t++)
        for (size_t v = 0; v < vectors; v++)
            sums[v] += splat(taps->weights[t]) * load(terms - taps->lags[t] + v * LANES);
}

/* Works from `i` in steps of so many vectors, and returns where it stopped. */
BP_INLINE size_t predict_vectors(uint32_t *dst, const uint32_t *terms, size_t i, size_t count,
                                 const bp_taps *taps, bool adds, size_t vectors) {
    unsigned shift = taps->shift;
    vector bias = splat(taps->bias);
    for (; i + vectors * LANES <= count; i += vectors * LANES) {
        vector sums[4];
        weighted_sums(sums, vectors, terms + i, taps, 0);
        for (size_t v = 0; v < vectors; v++) {
            vector guess = shift_down_signed(sums[v], shift) + bias;
            vector term = load(terms + i + v * LANES);
            store(dst + i + v * LANES, adds ? term + guess : term - guess);
        }
    }
    return i;
}

BP_INLINE void predict(uint32_t *dst, const uint32_t *terms, size_t count, const bp_taps *taps,
                       bool adds) {
    size_t i = 0;
    if (taps->count == 1 && taps->weights[0] == 1 && !taps->shift) {
        const uint32_t *earlier = terms - taps->lags[0];
        vector bias = splat(taps->bias);
#pragma GCC unroll 4
        for (; i + LANES <= count; i += LANES) {
            vector guess = load(earlier + i) + bias;
            store(dst + i, adds ? load(terms + i) + guess : load(terms + i) - guess);
        }
    } else {
        if (!adds || !taps->count || taps->lags[0] >= 4 * LANES)
            i = predict_vectors(dst, terms, i, count, taps, adds, 4);
        i = predict_vectors(dst, terms, i, count, taps, adds, 1);
    }
    for (; i < count; i++) {
        uint32_t guess =
            taps->bias + (uint32_t)((int32_t)weighted_sum(terms + i, taps, 0) >> taps->shift);
        dst[i] = adds ? terms[i] + guess : terms[i] - guess;
    }
}

static void subtract_prediction(uint32_t *residuals, const uint32_t *terms, size_t count,
                                const bp_taps *taps) {
    predict(residuals, terms, count, taps, false);
}

/* The far taps are summed in vectors first, a stretch at a time. The `reach` latest terms stay in
 * registers, and weights[k] is for lag k + 1. */
BP_INLINE void add_near_prediction(uint32_t *terms, size_t count, const bp_taps *taps,
                                   size_t near_count, size_t reach) {
    enum { STRETCH = 128 };
    uint32_t weights[BP_NEAR_LAGS] = {0}, latest[BP_NEAR_LAGS] = {0}, far_sums[STRETCH];
    for (size_t t = 0; t < near_count; t++)
        weights[taps->lags[t] - 1] = taps->weights[t];
    for (size_t k = 0; k < reach; k++)
        latest[k] = k < taps->lags[near_count - 1] ? *(terms - k - 1) : 0;
    size_t stretch = near_count < taps->count ? BP_MIN(taps->lags[near_count], STRETCH) : STRETCH;
    uint32_t bias = taps->bias, shift = taps->shift;
    for (size_t length; count; terms += length, count -= length) {
        length = BP_MIN(stretch / LANES * LANES, count);
        size_t i = 0;
        for (vector sum; i + LANES <= length; i += LANES) {
            weighted_sums(&sum, 1, terms + i, taps, near_count);
            store(far_sums + i, sum);
        }
        for (; i < length; i++)
            far_sums[i] = weighted_sum(terms + i, taps, near_count);
        for (i = 0; i < length; i++) {
            uint32_t sum = far_sums[i], known = terms[i] + bias;
            BP_UNROLLED for (size_t k = reach - 1; k > 0; k--) {
                sum += weights[k] * latest[k];
                latest[k] = latest[k - 1];
            }
            /* The compiler must not reorder these sums into the chain from term to term. */
            __asm__("" : "+r"(sum), "+r"(known));
            sum += weights[0] * latest[0];
            terms[i] = latest[0] = known + (uint32_t)((int32_t)sum >> shift);
        }
    }
}

static void add_prediction(uint32_t *terms, size_t count, const bp_taps *taps) {
    size_t near_count = 0;
    while (near_count < taps->count && taps->lags[near_count] < BP_NEAR_LAGS)
        near_count++;
    if (!near_count)
        predict(terms, terms, count, taps, true);
    else if (taps->lags[near_count - 1] <= 3)
        add_near_prediction(terms, count, taps, near_count, 3);
    else
        add_near_prediction(terms, count, taps, near_count, BP_NEAR_LAGS - 1);
}

BP_INLINE vector term_at(const uint32_t *x, unsigned order) {
    return order == 0   ? load(x)
           : order == 1 ? load(x) - load(x - 1)
                        : load(x) - 2 * load(x - 1) + load(x - 2);
}

static void predict_windows(uint32_t *residuals, const uint32_t *integers, const size_t *positions,
                            size_t windows, unsigned order, const bp_taps *taps) {
    enum { VECTORS = 4, STEP = VECTORS * LANES };
    for (size_t i = 0; i < windows * BP_CODED_GROUP; i += STEP) {
        const uint32_t *x = integers + positions[i / BP_CODED_GROUP] + i % BP_CODED_GROUP;
        vector sums[VECTORS];
        for (size_t v = 0; v < VECTORS; v++)
            sums[v] = splat(rounding_of(taps));
        for (size_t t = 0; t < taps->count; t++)
            for (size_t v = 0; v < VECTORS; v++)
                sums[v] += taps->weights[t] * term_at(x - taps->lags[t] + v * LANES, order);
        for (size_t v = 0; v < VECTORS; v++)
            store(residuals + i + v * LANES, term_at(x + v * LANES, order) - taps->bias -
                                                 shift_down_signed(sums[v], taps->shift));
    }
}

/* The largest number that has at most half of the numbers below it. For a few dozen, counting in
 * vectors beats a selection with its unpredictable branches. */
static int32_t median(const int32_t *numbers, size_t count) {
    int32_t best = INT32_MIN;
    for (size_t i = 0; i < count; i++) {
        uint32_t below = 0;
        for (size_t k = 0; k < count; k++)
            below += numbers[k] < numbers[i];
        int32_t candidate = below <= count / 2 ? numbers[i] : INT32_MIN;
        best = BP_MAX(best, candidate);
    }
    return best;
}

static void emphasise(double *restrict products, const uint32_t *restrict terms,
                      const double *restrict emphasis, size_t count) {
    for (size_t i = 0; i < count; i++)
        products[i] = (int32_t)terms[i] * emphasis[i];
}

static double dot_product(const double *a, const double *b, size_t count) {
    enum { SUMS = 16, PER_VECTOR = LANES == 8 ? 4 : 2 };
    typedef double doubles __attribute__((vector_size(8 * PER_VECTOR)));
    doubles partial[SUMS / PER_VECTOR] = {0};
    for (size_t i = 0; i < count; i += SUMS)
        for (size_t v = 0; v < SUMS / PER_VECTOR; v++) {
            doubles x, y;
            memcpy(&x, a + i + v * PER_VECTOR, sizeof x);
            memcpy(&y, b + i + v * PER_VECTOR, sizeof y);
            partial[v] += x * y;
        }
    double sums[SUMS];
    memcpy(sums, partial, sizeof sums);
    for (size_t half = SUMS / 2; half; half /= 2)
        for (size_t i = 0; i < half; i++)
            sums[i] += sums[i + half];
    return sums[0];
}
