/* The vector filters on NEON, whose 32 registers hold a whole 16x16 byte transpose. */
#include <arm_neon.h>

#include "native/kernels/vector_filters/one_lane.h"

#define KERNEL(operation) bp_##operation##_neon
#define ZIP(half, bits) ZIP_##half(bits, (uint##bits##_vec)a, (uint##bits##_vec)b)
#define ZIP_lo(bits, a, b) (vec) vzip1q_u##bits(a, b)
#define ZIP_hi(bits, a, b) (vec) vzip2q_u##bits(a, b)

typedef uint8x16_t uint8_vec;
typedef uint16x8_t uint16_vec;
typedef uint32x4_t uint32_vec;
typedef uint64x2_t uint64_vec;

BP_INLINE vec vec_lookup(vec v, vec index) {
    return (vec)vqtbl1q_u8((uint8x16_t)v, (uint8x16_t)index);
}

BP_INLINE bool vec_is_zero(vec v) {
    return vmaxvq_u32((uint32x4_t)v) == 0;
}

#include "native/kernels/vector_filters/kernels.h"
