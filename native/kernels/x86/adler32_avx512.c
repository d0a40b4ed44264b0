/* Adler-32; see adler32_template.h. */
#include <immintrin.h>

typedef __m512i vector;
#define OP(name) _mm512_##name
#define WHOLE(name) _mm512_##name##_si512
#define DOT_PRODUCT _mm512_dpbusd_epi32

#include "native/kernels/x86/adler32_steps.h"

uint32_t bp_adler32_avx512(uint32_t previous, const uint8_t *data, size_t length) {
    return adler32_by_steps(previous, data, length);
}
