#include <immintrin.h>

#define LANES 8
#define KERNEL(name) name##_avx2
#include "native/kernels/histogram_template.h"

BP_INLINE bool any_set(integers vector) {
    return !_mm256_testz_si256((__m256i)vector, (__m256i)vector);
}
