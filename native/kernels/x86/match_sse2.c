#include "native/kernels/match_kernels.h"
#include "native/kernels/match_vector.h"

size_t bp_match_length_sse2(const uint8_t *a, const uint8_t *b, size_t limit) {
    return bp_common_length(a, b, limit);
}

void bp_slide_hash_sse2(uint16_t *positions, size_t count, uint16_t distance) {
    __m128i step = _mm_set1_epi16((short)distance);
    for (__m128i *at = (__m128i *)positions; count; count -= 8, at++)
        _mm_storeu_si128(at, _mm_subs_epu16(_mm_loadu_si128(at), step));
}
