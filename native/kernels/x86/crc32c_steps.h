/* The x86 instructions behind crc32c_template.h. */
#pragma once

#include <nmmintrin.h>
#include <wmmintrin.h>

#include "native/platform/portable.h"

BP_INLINE uint32_t crc_byte(uint32_t crc, uint8_t byte) {
    return _mm_crc32_u8(crc, byte);
}

BP_INLINE uint32_t crc_word(uint32_t crc, uint64_t word) {
    return (uint32_t)_mm_crc32_u64(crc, word);
}

BP_INLINE uint64_t carryless_multiply(uint32_t a, uint32_t b) {
    __m128i product = _mm_clmulepi64_si128(_mm_cvtsi64_si128(a), _mm_cvtsi64_si128(b), 0);
    return (uint64_t)_mm_cvtsi128_si64(product);
}

#include "native/kernels/crc32c_template.h"
