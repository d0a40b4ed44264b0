/* The filters in plain C. They work on runs of elements that fit the L1 cache, so that the pass for
 * each plane finds its input there, and they transpose bits 64 at a time. */
#include "native/kernels/filter_kernels.h"

enum { RUN_BYTES = 8192 };

/* A multiple of 8 elements. */
BP_INLINE size_t run_length(size_t width) {
    return bp_round_up(RUN_BYTES / width, 64);
}

BP_INLINE void split_range(uint8_t *restrict dst, const uint8_t *restrict src, size_t count,
                           size_t from, size_t to, bool delta, size_t width) {
    if (delta && from == 0 && to > 0) {
        for (size_t p = 0; p < width; p++)
            dst[p * count] = src[p];
        from = 1;
    }
    for (size_t stop; from < to; from = stop) {
        stop = BP_MIN(to, from + run_length(width));
        for (size_t p = 0; p < width; p++)
            for (size_t i = from; i < stop; i++)
                dst[p * count + i] = src[i * width + p] - (delta ? src[(i - 1) * width + p] : 0);
    }
}

BP_INLINE void join_range(uint8_t *restrict dst, const uint8_t *const *planes, size_t from,
                          size_t to, bool delta, size_t width) {
    for (size_t stop; from < to; from = stop) {
        stop = BP_MIN(to, from + run_length(width));
        for (size_t p = 0; p < width; p++) {
            const uint8_t *plane = planes[p];
            uint8_t value = delta && from > 0 ? dst[(from - 1) * width + p] : 0;
#pragma GCC unroll 4
            for (size_t i = from; i < stop; i++)
                dst[i * width + p] = value = plane[i] + (delta ? value : 0);
        }
    }
}

void bp_shuffle_range(uint8_t *dst, const uint8_t *src, size_t count, size_t width, size_t from,
                      size_t to, bool delta) {
    if (delta)
        BP_WITH_COMMON_WIDTH(width, split_range, dst, src, count, from, to, true);
    else
        BP_WITH_COMMON_WIDTH(width, split_range, dst, src, count, from, to, false);
}

/* With a constant width, compilers vectorise this order of the loops. */
BP_INLINE void join_narrow(uint8_t *restrict dst, const uint8_t *const *planes, size_t from,
                           size_t to, size_t width) {
    if (!__builtin_constant_p(width)) {
        join_range(dst, planes, from, to, false, width);
        return;
    }
    for (size_t i = from; i < to; i++)
        for (size_t p = 0; p < width; p++)
            dst[i * width + p] = planes[p][i];
}

#if defined(BP_WASM) && !defined(__wasm_simd128__)
/* Each byte of a word plus all those before it, plus `before`. Even and odd bytes go apart, so
 * that the sums have room. */
BP_INLINE uint64_t byte_sums(uint64_t word, uint8_t before) {
    const uint64_t low_bytes = 0x00FF00FF00FF00FF;
    uint64_t odd = word >> 8 & low_bytes;
    uint64_t sums = ((word & low_bytes) + odd + before) * 0x0001000100010001;
    return ((sums - odd) & low_bytes) | (sums & low_bytes) << 8;
}

/* With no vectors at all, eight elements of 2, 4 or 8 bytes are transposed within words. Word j
 * ends up with elements j, j + width and so on. Returns where it stopped. */
BP_INLINE size_t join_words(uint8_t *restrict dst, const uint8_t *const *planes, size_t from,
                            size_t to, bool delta, size_t width) {
    static const uint64_t masks[] = {0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF};
    const uint8_t *sources[8];
    uint8_t last[8];
    BP_UNROLLED for (size_t p = 0; p < width; p++) {
        sources[p] = planes[p];
        last[p] = delta && from > 0 ? dst[(from - 1) * width + p] : 0;
    }
    for (; from + 8 <= to; from += 8) {
        uint64_t words[8];
        BP_UNROLLED for (size_t p = 0; p < width; p++) {
            words[p] = bp_load64(sources[p] + from);
            if (delta)
                last[p] = (uint8_t)((words[p] = byte_sums(words[p], last[p])) >> 56);
        }
        BP_UNROLLED for (size_t round = 0; round < bp_floor_log2(width); round++) {
            size_t distance = (size_t)1 << round;
            BP_UNROLLED for (size_t p = 0; p < width; p++) {
                if (p & distance)
                    continue;
                uint64_t change = (words[p] >> 8 * distance ^ words[p + distance]) & masks[round];
                words[p + distance] ^= change;
                words[p] ^= change << 8 * distance;
            }
        }
        uint8_t *elements = dst + from * width;
        BP_UNROLLED for (size_t i = 0; i < 8; i++) {
            uint64_t element = words[i % width] >> 8 * (i - i % width);
            memcpy(elements + i * width, &element, width);
        }
    }
    return from;
}

