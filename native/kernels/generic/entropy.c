#include "native/kernels/entropy_kernels.h"

void bp_count_bytes_generic(uint32_t counts[256], const uint8_t *data, size_t length) {
    memset(counts, 0, 256 * sizeof *counts);
    for (size_t i = 0; i < length; i++)
        counts[data[i]]++;
}
