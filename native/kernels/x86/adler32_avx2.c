/* Adler-32; see adler32_template.h. */
#include <immintrin.h>

typedef __m256i vector;
#define OP(name) _mm256_##name
#define WHOLE(name) _mm256_##name##_si256

#include "native/kernels/x86/adler32_steps.h"

uint32_t bp_adler32_avx2(uint32_t previous, const uint8_t *data, size_t length) {
    return adler32_by_steps(previous, data, length);
}
