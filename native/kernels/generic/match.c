#define BP_SCALAR_COMPARE
#include "native/kernels/match_kernels.h"
#include "native/kernels/match_vector.h"

size_t bp_match_length_generic(const uint8_t *a, const uint8_t *b, size_t limit) {
    return bp_common_length(a, b, limit);
}

void bp_slide_hash_generic(uint16_t *positions, size_t count, uint16_t distance) {
    for (size_t i = 0; i < count; i++)
        positions[i] = positions[i] > distance ? (uint16_t)(positions[i] - distance) : 0;
}
