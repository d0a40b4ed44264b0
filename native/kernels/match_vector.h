/* Byte comparison on the widest vector that the including file is compiled for. One compare and
 * one bit scan measure a whole vector of a repeat, so short matches cost no loop. */
#pragma once

#include "native/kernels/simd128/primitives.h"

/* bp_equal_prefix: how many of the first BP_COMPARE_WIDTH bytes are equal before one differs. */
#if defined(BP_SCALAR_COMPARE) || !(defined(BP_X86) || defined(BP_ARM) || defined(BP_HAS_SIMD128))
enum { BP_COMPARE_WIDTH = 8 };
BP_INLINE size_t bp_equal_prefix(const uint8_t *a, const uint8_t *b) {
    uint64_t difference = bp_load64(a) ^ bp_load64(b);
    return difference ? bp_lowest_bit(difference) / 8 : 8;
}
#elif defined(__AVX2__)
#include <immintrin.h>
enum { BP_COMPARE_WIDTH = 32 };
BP_INLINE size_t bp_equal_prefix(const uint8_t *a, const uint8_t *b) {
    __m256i equal = _mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)a),
                                      _mm256_loadu_si256((const __m256i *)b));
    return _tzcnt_u32(~(uint32_t)_mm256_movemask_epi8(equal));
}
#elif defined(BP_X86)
#include <emmintrin.h>
enum { BP_COMPARE_WIDTH = 16 };
BP_INLINE size_t bp_equal_prefix(const uint8_t *a, const uint8_t *b) {
    __m128i equal =
        _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)a), _mm_loadu_si128((const __m128i *)b));
    return bp_lowest_bit(~(uint32_t)_mm_movemask_epi8(equal));
}
#elif defined(BP_HAS_SIMD128)
enum { BP_COMPARE_WIDTH = 16 };
BP_INLINE uint32_t bp_equal_mask16(const uint8_t *a, const uint8_t *b) {
    return bp_top_bits((bp_bytes)(bp_load_bytes(a) == bp_load_bytes(b)));
}
BP_INLINE size_t bp_equal_prefix(const uint8_t *a, const uint8_t *b) {
    return bp_lowest_bit(~bp_equal_mask16(a, b));
}
#else
#include <arm_neon.h>
enum { BP_COMPARE_WIDTH = 16 };
BP_INLINE size_t bp_equal_prefix(const uint8_t *a, const uint8_t *b) {
    uint8x16_t equal = vceqq_u8(vld1q_u8(a), vld1q_u8(b));
    uint8x8_t nibbles = vshrn_n_u16(vreinterpretq_u16_u8(equal), 4);
    uint64_t different = ~vget_lane_u64(vreinterpret_u64_u8(nibbles), 0);
    return different ? bp_lowest_bit(different) / 4 : 16;
}
#endif

/* Bit i tells whether a[i] equals b[i], for 32 bytes. */
BP_INLINE uint32_t bp_equal_mask32(const uint8_t *a, const uint8_t *b) {
#if defined(__AVX2__)
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(
        _mm256_loadu_si256((const __m256i *)a), _mm256_loadu_si256((const __m256i *)b)));
#elif defined(BP_X86) && !defined(BP_SCALAR_COMPARE)
    uint32_t mask = 0;
    for (unsigned i = 0; i < 32; i += 16)
        mask |=
            (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)(a + i)),
                                                       _mm_loadu_si128((const __m128i *)(b + i))))
            << i;
    return mask;
#elif defined(BP_ARM) && !defined(BP_SCALAR_COMPARE)
    uint8x16_t weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201u));
    uint8x16_t sums = vpaddq_u8(vandq_u8(vceqq_u8(vld1q_u8(a), vld1q_u8(b)), weights),
                                vandq_u8(vceqq_u8(vld1q_u8(a + 16), vld1q_u8(b + 16)), weights));
    sums = vpaddq_u8(sums, sums);
    return vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(sums, sums)), 0);
#elif defined(BP_HAS_SIMD128) && !defined(BP_SCALAR_COMPARE)
    return bp_equal_mask16(a, b) | bp_equal_mask16(a + 16, b + 16) << 16;
#else
    const uint64_t low_bits = 0x7F7F7F7F7F7F7F7Fu;
    uint32_t mask = 0;
    for (unsigned i = 0; i < 32; i += 8) {
        /* Only a byte of 0 is left without its top bit. The product gathers the eight bits. */
        uint64_t difference = bp_load64(a + i) ^ bp_load64(b + i);
        uint64_t equal = ~(((difference & low_bits) + low_bits) | difference | low_bits);
        mask |= (uint32_t)(equal * 0x0002040810204081u >> 56) << i;
    }
    return mask;
#endif
}

/* How many of 32 bytes are equal before one differs. */
BP_INLINE size_t bp_equal_prefix32(const uint8_t *a, const uint8_t *b) {
    if (BP_COMPARE_WIDTH == 32)
        return bp_equal_prefix(a, b);
    return bp_lowest_bit(~(uint64_t)bp_equal_mask32(a, b));
}

/* How many leading bytes are equal, up to `limit`. Reads no further than that. */
BP_INLINE size_t bp_common_length(const uint8_t *a, const uint8_t *b, size_t limit) {
    size_t length = 0;
    for (; BP_LIKELY(length + BP_COMPARE_WIDTH <= limit); length += BP_COMPARE_WIDTH) {
        size_t equal = bp_equal_prefix(a + length, b + length);
        if (equal < BP_COMPARE_WIDTH)
            return length + equal;
    }
    while (length < limit && a[length] == b[length])
        length++;
    return length;
}
