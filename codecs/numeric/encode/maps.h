/* The maps from a column's values to integers. Each makes a candidate in scratch memory, and the
 * one with the least estimated size is written. */
#pragma once

#include "codecs/numeric/encode/encoder.h"

typedef struct {
    bp_method method;
    uint32_t *integers;
    uint32_t *second;   /* the low parts or the corrections, or NULL */
    uint64_t side_bits; /* an estimate of all but the two sequences */

    /* The values that the map gets wrong. */
    uint32_t *misfits;
    size_t misfit_count;

    union {
        struct {
            bp_fold fold;
            unsigned zeros, order;
            uint64_t sums[BP_MOST_WIDE_ORDER], offset, step, radix;
        } linear;
        bp_scaling scaling;
        struct {
            unsigned unit;
            size_t tail_bits;
        } fixed;
        struct {
            const uint8_t *written; /* the table, as a column */
            size_t length, size;
        } table;
    };
} bp_map;

/* Values from all over a column. */
typedef struct {
    uint64_t *values;
    size_t count;
} bp_sample;

/* These return false if the map does not apply, or if memory is out. */
bool bp_map_linear(bp_encoder *encoder, bp_map *map, const bp_column *column, bp_fold fold,
                   bp_value_range range);
bool bp_map_with_remainders(bp_encoder *encoder, bp_map *map, const bp_column *column,
                            bp_value_range range, const bp_map *plain);
bool bp_map_scaled(bp_encoder *encoder, bp_map *map, const bp_column *column, bp_sample sample);
bool bp_map_fixed(bp_encoder *encoder, bp_map *map, const bp_column *column, bp_sample sample,
                  unsigned precision);
bool bp_map_table(bp_encoder *encoder, bp_map *map, const bp_column *column);

/* A scaling under which most of the sampled floats are whole numbers. */
bool bp_find_scaling(bp_scaling *scaling, bp_sample sample, size_t width);

/* Whether a sample suggests few distinct values that are not just a dense range of integers. */
bool bp_suggests_table(bp_encoder *encoder, bp_sample sample, size_t count);

BP_INLINE size_t bp_slot_of(uint64_t value, unsigned bits) {
    return (size_t)((value ^ value >> 29) * 0x9E3779B185EBCA87u >> (64 - bits));
}

/* Sorts in place; `spare` is as long. */
void bp_sort_keys(uint64_t *keys, uint64_t *spare, size_t count);

/* A key whose order as an unsigned number is that of the values. */
BP_INLINE uint64_t bp_key_of_value(uint64_t value, size_t width, bp_kind kind) {
    uint64_t sign = (uint64_t)1 << (8 * width - 1);
    return kind == BP_UNSIGNED ? value
                               : value ^ (kind == BP_FLOAT && value & sign ? 2 * sign - 1 : sign);
}

BP_INLINE uint64_t bp_value_of_key(uint64_t key, size_t width, bp_kind kind) {
    uint64_t sign = (uint64_t)1 << (8 * width - 1);
    return kind == BP_UNSIGNED ? key
                               : key ^ (kind == BP_FLOAT && !(key & sign) ? 2 * sign - 1 : sign);
}

BP_INLINE uint64_t bp_common_divisor(uint64_t a, uint64_t b) {
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}
