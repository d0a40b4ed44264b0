/* Histogram kernels on vectors of LANES counts. A logarithm is a float's exponent plus a polynomial
 * of its mantissa, so there is no table to gather from, and stretches of zeros are skipped whole.
 * Every lane does the same IEEE operations and the terms are summed as integers, so the result does
 * not depend on LANES. The including file defines LANES, KERNEL(name) and any_set(vector). */
#pragma once

#include "native/kernels/histogram_kernels.h"

typedef int32_t integers __attribute__((vector_size(4 * LANES)));
typedef uint32_t naturals __attribute__((vector_size(4 * LANES)));
typedef float reals __attribute__((vector_size(4 * LANES)));

BP_INLINE bool any_set(integers vector);

enum { TERM_FRACTION_BITS = 4 };

BP_INLINE integers load(const uint32_t *at) {
    integers vector;
    memcpy(&vector, at, sizeof vector);
    return vector;
}

BP_INLINE int32_t sum_lanes(integers vector) {
    int32_t sum = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        sum += vector[lane];
    return sum;
}

/* count * log2(count) in fixed point, which is 0 for a count of 0. */
BP_INLINE integers weighted_log(integers counts) {
    enum { SCALE = 1 << TERM_FRACTION_BITS };
    reals real = __builtin_convertvector(counts, reals);
    integers pattern = (integers)real;
    reals straight = __builtin_convertvector(pattern - (127 << 23), reals) * (0x1p-23f * SCALE);
    reals x = (reals)((pattern & 0x7FFFFF) | 127 << 23) - 1.0f;
    /* A fit of log2(1 + x) - x. */
    reals bulge = (x - x * x) *
                  (0.43807325f * SCALE + x * (-0.23669342f * SCALE + x * (0.08030730f * SCALE)));
    return __builtin_convertvector(real * (straight + bulge) + 0.5f, integers);
}

BP_INLINE int32_t weighted_log_of(int32_t count) {
    return weighted_log((integers){count})[0];
}

typedef struct {
    int32_t total, largest, used, weighted_logs;
    int32_t edges; /* where a used symbol and an unused one are neighbours */
} summary;

BP_INLINE summary summarise(const uint32_t *counts, size_t size) {
    integers total = {0}, largest = {0}, used = {0}, logs = {0}, edges = {0};
    for (size_t unit = 0; unit < size; unit += BP_HISTOGRAM_UNIT) {
        integers unit_total = {0};
        for (size_t i = unit; i < unit + BP_HISTOGRAM_UNIT; i += LANES)
            unit_total += load(counts + i);
        if (!any_set(unit_total))
            continue;
        total += unit_total;
        for (size_t i = unit; i < unit + BP_HISTOGRAM_UNIT; i += LANES) {
            integers vector = load(counts + i);
            logs += weighted_log(vector);
            used -= vector > 0;
            BP_UNROLLED for (size_t lane = 0; lane < LANES; lane++) {
                largest[lane] = BP_MAX(largest[lane], vector[lane]);
            }
            /* Pairs within a 64-bit word stand for all neighbours. */
            integers neighbours = {0};
            BP_UNROLLED for (size_t lane = 0; lane < LANES; lane++) {
                neighbours[lane] = LANES > 1 ? vector[(lane ^ 1) % LANES] : (int32_t)counts[i ^ 1];
            }
            edges -= (vector > 0) ^ (neighbours > 0);
        }
    }
    summary result = {sum_lanes(total), 0, sum_lanes(used), sum_lanes(logs), sum_lanes(edges)};
    for (size_t lane = 0; lane < LANES; lane++)
        result.largest = BP_MAX(result.largest, largest[lane]);
    return result;
}

BP_INLINE uint32_t whole_bits(int32_t fixed) {
    return (uint32_t)BP_MAX(fixed, 0) >> TERM_FRACTION_BITS;
}

uint32_t KERNEL(bp_shannon_entropy)(const uint32_t *counts, size_t size) {
    summary all = summarise(counts, size);
    return whole_bits(weighted_log_of(all.total) - all.weighted_logs);
}

uint32_t KERNEL(bp_population_cost)(const uint32_t *counts, size_t size) {
    summary all = summarise(counts, size);
    uint32_t description =
        (uint32_t)(all.used <= 4 ? 4 + 8 * all.used : 40 + 2 * all.used + 2 * all.edges);
    if (all.used <= 1)
        return description;
    /* A prefix code spends a whole bit on a symbol however common: one that tells it from the rest.
     */
    if (all.largest > all.total * 2 / 5)
        return description + (uint32_t)all.total +
               whole_bits(weighted_log_of(all.total - all.largest) -
                          (all.weighted_logs - weighted_log_of(all.largest)));
    return description + whole_bits(weighted_log_of(all.total) - all.weighted_logs);
}

void KERNEL(bp_histogram_clear)(uint32_t *counts, size_t size) {
    for (size_t unit = 0; unit < size; unit += BP_HISTOGRAM_UNIT)
        for (size_t i = unit; i < unit + BP_HISTOGRAM_UNIT; i += LANES)
            memcpy(counts + i, &(integers){0}, sizeof(integers));
}

void KERNEL(bp_histogram_add)(uint32_t *sum, const uint32_t *counts, size_t size) {
    size_t i = 0;
    for (; i + LANES <= size; i += LANES) {
        naturals vector = (naturals)load(sum + i) + (naturals)load(counts + i);
        memcpy(sum + i, &vector, sizeof vector);
    }
    for (; i < size; i++)
        sum[i] += counts[i];
}
