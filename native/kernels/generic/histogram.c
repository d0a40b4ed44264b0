#include "native/kernels/histogram_kernels.h"

void bp_histogram_add_generic(uint32_t *sum, const uint32_t *counts, size_t size) {
    for (size_t i = 0; i < size; i++)
        sum[i] += counts[i];
}
