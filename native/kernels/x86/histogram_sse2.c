#include <emmintrin.h>

#define LANES 4
#define KERNEL(name) name##_sse2
#include "native/kernels/histogram_template.h"

BP_INLINE bool any_set(integers vector) {
    return _mm_movemask_epi8((__m128i)(vector > 0)) != 0;
}
