/* The vector filters, with the compiler's own shuffles for the zips. */
#include "native/kernels/simd128/primitives.h"
#include "native/kernels/vector_filters/one_lane.h"

#define KERNEL(operation) bp_##operation##_simd128

/* Byte i of a zip in units of `unit` bytes, from the halves of `a` and `b` that begin at `first`.
 */
#define SOURCE(i, unit, first)                                                                     \
    ((first) + (i) / (2 * (unit)) * (unit) + (i) % (unit) + (i) / (unit) % 2 * 16)
#define SOURCES4(i, ...)                                                                           \
    SOURCE(i, __VA_ARGS__), SOURCE(i + 1, __VA_ARGS__), SOURCE(i + 2, __VA_ARGS__),                \
        SOURCE(i + 3, __VA_ARGS__)
#define SOURCES(...)                                                                               \
    SOURCES4(0, __VA_ARGS__), SOURCES4(4, __VA_ARGS__), SOURCES4(8, __VA_ARGS__),                  \
        SOURCES4(12, __VA_ARGS__)

enum { FIRST_lo = 0, FIRST_hi = 8 };
#if defined(__clang__)
#define ZIP(half, bits) __builtin_shufflevector(a, b, SOURCES(bits / 8, FIRST_##half))
#else
#define ZIP(half, bits) __builtin_shuffle(a, b, (vec){SOURCES(bits / 8, FIRST_##half)})
#endif

BP_INLINE vec vec_lookup(vec v, vec index) {
    return bp_look_up(v, index);
}

BP_INLINE bool vec_is_zero(vec v) {
    return !bp_any_set(v);
}

#include "native/kernels/vector_filters/kernels.h"
