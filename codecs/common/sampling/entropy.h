/* Entropy estimates that are the same on every CPU: they use IEEE addition and multiplication,
 * never libm, and sum in integers, so that a compiler may vectorise them in any order. */
#pragma once

#include "native/platform/portable.h"

enum { BP_LOG2_FRACTION_BITS = 16 };

/* log2(value) * 65536, within 3 units. The value must be below 2^31; 0 counts as 1. */
BP_INLINE uint32_t bp_fixed_log2(uint32_t value) {
    uint32_t pattern = bp_float_pattern((float)(int32_t)(value + (value == 0)));
    float x = (float)(int32_t)(pattern & 0x7FFFFF) * 0x1p-23f;
    /* A least-squares fit of log2(1 + x) - x. */
    float bulge =
        x * (1 - x) * (0.44174030f + x * (-0.26602988f + x * (0.14631434f + x * -0.04400469f)));
    return ((pattern >> 7) - (127u << 16)) + (uint32_t)(int32_t)(bulge * 65536 + 0.5f);
}

/* The bits that an ideal coder needs for all the counted symbols, fewer than 2^31 of them. */
uint64_t bp_entropy_bits(const uint32_t *counts, size_t symbol_count);

/* The same for a prefix code, which spends at least one bit on a symbol. */
uint64_t bp_estimate_huffman_bits(const uint32_t *counts, size_t symbol_count);

/* Costs count eighths of a bit. */
enum { BP_COST_UNIT = 8 };

/* What each symbol would cost under a prefix code made for these counts, used or not. */
void bp_estimate_costs(uint8_t *costs, const uint32_t *counts, size_t symbol_count);
