/* A vector of LANES 32-bit integers, and the few operations that C's operators do not give. The
 * including file defines LANES as 1, 4 or 8. */
#pragma once

#include "native/kernels/numeric_kernels.h"
#include "native/kernels/simd128/primitives.h"

#if LANES == 8
#include <immintrin.h>
#elif LANES > 1 && defined(BP_X86)
#include <nmmintrin.h>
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

/* Between lanes as the CPU holds them and as a stream stores them, which is little-endian. */
BP_INLINE vector little_lanes(vector v) {
#if BP_BIG_ENDIAN && LANES == 4
    return (vector)bp_look_up((bp_bytes)v,
                              (bp_bytes){3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12});
#elif BP_BIG_ENDIAN
    return bp_little32(v);
#else
    return v;
#endif
}

BP_INLINE vector splat(uint32_t value) {
    return (vector){0} + value;
}

/* Shifts by 0 to 31 bits. Those of x86 and Arm also take 32. */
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
/* Once clang has moved a count's broadcast out of a loop, it shifts WebAssembly's lanes one by one.
 * A count that seems to depend on the vector stays beside its shift. */
#if LANES == 4 && defined(BP_WASM)
#define KEEP_BESIDE(count, v) __asm__("" : "+r"(count) : "r"(v))
#else
#define KEEP_BESIDE(count, v) (void)(v)
#endif
BP_INLINE uint32_t count_for(vector v, size_t count) {
    uint32_t bits = count & 31;
    KEEP_BESIDE(bits, v);
    return bits;
}
BP_INLINE vector shift_up(vector v, size_t count) {
    return v << count_for(v, count);
}
BP_INLINE vector shift_down(vector v, size_t count) {
    return v >> count_for(v, count);
}
#endif

/* By 32 - count bits, for a count below 32. */
#if LANES == 8
static const int rest_counts[32] = {32, 31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17,
                                    16, 15, 14, 13, 12, 11, 10, 9,  8,  7,  6,  5,  4,  3,  2,  1};
BP_INLINE vector shift_up_by_rest(vector v, size_t count) {
    return (vector)_mm256_sllv_epi32((__m256i)v, _mm256_set1_epi32(rest_counts[count]));
}
BP_INLINE vector shift_down_by_rest(vector v, size_t count) {
    return (vector)_mm256_srlv_epi32((__m256i)v, _mm256_set1_epi32(rest_counts[count]));
}
#elif LANES == 4 && (defined(BP_X86) || defined(BP_ARM))
BP_INLINE vector shift_up_by_rest(vector v, size_t count) {
    return shift_up(v, 32 - count);
}
BP_INLINE vector shift_down_by_rest(vector v, size_t count) {
    return shift_down(v, 32 - count);
}
#else
BP_INLINE vector shift_up_by_rest(vector v, size_t count) {
    return shift_up(v + v, 31 - count);
}
BP_INLINE vector shift_down_by_rest(vector v, size_t count) {
    return shift_down(v >> 1, 31 - count);
}
#endif

/* By 0 to 31 bits. */
BP_INLINE vector shift_down_signed(vector v, size_t count) {
#if LANES == 8
    return (vector)_mm256_srav_epi32((__m256i)v, _mm256_set1_epi32(shift_counts[count]));
#elif LANES == 4 && defined(BP_WASM)
    return (vector)((signed_vector)v >> (int)count_for(v, count));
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

#if LANES == 8
BP_INLINE vector load_bytes(const uint8_t *at) {
    return (vector)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)at));
}
#endif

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
    uint32_t lane;
    memcpy(&lane, &v, sizeof lane);
    return lane;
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

