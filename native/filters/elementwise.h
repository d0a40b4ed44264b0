/* The filters that change values in place of regrouping them. Output never overlaps input. */
#pragma once

#include "native/platform/portable.h"

/* Zeroes the low `cleared_bits` of each item of 1, 2, 4 or 8 bytes. */
void bp_truncate(uint8_t *dst, const uint8_t *src, size_t length, size_t width,
                 unsigned cleared_bits);

/* The width of the words that delta works on. */
size_t bp_delta_width(size_t typesize);

/* Delta on block 0: each word XOR the one before it. */
void bp_delta_first(uint8_t *dst, const uint8_t *src, size_t length, size_t width);
void bp_undelta_first(uint8_t *dst, const uint8_t *src, size_t length, size_t width);

/* Delta on any other block, and its own inverse: each word XOR the same word of block 0. */
void bp_delta_against(uint8_t *dst, const uint8_t *src, size_t length, size_t width,
                      const uint8_t *reference, size_t reference_length);
