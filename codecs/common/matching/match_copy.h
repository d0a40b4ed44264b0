/* Copies for LZ decoders. They move whole vectors and may run past the end, so a short copy has no
 * loop and no branch on its length. A match nearer than one vector is expanded once in a register
 * and then only stored, so no load waits for the store before it. The including file's instruction
 * set picks the vectors. */
#pragma once

#include "native/kernels/simd128/primitives.h"

#if defined(__SSSE3__)
#include <immintrin.h>
#elif defined(BP_ARM)
#include <arm_neon.h>
#endif

/* A wide copy touches at most this many bytes past the end of its source and its destination. */
enum { BP_COPY_SLACK = 32 };

/* Each loads before it stores. SIMD128 needs vectors spelled out: for WebAssembly, clang turns a
 * memcpy or a memset of bytes into scalar moves. */
BP_INLINE void bp_copy16(uint8_t *to, const uint8_t *from) {
#if defined(BP_HAS_SIMD128)
    bp_store_bytes(to, bp_load_bytes(from));
#else
    uint8_t bytes[16];
    memcpy(bytes, from, 16);
    memcpy(to, bytes, 16);
#endif
}
BP_INLINE void bp_copy32(uint8_t *to, const uint8_t *from) {
#if defined(__AVX2__)
    _mm256_storeu_si256((__m256i *)to, _mm256_loadu_si256((const __m256i *)from));
#elif defined(BP_HAS_SIMD128)
    bp_bytes low = bp_load_bytes(from), high = bp_load_bytes(from + 16);
    bp_store_bytes(to, low);
    bp_store_bytes(to + 16, high);
#else
    uint8_t bytes[32];
    memcpy(bytes, from, 32);
    memcpy(to, bytes, 32);
#endif
}

BP_INLINE void bp_fill32(uint8_t *to, uint8_t byte) {
#if defined(__AVX2__)
    _mm256_storeu_si256((__m256i *)to, _mm256_set1_epi8((char)byte));
#elif defined(BP_HAS_SIMD128)
    bp_store_bytes(to, (bp_bytes){0} + byte);
    bp_store_bytes(to + 16, (bp_bytes){0} + byte);
#else
    memset(to, byte, 32);
#endif
}

/* For literals, and for matches at a distance of 32 or more. */
BP_INLINE void bp_copy_wide(uint8_t *to, const uint8_t *from, size_t length) {
    size_t done = 0;
    do {
        bp_copy32(to + done, from + done);
        done += 32;
    } while (done < length);
}

#define BP_CYCLE4(d, i) (i) % (d), ((i) + 1) % (d), ((i) + 2) % (d), ((i) + 3) % (d)
#define BP_CYCLE16(d, i)                                                                           \
    BP_CYCLE4(d, i), BP_CYCLE4(d, (i) + 4), BP_CYCLE4(d, (i) + 8), BP_CYCLE4(d, (i) + 12)
#define BP_CYCLE(d) {BP_CYCLE16(d, 0), BP_CYCLE16(d, 16)}
#define BP_STEP(d) (32 - 32 % (d))
#define BP_EACH_PERIOD(f)                                                                          \
    f(1), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), \
        f(15), f(16)

/* Row d lists 0 to d - 1 over and over. */
static const _Alignas(32) uint8_t bp_period_cycle[17][32] = {BP_EACH_PERIOD(BP_CYCLE)};

/* A match at a distance of 1 to 16. Reads the 16 bytes at to - distance. */
BP_INLINE void bp_copy_period(uint8_t *to, size_t distance, size_t length) {
    static const uint8_t whole_periods[17] = {BP_EACH_PERIOD(BP_STEP)};
    const uint8_t *from = to - distance, *cycle = bp_period_cycle[distance];
#if defined(__AVX2__)
    __m256i pattern =
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)from)),
                            _mm256_load_si256((const __m256i *)cycle));
#elif defined(__SSSE3__)
    __m128i period = _mm_loadu_si128((const __m128i *)from);
    struct {
        __m128i low, high;
    } pattern = {_mm_shuffle_epi8(period, _mm_load_si128((const __m128i *)cycle)),
                 _mm_shuffle_epi8(period, _mm_load_si128((const __m128i *)cycle + 1))};
#elif defined(BP_ARM)
    uint8x16_t period = vld1q_u8(from);
    uint8x16x2_t pattern = {
        {vqtbl1q_u8(period, vld1q_u8(cycle)), vqtbl1q_u8(period, vld1q_u8(cycle + 16))}};
#elif defined(BP_HAS_SIMD128)
    bp_bytes period = bp_load_bytes(from);
    struct {
        bp_bytes low, high;
    } pattern = {bp_look_up(period, bp_load_bytes(cycle)),
                 bp_look_up(period, bp_load_bytes(cycle + 16))};
#else
    uint8_t pattern[32];
    if (distance == 1)
        memset(pattern, *from, 32);
    else
        for (size_t i = 0; i < 32; i++)
            pattern[i] = from[cycle[i]];
#endif
    size_t done = 0, step = whole_periods[distance];
    memcpy(to, &pattern, 32);
    for (; done + 32 < length; memcpy(to + done, &pattern, 32))
        done += step;
}

/* A match at any distance from 1. Needs length + BP_COPY_SLACK bytes of room at `to`. */
BP_INLINE void bp_copy_match_wide(uint8_t *to, size_t distance, size_t length) {
    if (distance <= 16) {
        bp_copy_period(to, distance, length);
    } else if (BP_LIKELY(distance >= 32)) {
        bp_copy_wide(to, to - distance, length);
    } else {
        uint8_t first[16], last[16];
        memcpy(first, to - distance, 16);
        memcpy(last, to - 16, 16);
        for (size_t done = 0; done < length; done += distance) {
            memcpy(to + done, first, 16);
            memcpy(to + done + distance - 16, last, 16);
        }
    }
}

/* The same with only `room` bytes at `to`, which is at least `length`. */
BP_INLINE void bp_copy_match(uint8_t *to, size_t distance, size_t length, size_t room) {
    size_t done = 0;
    if (room > BP_COPY_SLACK) {
        done = BP_MIN(length, room - BP_COPY_SLACK);
        bp_copy_match_wide(to, distance, done);
    }
    for (const uint8_t *from = to - distance; done < length; done++)
        to[done] = from[done];
}
