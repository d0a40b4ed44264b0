#include "native/kernels/match_kernels.h"
#include "native/kernels/match_vector.h"

size_t bp_match_length_avx2(const uint8_t *a, const uint8_t *b, size_t limit) {
    return bp_common_length(a, b, limit);
}

void bp_slide_hash_avx2(uint16_t *positions, size_t count, uint16_t distance) {
    __m256i step = _mm256_set1_epi16((short)distance);
    for (__m256i *at = (__m256i *)positions; count; count -= 16, at++)
        _mm256_storeu_si256(at, _mm256_subs_epu16(_mm256_loadu_si256(at), step));
}
