#include "native/kernels/simd128/primitives.h"

#define LANES 4
#define KERNEL(name) name##_simd128
#include "native/kernels/histogram_template.h"

BP_INLINE bool any_set(integers vector) {
    return bp_any_set((bp_bytes)vector);
}
