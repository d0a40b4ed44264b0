/* The vector filters on SSE2 unpacks and the SSSE3 byte lookup. */
#include <tmmintrin.h>

#include "native/kernels/vector_filters/one_lane.h"

#define KERNEL(operation) bp_##operation##_ssse3
#define ZIP(half, bits) (vec) _mm_unpack##half##_epi##bits((__m128i)a, (__m128i)b)

BP_INLINE vec vec_lookup(vec v, vec index) {
    return (vec)_mm_shuffle_epi8((__m128i)v, (__m128i)index);
}

BP_INLINE bool vec_is_zero(vec v) {
    return _mm_movemask_epi8((__m128i)(v == 0)) == 0xFFFF;
}

#include "native/kernels/vector_filters/kernels.h"