/* Lane k of the result is the sum, or else the union, of the lanes of vector k. */
#define COMBINE(a, b) (adds ? (vector)(a) + (vector)(b) : (vector)(a) | (vector)(b))
BP_INLINE vector combine_each(const vector *each, bool adds) {
#if LANES == 8
    __m256i pairs[4], fours[2];
    for (size_t k = 0; k < 4; k++) {
        __m256i a = (__m256i)each[2 * k], b = (__m256i)each[2 * k + 1];
        pairs[k] = (__m256i)COMBINE(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    }
    for (size_t k = 0; k < 2; k++) {
        __m256i a = pairs[2 * k], b = pairs[2 * k + 1];
        fours[k] = (__m256i)COMBINE(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    }
    return COMBINE(_mm256_blend_epi32(fours[0], fours[1], 0xF0),
                   _mm256_permute2x128_si256(fours[0], fours[1], 0x21));
#elif LANES == 4
    vector a =
        COMBINE(PICK_LANES(each[0], each[1], 0, 4, 1, 5), PICK_LANES(each[0], each[1], 2, 6, 3, 7));
    vector b =
        COMBINE(PICK_LANES(each[2], each[3], 0, 4, 1, 5), PICK_LANES(each[2], each[3], 2, 6, 3, 7));
    return COMBINE(PICK_LANES(a, b, 0, 1, 4, 5), PICK_LANES(a, b, 2, 3, 6, 7));
#else
    (void)adds;
    return each[0];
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
#elif LANES == 4 && defined(BP_WASM)
    v128_t most = wasm_i16x8_splat(255), words[4];
    for (size_t i = 0; i < 4; i++)
        words[i] = wasm_u16x8_min(
            wasm_i16x8_narrow_i32x4((v128_t)group[2 * i], (v128_t)group[2 * i + 1]), most);
    wasm_v128_store(bytes, wasm_u8x16_narrow_i16x8(words[0], words[1]));
    wasm_v128_store(bytes + 16, wasm_u8x16_narrow_i16x8(words[2], words[3]));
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
#elif LANES == 4 && defined(BP_HAS_SIMD128)
    return bp_top_bits(bp_load_bytes(bytes)) | bp_top_bits(bp_load_bytes(bytes + 16)) << 16;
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

/* All ones in the lanes where a > b, as signed numbers. */
BP_INLINE vector is_greater(vector a, vector b) {
#if LANES == 1
    return -(uint32_t)((int32_t)a > (int32_t)b);
#else
    return (vector)((signed_vector)a > (signed_vector)b);
#endif
}

/* Bit i is the sign of lane i. */
BP_INLINE uint32_t lane_signs(vector v) {
#if LANES == 8
    return (uint32_t)_mm256_movemask_ps((__m256)v);
#elif LANES == 4 && defined(BP_X86)
    return (uint32_t)_mm_movemask_ps((__m128)v);
#elif LANES == 4 && defined(BP_ARM)
    return vaddvq_u32(signs(v) & (vector){1, 2, 4, 8});
#elif LANES == 4 && defined(BP_WASM)
    return (uint32_t)wasm_i32x4_bitmask((v128_t)v);
#elif LANES == 4
    const bp_bytes one_of_each = {0, 4, 8, 12};
    return bp_top_bits(bp_look_up((bp_bytes)signs(v), one_of_each)) % 16;
#else
    return v >> 31;
#endif
}

BP_INLINE vector at_most(vector v, uint32_t limit) {
#if LANES == 8
    return (vector)_mm256_min_epu32((__m256i)v, (__m256i)splat(limit));
#elif LANES == 4 && defined(BP_X86)
    return (vector)_mm_min_epu32((__m128i)v, (__m128i)splat(limit));
#elif LANES == 4 && defined(BP_ARM)
    return vminq_u32(v, splat(limit));
#elif LANES == 4
    vector is_over = (vector)(v > limit);
    return (v & ~is_over) | (limit & is_over);
#else
    return BP_MIN(v, limit);
#endif
}

/* Bit i is the sign of lane i of the vectors of a coded group. Most groups have none. */
BP_INLINE uint32_t group_signs(const vector *group) {
    vector any = splat(0);
    for (size_t v = 0; v < BP_CODED_GROUP / LANES; v++)
        any |= group[v];
    uint32_t bits = 0;
    for (size_t v = 0; BP_UNLIKELY(lane_signs(any)) && v < BP_CODED_GROUP / LANES; v++)
        bits |= lane_signs(group[v]) << v * LANES;
    return bits;
}

/* table[index] for each of LANES indexes, which are bytes or the lanes of a vector. The gather
 * instruction is no use here: on many CPUs in service it takes 50 cycles, where these loads and
 * blends take about 8. */
BP_INLINE vector look_up_lanes(const uint32_t *table, const uint8_t *indexes, size_t width) {
#define ENTRY(lane) table[width == 1 ? indexes[lane] : bp_little32(bp_load32(indexes + 4 * (lane)))]
#if LANES == 8
#define PAIR(lane)                                                                                 \
    _mm256_blend_epi32((__m256i)splat(ENTRY(lane)), (__m256i)splat(ENTRY(lane + 1)), 0xAA)
    return (vector)_mm256_blend_epi32(_mm256_blend_epi32(PAIR(0), PAIR(2), 0xCC),
                                      _mm256_blend_epi32(PAIR(4), PAIR(6), 0xCC), 0xF0);
#elif LANES == 4
    return (vector){ENTRY(0), ENTRY(1), ENTRY(2), ENTRY(3)};
#else
    return ENTRY(0);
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
