/* A vector of LANES 32-bit integers, and the few operations that C's operators do not give. The
 * including file defines LANES as 1, 4 or 8. */
#pragma once

#include "native/kernels/numeric_kernels.h"

#if LANES > 1 && defined(BP_X86)
#include <immintrin.h>
#elif LANES > 1 && defined(BP_ARM)
#include <arm_neon.h>
#endif

#if LANES == 1
typedef uint32_t vector;
typedef int32_t signed_vector;
typedef float float_vector;
#else
typedef uint32_t vector __attribute__((vector_size(4 * LANES)));
typedef int32_t signed_vector __attribute__((vector_size(4 * LANES)));
typedef float float_vector __attribute__((vector_size(4 * LANES)));
#endif

enum { ROW_VECTORS = BP_ROW_LANES / LANES };

BP_INLINE vector load(const void *at) {
    vector v;
    memcpy(&v, at, sizeof v);
    return v;
}

BP_INLINE void store(void *at, vector v) {
    memcpy(at, &v, sizeof v);
}

BP_INLINE vector splat(uint32_t value) {
    return (vector){0} + value;
}

/* Shifts by 0 to 32 bits. */
#if LANES == 8
/* A count that is broadcast from memory costs only a load; one from a register takes two turns on
 * the shuffle port. */
static const int shift_counts[33] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                     11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                     22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32};
BP_INLINE vector shift_up(vector v, size_t count) {
    return (vector)_mm256_sllv_epi32((__m256i)v, _mm256_set1_epi32(shift_counts[count]));
}
BP_INLINE vector shift_down(vector v, size_t count) {
    return (vector)_mm256_srlv_epi32((__m256i)v, _mm256_set1_epi32(shift_counts[count]));
}
#elif LANES == 4 && defined(BP_X86)
BP_INLINE vector shift_up(vector v, size_t count) {
    return (vector)_mm_sll_epi32((__m128i)v, _mm_cvtsi32_si128((int)count));
}
BP_INLINE vector shift_down(vector v, size_t count) {
    return (vector)_mm_srl_epi32((__m128i)v, _mm_cvtsi32_si128((int)count));
}
#elif LANES == 4 && defined(BP_ARM)
BP_INLINE vector shift_up(vector v, size_t count) {
    return vshlq_u32(v, vdupq_n_s32((int)count));
}
BP_INLINE vector shift_down(vector v, size_t count) {
    return vshlq_u32(v, vdupq_n_s32(-(int)count));
}
#else
BP_INLINE vector shift_up(vector v, size_t count) {
    return v << (uint32_t)(count & 31) & splat(count < 32 ? UINT32_MAX : 0);
}
BP_INLINE vector shift_down(vector v, size_t count) {
    return v >> (uint32_t)(count & 31) & splat(count < 32 ? UINT32_MAX : 0);
}
#endif

/* By 0 to 31 bits. */
BP_INLINE vector shift_down_signed(vector v, unsigned count) {
#if LANES == 8
    return (vector)_mm256_srav_epi32((__m256i)v, _mm256_set1_epi32((int)count));
#else
    return (vector)((signed_vector)v >> (int)count);
#endif
}

BP_INLINE vector signs(vector v) {
    return (vector)((signed_vector)v >> 31);
}

BP_INLINE float_vector to_floats(vector v) {
#if LANES == 1
    return (float)(int32_t)v;
#else
    return __builtin_convertvector((signed_vector)v, float_vector);
#endif
}

BP_INLINE vector load_bytes(const uint8_t *at) {
#if LANES == 8
    return (vector)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)at));
#elif LANES == 4 && defined(BP_X86)
    return (vector)_mm_cvtepu8_epi32(_mm_cvtsi32_si128((int)bp_load32(at)));
#elif LANES == 4 && defined(BP_ARM)
    return vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(bp_load32(at)))));
#elif LANES == 4
    return (vector){at[0], at[1], at[2], at[3]};
#else
    return *at;
#endif
}

