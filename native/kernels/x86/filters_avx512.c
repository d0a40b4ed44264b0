/* Shuffle and bitshuffle for elements of 1, 2, 4 and 8 bytes; other widths go to the AVX2 kernels.
 *
 * A vector is a whole cache line. One VBMI permute sorts its bytes by plane, which leaves only
 * 64-bit words to move between vectors, and one GFNI instruction transposes eight 8x8 bit blocks.
 */
#include <immintrin.h>

#include "native/kernels/filter_kernels.h"
#include "native/kernels/vector_filters/loops.h"

enum { VEC_BYTES = 64, MAX_WIDTH = 8, BIT_STEP = 8 * VEC_BYTES, TILE_ELEMENTS = 4 * BIT_STEP };

/* GFNI takes the bytes of a word in reverse; a permute that is needed anyway turns them round. */
enum { IN_ORDER = 0, WORDS_REVERSED = 7 };

/* The permute that transposes a vector holding `rows` rows of bytes. */
BP_INLINE __m512i transposing(size_t rows, size_t order) {
    uint8_t index[VEC_BYTES];
    for (size_t i = 0; i < VEC_BYTES; i++)
        index[i ^ order] = (uint8_t)(i % rows * (VEC_BYTES / rows) + i / rows);
    return _mm512_loadu_si512(index);
}

/* Transposes `rows` vectors in units of 64 / rows bytes. */
BP_INLINE void transpose_vectors(__m512i *v, size_t rows) {
    const __m512i low = rows == 2   ? _mm512_set_epi64(11, 10, 9, 8, 3, 2, 1, 0)
                        : rows == 4 ? _mm512_set_epi64(11, 10, 3, 2, 9, 8, 1, 0)
                                    : _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0);
    const __m512i high = _mm512_add_epi64(low, _mm512_set1_epi64(4));
    UNROLLED for (size_t round = 0; round < bp_floor_log2(rows); round++) {
        const size_t distance = rows / 2 >> round;
        UNROLLED for (size_t i = 0; i < rows; i++) {
            if (!(i & distance)) {
                const __m512i first = v[i];
                v[i] = _mm512_permutex2var_epi64(first, low, v[i + distance]);
                v[i + distance] = _mm512_permutex2var_epi64(first, high, v[i + distance]);
            }
        }
    }
}

/* Bit b of byte 7 - j of each word becomes bit j of its byte b. */
BP_INLINE __m512i transpose_bits(__m512i words) {
    const __m512i each_bit = _mm512_set1_epi64((long long)0x8040201008040201);
    return _mm512_gf2p8affine_epi64_epi8(each_bit, words, 0);
}

/* Splits 64 elements into planes `stride` apart. With `bits`, transposes their bits first. */
BP_INLINE void split(uint8_t *dst, size_t stride, const uint8_t *src, size_t width,
                     __m512i by_plane, bool bits) {
    __m512i v[MAX_WIDTH];
    UNROLLED for (size_t i = 0; i < width; i++) {
        const __m512i bytes = _mm512_loadu_si512(src + i * VEC_BYTES);
        v[i] = _mm512_permutexvar_epi8(by_plane, bits ? transpose_bits(bytes) : bytes);
    }
    transpose_vectors(v, width);
    UNROLLED for (size_t p = 0; p < width; p++) _mm512_storeu_si512(dst + p * stride, v[p]);
}

/* Joins one vector of each plane into 64 elements. With `bits`, transposes their bits last. */
BP_INLINE void join(uint8_t *dst, __m512i *v, size_t width, __m512i by_element, bool bits) {
    transpose_vectors(v, width);
    UNROLLED for (size_t i = 0; i < width; i++) {
        const __m512i bytes = _mm512_permutexvar_epi8(by_element, v[i]);
        _mm512_storeu_si512(dst + i * VEC_BYTES, bits ? transpose_bits(bytes) : bytes);
    }
}

BP_INLINE void join_strided(uint8_t *dst, const uint8_t *src, size_t stride, size_t width,
                            __m512i by_element, bool bits) {
    __m512i v[MAX_WIDTH];
    UNROLLED for (size_t p = 0; p < width; p++) v[p] = _mm512_loadu_si512(src + p * stride);
    join(dst, v, width, by_element, bits);
}

BP_INLINE void shuffle(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    const __m512i by_plane = transposing(VEC_BYTES / width, IN_ORDER);
    for (size_t next = 0; next < count; next += VEC_BYTES) {
        const size_t i = BP_MIN(next, count - VEC_BYTES);
        split(dst + i, count, src + i * width, width, by_plane, false);
    }
}

