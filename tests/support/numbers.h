/* Seeded arrays of numbers, of the kinds that the numeric codec tells apart. They are made with
 * integers and basic IEEE operations alone, so they are the same on every CPU. */
#pragma once

#include "bloscpy.h"
#include "native/kernels/numeric_kernels.h"
#include "tests/support/check.h"

typedef enum {
    AS_THEY_ARE,
    MULTIPLES,
    MOSTLY_MULTIPLES,
    DECIMALS,
    UNPACKED,
    SCATTERED,
    FULL_PRECISION,
    ONCE_NARROW,
    BIT_NOISE,
    NUMBER_MAPS
} number_map;

enum { WITH_FILL = 1, WITH_ODD_VALUES = 2, WITH_REPEATS = 4, WITH_BURSTS = 8, IN_REGIONS = 16 };

/* Any bytes make a valid recipe. */
typedef struct {
    uint8_t width_log, map, flaws, roughness, channels, row, rows, kind;
    uint8_t seed, is_big_endian;
} number_recipe;

typedef struct {
    uint8_t *bytes;
    size_t length;
    bp_field field;
    bp_items items; /* points to `field`, so the struct must stay where it is */
} numbers;

static inline uint64_t mapped_number(int64_t level, number_map map, size_t width, uint64_t random) {
    volatile double product = (double)level * 0.0015727; /* never fused with the sum below */
    switch (width < 4 && map >= DECIMALS && map != BIT_NOISE ? SCATTERED : map) {
    case MULTIPLES:
        return (uint64_t)level * 60000 + 7;
    case MOSTLY_MULTIPLES:
        return (uint64_t)level * 1000 + (random % 16 ? 0 : random % 997);
    case DECIMALS:
        return bp_bits_of_float((double)level / 100, width);
    case UNPACKED:
        return bp_bits_of_float(product + 26.96875, width);
    case SCATTERED:
        return (uint64_t)(level / 4) * (uint64_t)(level / 4) * 0x9E3779B97F4A7C15u;
    case FULL_PRECISION:
        return bp_bits_of_float(((double)level + (double)(random >> 12) * 0x1p-52) / 977, width);
    case ONCE_NARROW:
        return bp_bits_of_float((float)(((double)level + (double)(random >> 12) * 0x1p-52) / 977),
                                width);
    case BIT_NOISE:
        return random >> (level & 1 ? 0 : random % 64);
    default:
        return (uint64_t)level;
    }
}

/* The extremes of integers, and of floats: zeros, subnormals, infinities and NaN payloads. */
static inline uint64_t odd_value(size_t width, uint64_t random) {
    uint64_t sign = (uint64_t)1 << (8 * width - 1),
             infinity = bp_bits_of_float(__builtin_inf(), width);
    const uint64_t magnitudes[] = {
        0, 1, sign - 1, infinity, infinity + 1, infinity - 1, random >> 40, random};
    return magnitudes[random % BP_COUNT(magnitudes)] ^ (random >> 8 & 1 ? sign : 0);
}

static inline void make_numbers(numbers *out, number_recipe recipe, size_t length) {
    size_t width = (size_t)1 << recipe.width_log % 4, count = length / width;
    size_t channels = recipe.channels % 8 < 4 ? 1 : recipe.channels % 4 + 2u;
    size_t row = (recipe.row + 1u) * channels;
    number_map map = recipe.map % NUMBER_MAPS;
    bool is_float = width >= 4 && map >= DECIMALS && map != SCATTERED;
    *out = (numbers){.bytes = exact_buffer(length),
                     .length = length,
                     .field = {.count = 1,
                               .width = (uint8_t)width,
                               .kind = recipe.kind % 8 < 4 ? recipe.kind % 4
                                       : is_float          ? BP_FLOAT
                                                           : BP_SIGNED,
                               .big_endian = recipe.is_big_endian % 8 == 7},
                     .items = {&out->field, 1, width, {recipe.row + 1u, recipe.rows % 32}}};
    if (channels > 1)
        out->items =
            (bp_items){&out->field, 1, width, {channels, recipe.row + 1u, recipe.rows % 32}};
    uint64_t random = recipe.seed;
    fill_random(out->bytes, length, &random);
    int64_t *levels = (int64_t *)exact_buffer(count * sizeof *levels);
    for (size_t i = 0, filled = 0, repeated = 0, distance = 1; i < count; i++) {
        uint64_t dice = next_random(&random);
        unsigned bits =
            recipe.roughness % 24 + (recipe.flaws & WITH_BURSTS && i / 200 % 3 == 0) * dice % 13;
        int64_t left = i >= channels ? levels[i - channels] : 0,
                up = i >= row ? levels[i - row] : left;
        int64_t noise = (int64_t)(dice >> 16 & bp_low_bits(bits)) -
                        (int64_t)(next_random(&random) & bp_low_bits(bits));
        levels[i] = !(recipe.flaws & IN_REGIONS) ? (left + up) / 2 + noise
                    : dice % 300 == 0            ? noise
                    : i / 40 % 2                 ? left
                                                 : up;
        uint64_t value = mapped_number(levels[i], map, width, next_random(&random));
        if (recipe.flaws & WITH_FILL && dice % 211 == 0)
            filled = dice >> 58;
        if (recipe.flaws & WITH_REPEATS && dice % 101 == 1 && i)
            repeated = dice >> 57, distance = 1 + (dice >> 20) % i;
        if (filled)
            filled--,
                value = is_float ? bp_bits_of_float(1e20, width) : (uint64_t)1 << (8 * width - 1);
        else if (repeated)
            repeated--, value = bp_load_value(out->bytes, i - distance, width);
        else if (recipe.flaws & WITH_ODD_VALUES && dice % 499 == 2)
            value = odd_value(width, next_random(&random));
        bp_store_value(out->bytes, i, width, value);
    }
    for (size_t i = 0; out->field.big_endian && i < count; i++)
        bp_store_value(out->bytes, i, width,
                       __builtin_bswap64(bp_load_value(out->bytes, i, width)) >> (64 - 8 * width));
    free(levels);
}

static inline void make_any_numbers(numbers *out, size_t length, uint64_t *random) {
    number_recipe recipe;
    fill_random((uint8_t *)&recipe, sizeof recipe, random);
    recipe.flaws &= (uint8_t)next_random(random);
    make_numbers(out, recipe, length);
}