/* Each lane plus all those before it, and the last lane in every lane. */
#if LANES == 8
BP_INLINE vector sums_across(vector v) {
    v += (vector)_mm256_slli_epi64((__m256i)v, 32);
    v += (vector)_mm256_shuffle_epi8((__m256i)v, _mm256_setr_epi32(-1, -1, 0x07060504, 0x07060504,
                                                                   -1, -1, 0x07060504, 0x07060504));
    __m256i fourth = _mm256_permutevar8x32_epi32((__m256i)v, _mm256_set1_epi32(3));
    return v + (vector)_mm256_blend_epi32(_mm256_setzero_si256(), fourth, 0xF0);
}
BP_INLINE vector splat_last(vector v) {
    return (vector)_mm256_permutevar8x32_epi32((__m256i)v, _mm256_set1_epi32(7));
}
#elif LANES == 4
#if defined(__clang__)
#define PICK_LANES(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PICK_LANES(a, b, ...) __builtin_shuffle(a, b, (vector){__VA_ARGS__})
#endif
BP_INLINE vector sums_across(vector v) {
    v += PICK_LANES(splat(0), v, 3, 4, 5, 6);
    return v + PICK_LANES(splat(0), v, 2, 3, 4, 5);
}
BP_INLINE vector splat_last(vector v) {
    return PICK_LANES(v, v, 3, 3, 3, 3);
}
#else
BP_INLINE vector sums_across(vector v) {
    return v;
}
BP_INLINE vector splat_last(vector v) {
    return v;
}
#endif

BP_INLINE uint32_t first_lane(vector v) {
    return bp_load32(&v);
}

BP_INLINE uint32_t sum_of_lanes(vector v) {
#if LANES == 8
    __m128i half =
        _mm_add_epi32(_mm256_castsi256_si128((__m256i)v), _mm256_extracti128_si256((__m256i)v, 1));
    half = _mm_add_epi32(half, _mm_unpackhi_epi64(half, half));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_srli_epi64(half, 32)));
#elif LANES == 4
    v += PICK_LANES(v, v, 2, 3, 0, 1);
    return v[0] + v[1];
#else
    return v;
#endif
}

BP_INLINE uint32_t union_of_lanes(vector v) {
#if LANES == 8
    __m128i half =
        _mm_or_si128(_mm256_castsi256_si128((__m256i)v), _mm256_extracti128_si256((__m256i)v, 1));
    uint64_t pair = (uint64_t)_mm_cvtsi128_si64(_mm_or_si128(half, _mm_unpackhi_epi64(half, half)));
    return (uint32_t)(pair | pair >> 32);
#elif LANES == 4
    v |= PICK_LANES(v, v, 2, 3, 0, 1);
    return v[0] | v[1];
#else
    return v;
#endif
}

/* Narrows the vectors of a coded group to bytes. Lanes from 0 to 127 keep their value, and all
 * others get the top bit. */
BP_INLINE void store_group_bytes(uint8_t *bytes, const vector *group) {
#if LANES == 8
    __m256i low = _mm256_packs_epi32((__m256i)group[0], (__m256i)group[1]);
    __m256i high = _mm256_packs_epi32((__m256i)group[2], (__m256i)group[3]);
    __m256i most = _mm256_set1_epi16(255);
    __m256i all = _mm256_packus_epi16(_mm256_min_epu16(low, most), _mm256_min_epu16(high, most));
    store(bytes,
          (vector)_mm256_permutevar8x32_epi32(all, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
#else
    uint32_t lanes[BP_CODED_GROUP];
    memcpy(lanes, group, sizeof lanes);
    for (size_t i = 0; i < BP_CODED_GROUP; i++)
        bytes[i] = (uint8_t)BP_MIN(lanes[i], 255);
#endif
}

/* Bit i is the top bit of byte i of a coded group. */
BP_INLINE uint32_t group_top_bits(const uint8_t *bytes) {
#if LANES == 8
    return (uint32_t)_mm256_movemask_epi8((__m256i)load(bytes));
#else
    uint32_t bits = 0;
    for (size_t i = 0; i < BP_CODED_GROUP; i += 8) {
        /* The product gathers the eight bits in its top byte. */
        uint64_t tops = bp_load64(bytes + i) & 0x8080808080808080u;
        bits |= (uint32_t)(tops * 0x0002040810204081u >> 56) << i;
    }
    return bits;
#endif
}

/* The count is below 64, and may have anything above its low byte. */
BP_INLINE uint64_t lowest_bits(uint64_t word, uint32_t count_in_low_byte) {
#if LANES == 8
    return _bzhi_u64(word, count_in_low_byte);
#else
    return word & bp_low_bits(count_in_low_byte & 63);
#endif
}
