/* Adler-32; see adler32_template.h. */
#include <tmmintrin.h>

typedef __m128i vector;
#define OP(name) _mm_##name
#define WHOLE(name) _mm_##name##_si128

#include "native/kernels/x86/adler32_steps.h"

uint32_t bp_adler32_ssse3(uint32_t previous, const uint8_t *data, size_t length) {
    return adler32_by_steps(previous, data, length);
}
