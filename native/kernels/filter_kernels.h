/* Kernels that regroup `count` elements of `width` bytes (1 to 255) into planes, and back.
 *
 * Forward kernels write plane p, of `count` bytes, at dst + p * count. Reverse kernels take one
 * pointer per plane, so that a plane stored raw is read straight from the chunk. Buffers have any
 * alignment and no slack, and input never overlaps output unless stated. */
#pragma once

#include "native/platform/portable.h"

typedef void bp_to_planes(uint8_t *dst, const uint8_t *src, size_t count, size_t width);
typedef void bp_from_planes(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width);
typedef void bp_byte_transform(uint8_t *dst, const uint8_t *src, size_t length);
typedef bool bp_byte_test(const uint8_t *src, size_t length);

typedef struct {
    bp_to_planes *shuffle;
    bp_from_planes *unshuffle;
    /* Shuffle, then bytedelta on each plane, in one pass. */
    bp_to_planes *shuffle_delta;
    bp_from_planes *unshuffle_delta;
    /* `count` is a multiple of 8. Plane p is the 8 bit rows of byte p, lowest bit first. */
    bp_to_planes *bitshuffle;
    bp_from_planes *bitunshuffle;
    /* One plane: each byte less the one before it, and the running sum that undoes that. */
    bp_byte_transform *bytedelta;
    bp_byte_transform *unbytedelta;
    /* Whether all of at least one byte are equal. */
    bp_byte_test *is_run;
} bp_filter_kernels;

struct bp_kernels;
void bp_install_filter_kernels(struct bp_kernels *table);

#define BP_DECLARE_FILTER_KERNELS(set)                                                             \
    bp_to_planes bp_shuffle_##set, bp_shuffle_delta_##set, bp_bitshuffle_##set;                    \
    bp_from_planes bp_unshuffle_##set, bp_unshuffle_delta_##set, bp_bitunshuffle_##set;            \
    bp_byte_transform bp_bytedelta_##set, bp_unbytedelta_##set;                                    \
    bp_byte_test bp_is_run_##set

BP_DECLARE_FILTER_KERNELS(generic);
BP_DECLARE_FILTER_KERNELS(ssse3);
BP_DECLARE_FILTER_KERNELS(avx2);
BP_DECLARE_FILTER_KERNELS(neon);
BP_DECLARE_FILTER_KERNELS(simd128);
bp_to_planes bp_shuffle_avx512, bp_bitshuffle_avx512;
bp_from_planes bp_unshuffle_avx512, bp_bitunshuffle_avx512;

/* Elements `from` to `to` alone, for the ends that a vector kernel leaves. With `delta`,
 * bp_unshuffle_range continues from the element before, which must be in `dst` already. */
void bp_shuffle_range(uint8_t *dst, const uint8_t *src, size_t count, size_t width, size_t from,
                      size_t to, bool delta);
void bp_unshuffle_range(uint8_t *dst, const uint8_t *const *planes, size_t width, size_t from,
                        size_t to, bool delta);

/* Calls an inline loop(..., width) with a constant width if it is a common one. */
#define BP_WITH_COMMON_WIDTH(width, loop, ...)                                                     \
    (width == 1   ? loop(__VA_ARGS__, 1)                                                           \
     : width == 2 ? loop(__VA_ARGS__, 2)                                                           \
     : width == 4 ? loop(__VA_ARGS__, 4)                                                           \
     : width == 8 ? loop(__VA_ARGS__, 8)                                                           \
                  : loop(__VA_ARGS__, width))
