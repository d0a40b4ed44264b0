#include "native/kernels/match_kernels.h"
#include "native/kernels/match_vector.h"

size_t bp_match_length_simd128(const uint8_t *a, const uint8_t *b, size_t limit) {
    return bp_common_length(a, b, limit);
}

void bp_slide_hash_simd128(uint16_t *positions, size_t count, uint16_t distance) {
    typedef uint16_t eight_positions __attribute__((vector_size(16)));
    for (size_t i = 0; i < count; i += 8) {
        eight_positions old = (eight_positions)bp_load_bytes(positions + i);
        bp_store_bytes(positions + i, (bp_bytes)(old - distance) & (bp_bytes)(old > distance));
    }
}
