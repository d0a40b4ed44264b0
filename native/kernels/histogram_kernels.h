/* Kernels over whole histograms. */
#pragma once

#include "native/kernels/portable.h"

typedef void bp_histogram_add(uint32_t *sum, const uint32_t *counts, size_t size);

typedef struct {
    bp_histogram_add *histogram_add;
} bp_histogram_kernels;

struct bp_kernels;
void bp_install_histogram_kernels(struct bp_kernels *table);

bp_histogram_add bp_histogram_add_generic;