BP_INLINE void unshuffle(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width) {
    const __m512i by_element = transposing(width, IN_ORDER);
    for (size_t next = 0; next < count; next += VEC_BYTES) {
        const size_t i = BP_MIN(next, count - VEC_BYTES);
        __m512i v[MAX_WIDTH];
        UNROLLED for (size_t p = 0; p < width; p++) v[p] = _mm512_loadu_si512(planes[p] + i);
        join(dst + i * width, v, width, by_element, false);
    }
}

/* Byte planes meet bit rows in a tile in the L1 cache, so that each row gets several lines at once.
 * The extra line keeps the planes out of each other's cache sets. */
enum { TILE_STRIDE = TILE_ELEMENTS + CACHE_LINE };

BP_INLINE void bitshuffle(uint8_t *tile, uint8_t *dst, const uint8_t *src, size_t count,
                          size_t width) {
    const __m512i by_plane = transposing(VEC_BYTES / width, WORDS_REVERSED);
    const __m512i by_bit = transposing(8, IN_ORDER);
    for (span run = {0, 0}; run.to < count;) {
        run = next_span(run.to, count, BIT_STEP, TILE_ELEMENTS);
        const size_t length = run.to - run.from;
        for (size_t i = 0; i < length; i += VEC_BYTES)
            split(tile + i, TILE_STRIDE, src + (run.from + i) * width, width, by_plane, false);
        for (size_t p = 0; p < width; p++) {
            for (size_t i = 0; i < length; i += BIT_STEP) {
                prefetch((uintptr_t)src + run.to * width + p * length + i, BIT_STEP);
                split(dst + p * count + (run.from + i) / 8, count / 8, tile + p * TILE_STRIDE + i,
                      8, by_bit, true);
            }
        }
    }
}

BP_INLINE void bitunshuffle(uint8_t *tile, uint8_t *dst, const uint8_t *const *planes, size_t count,
                            size_t width) {
    const __m512i by_group = transposing(8, WORDS_REVERSED);
    const __m512i by_element = transposing(width, IN_ORDER);
    for (span run = {0, 0}; run.to < count;) {
        run = next_span(run.to, count, BIT_STEP, TILE_ELEMENTS);
        const size_t length = run.to - run.from;
        for (size_t p = 0; p < width; p++) {
            for (size_t i = 0; i < length; i += BIT_STEP) {
                prefetch((uintptr_t)dst + run.to * width + p * length + i, BIT_STEP);
                join_strided(tile + p * TILE_STRIDE + i, planes[p] + (run.from + i) / 8, count / 8,
                             8, by_group, true);
            }
        }
        for (size_t i = 0; i < length; i += VEC_BYTES)
            join_strided(dst + (run.from + i) * width, tile + i, TILE_STRIDE, width, by_element,
                         false);
    }
}

BP_INLINE bool is_covered(size_t count, size_t step, size_t width) {
    return count >= step && width <= MAX_WIDTH && (width & (width - 1)) == 0;
}

/* Calls loop(..., width) with a constant width, which is_covered has checked. */
#define WITH_WIDTH(width, loop, ...)                                                               \
    (width == 1   ? loop(__VA_ARGS__, 1)                                                           \
     : width == 2 ? loop(__VA_ARGS__, 2)                                                           \
     : width == 4 ? loop(__VA_ARGS__, 4)                                                           \
                  : loop(__VA_ARGS__, 8))

void bp_shuffle_avx512(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    if (is_covered(count, VEC_BYTES, width))
        WITH_WIDTH(width, shuffle, dst, src, count);
    else
        bp_shuffle_avx2(dst, src, count, width);
}

void bp_unshuffle_avx512(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width) {
    if (is_covered(count, VEC_BYTES, width))
        WITH_WIDTH(width, unshuffle, dst, planes, count);
    else
        bp_unshuffle_avx2(dst, planes, count, width);
}

void bp_bitshuffle_avx512(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    _Alignas(CACHE_LINE) uint8_t tile[MAX_WIDTH * TILE_STRIDE];
    if (is_covered(count, BIT_STEP, width))
        WITH_WIDTH(width, bitshuffle, tile, dst, src, count);
    else
        bp_bitshuffle_avx2(dst, src, count, width);
}

void bp_bitunshuffle_avx512(uint8_t *dst, const uint8_t *const *planes, size_t count,
                            size_t width) {
    _Alignas(CACHE_LINE) uint8_t tile[MAX_WIDTH * TILE_STRIDE];
    if (is_covered(count, BIT_STEP, width))
        WITH_WIDTH(width, bitunshuffle, tile, dst, planes, count);
    else
        bp_bitunshuffle_avx2(dst, planes, count, width);
}
