/* Kernels that regroup `count` elements of `width` bytes (1 to 255) into planes, and back.
 *
 * Forward kernels write plane p, of `count` bytes, at dst + p * count. Reverse kernels take one
 * pointer per plane, so that a plane stored raw is read straight from the chunk. Buffers have any
 * alignment and no slack, and input never overlaps output unless stated. */
#pragma once

#include "native/kernels/portable.h"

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

bp_to_planes bp_shuffle_generic, bp_shuffle_delta_generic, bp_bitshuffle_generic;
bp_from_planes bp_unshuffle_generic, bp_unshuffle_delta_generic, bp_bitunshuffle_generic;
bp_byte_transform bp_bytedelta_generic, bp_unbytedelta_generic;
bp_byte_test bp_is_run_generic;