BP_INLINE size_t join_any_words(uint8_t *dst, const uint8_t *const *planes, size_t from, size_t to,
                                bool delta, size_t width) {
    return width == 2   ? join_words(dst, planes, from, to, delta, 2)
           : width == 4 ? join_words(dst, planes, from, to, delta, 4)
           : width == 8 ? join_words(dst, planes, from, to, delta, 8)
                        : from;
}
#endif

void bp_unshuffle_range(uint8_t *dst, const uint8_t *const *planes, size_t width, size_t from,
                        size_t to, bool delta) {
#if defined(BP_WASM) && !defined(__wasm_simd128__)
    from = delta ? join_any_words(dst, planes, from, to, true, width)
                 : join_any_words(dst, planes, from, to, false, width);
#endif
    if (delta)
        join_range(dst, planes, from, to, true, width);
    else
        BP_WITH_COMMON_WIDTH(width, join_narrow, dst, planes, from, to);
}

void bp_shuffle_generic(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    bp_shuffle_range(dst, src, count, width, 0, count, false);
}

void bp_unshuffle_generic(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width) {
    bp_unshuffle_range(dst, planes, width, 0, count, false);
}

void bp_shuffle_delta_generic(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    bp_shuffle_range(dst, src, count, width, 0, count, true);
}

void bp_unshuffle_delta_generic(uint8_t *dst, const uint8_t *const *planes, size_t count,
                                size_t width) {
    bp_unshuffle_range(dst, planes, width, 0, count, true);
}

BP_INLINE uint64_t swap_bits(uint64_t word, uint64_t mask, unsigned distance) {
    const uint64_t change = (word ^ word >> distance) & mask;
    return word ^ change ^ change << distance;
}

/* Bit b of the j-th source byte becomes bit j of the b-th destination byte. */
BP_INLINE void transpose_8x8(uint8_t *dst, size_t dst_stride, const uint8_t *src,
                             size_t src_stride) {
    uint64_t word = 0;
    for (size_t j = 0; j < 8; j++)
        word |= (uint64_t)src[j * src_stride] << 8 * j;
    word = swap_bits(word, 0x00AA00AA00AA00AA, 7);
    word = swap_bits(word, 0x0000CCCC0000CCCC, 14);
    word = swap_bits(word, 0x00000000F0F0F0F0, 28);
    for (size_t b = 0; b < 8; b++)
        dst[b * dst_stride] = (uint8_t)(word >> 8 * b);
}

void bp_bitshuffle_generic(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    for (size_t from = 0, stop; from < count; from = stop) {
        stop = BP_MIN(count, from + run_length(width));
        for (size_t p = 0; p < width; p++)
            for (size_t i = from; i < stop; i += 8)
                transpose_8x8(dst + p * count + i / 8, count / 8, src + i * width + p, width);
    }
}

void bp_bitunshuffle_generic(uint8_t *dst, const uint8_t *const *planes, size_t count,
                             size_t width) {
    for (size_t from = 0, stop; from < count; from = stop) {
        stop = BP_MIN(count, from + run_length(width));
        for (size_t p = 0; p < width; p++)
            for (size_t i = from; i < stop; i += 8)
                transpose_8x8(dst + i * width + p, width, planes[p] + i / 8, count / 8);
    }
}

void bp_bytedelta_generic(uint8_t *dst, const uint8_t *src, size_t length) {
    bp_shuffle_delta_generic(dst, src, length, 1);
}

void bp_unbytedelta_generic(uint8_t *dst, const uint8_t *src, size_t length) {
    bp_unshuffle_delta_generic(dst, &src, length, 1);
}

bool bp_is_run_generic(const uint8_t *src, size_t length) {
    return memcmp(src, src + 1, length - 1) == 0;
}
