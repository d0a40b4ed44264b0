/* Kernels over whole histograms. A size is a multiple of BP_HISTOGRAM_UNIT, and the counts sum to
 * at most BP_HISTOGRAM_MAX_TOTAL. */
#pragma once

#include "native/platform/portable.h"

enum { BP_HISTOGRAM_UNIT = 32, BP_HISTOGRAM_MAX_TOTAL = 1 << 22 };

/* A number of bits for the counted symbols. */
typedef uint32_t bp_histogram_cost(const uint32_t *counts, size_t size);
typedef void bp_histogram_clear(uint32_t *counts, size_t size);
/* This one takes any size and any counts. */
typedef void bp_histogram_add(uint32_t *sum, const uint32_t *counts, size_t size);

typedef struct {
    bp_histogram_cost *shannon_entropy; /* what an ideal coder needs */
    bp_histogram_cost *population_cost; /* about what a prefix code and its description need */
    bp_histogram_clear *histogram_clear;
    bp_histogram_add *histogram_add;
} bp_histogram_kernels;

struct bp_kernels;
void bp_install_histogram_kernels(struct bp_kernels *table);

#define BP_DECLARE_HISTOGRAM_KERNELS(suffix)                                                       \
    bp_histogram_cost bp_shannon_entropy_##suffix, bp_population_cost_##suffix;                    \
    bp_histogram_clear bp_histogram_clear_##suffix;                                                \
    bp_histogram_add bp_histogram_add_##suffix
BP_DECLARE_HISTOGRAM_KERNELS(generic);
BP_DECLARE_HISTOGRAM_KERNELS(sse2);
BP_DECLARE_HISTOGRAM_KERNELS(avx2);
BP_DECLARE_HISTOGRAM_KERNELS(neon);
BP_DECLARE_HISTOGRAM_KERNELS(simd128);
