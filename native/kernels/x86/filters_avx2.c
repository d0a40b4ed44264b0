/* The vector filters on two 16-byte lanes. Loads and stores place the lanes, which costs less than
 * permutes that cross them, and never straddles a cache line in a 16-byte aligned array. */
#include <immintrin.h>

#include "native/platform/portable.h"

#define KERNEL(operation) bp_##operation##_avx2
#define ZIP(half, bits) (vec) _mm256_unpack##half##_epi##bits((__m256i)a, (__m256i)b)

enum { VEC_BYTES = 32 };
typedef uint8_t vec __attribute__((vector_size(VEC_BYTES)));

BP_INLINE vec vec_load_lanes(const uint8_t *at, size_t stride) {
    if (__builtin_constant_p(stride) && stride == 16)
        return (vec)_mm256_loadu_si256((const __m256i *)at);
    return (vec)_mm256_inserti128_si256(
        _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)at)),
        _mm_loadu_si128((const __m128i *)(at + stride)), 1);
}

BP_INLINE void vec_store_lane(uint8_t *at, vec v, size_t lane) {
    _mm_storeu_si128((__m128i *)at, lane ? _mm256_extracti128_si256((__m256i)v, 1)
                                         : _mm256_castsi256_si128((__m256i)v));
}

BP_INLINE vec vec_lookup(vec v, vec index) {
    return (vec)_mm256_shuffle_epi8((__m256i)v, (__m256i)index);
}

BP_INLINE void vec_transpose_lanes(vec *pair) {
    const __m256i a = (__m256i)pair[0], b = (__m256i)pair[1];
    pair[0] = (vec)_mm256_inserti128_si256(a, _mm256_castsi256_si128(b), 1);
    pair[1] = (vec)_mm256_permute2x128_si256(a, b, 0x31);
}

BP_INLINE vec swap_lanes(vec v) {
    return (vec)_mm256_permute2x128_si256((__m256i)v, (__m256i)v, 1);
}

BP_INLINE vec vec_lanes_before(vec v) {
    return swap_lanes(v) & (vec)_mm256_set_epi64x(-1, -1, 0, 0);
}

BP_INLINE vec vec_lanes_total(vec v) {
    return v + swap_lanes(v);
}

BP_INLINE bool vec_is_zero(vec v) {
    return _mm256_testz_si256((__m256i)v, (__m256i)v);
}

#include "native/kernels/vector_filters/kernels.h"
