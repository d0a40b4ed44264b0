#include "native/kernels/match_kernels.h"
#include "native/kernels/match_vector.h"

size_t bp_match_length_neon(const uint8_t *a, const uint8_t *b, size_t limit) {
    return bp_common_length(a, b, limit);
}

void bp_slide_hash_neon(uint16_t *positions, size_t count, uint16_t distance) {
    for (size_t i = 0; i < count; i += 8)
        vst1q_u16(positions + i, vqsubq_u16(vld1q_u16(positions + i), vdupq_n_u16(distance)));
}
