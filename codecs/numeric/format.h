/* The constants of the numeric format, which docs/numeric-format.md specifies.
 *
 * A stream is parts, a part is fields, and a field is a column of values. A column's method turns
 * it into smaller columns and into sequences of 32-bit integers. A sequence is predicted from its
 * own past, and its residuals are packed or entropy coded. */
#pragma once

#include "native/kernels/numeric_kernels.h"

enum {
    BP_NUMERIC_VERSION = 1,
    BP_MOST_PART_BYTES = 1 << 24,
    BP_MOST_NESTING = 16, /* columns and sequences within each other */
    BP_MOST_WORK = 64,    /* they hold at most this many values for each of their field */
    BP_MOST_STAGES = 64,
    BP_MOST_ORDER = 2,      /* of the differences of a sequence */
    BP_MOST_WIDE_ORDER = 7, /* and of 8-byte values */
    BP_MOST_CLASSES = 128
};

/* A field's first byte. */
enum { BP_FIELD_WIDTH_LOG = 3, BP_FIELD_BIG_ENDIAN = 4 };

typedef enum {
    BP_METHOD_RAW,
    BP_METHOD_CONSTANT,
    BP_METHOD_LINEAR,  /* offset + integer * step, on the values' bits */
    BP_METHOD_SCALED,  /* the same in floating point, which covers decimals */
    BP_METHOD_FIXED,   /* floats as fixed-point integers and the bits below those */
    BP_METHOD_TABLE,   /* ranks among the distinct values */
    BP_METHOD_GAPS,    /* stretches that hold a fill value, or copy earlier ones */
    BP_METHOD_PATCHES, /* single values that do not suit the method of the others */
    BP_METHOD_WIDENED, /* 8-byte floats that were 4-byte ones */
    BP_METHOD_BYTES,   /* a general-purpose codec */
    BP_METHOD_SUM      /* of two columns */
} bp_method;

/* The flags of the methods. */
enum { BP_LINEAR_FOLD = 3, BP_LINEAR_ORDER_SHIFT = 2, BP_LINEAR_HAS_LOW = 32 };
enum { BP_SCALED_DIVIDES = 1, BP_SCALED_HAS_OFFSET = 2, BP_SCALED_HAS_CORRECTIONS = 4 };
enum { BP_BYTES_ZLIB = 1, BP_BYTES_IN_PLANES = 2 };

typedef enum {
    BP_CODING_ZEROS,
    BP_CODING_VARINTS,
    BP_CODING_PACKED_UNSIGNED,
    BP_CODING_PACKED_SIGNED,
    BP_CODING_SYMBOLS,
    BP_CODING_PAIRS
} bp_coding;

/* A sequence's first byte. */
enum { BP_SEQUENCE_ORDER = 3, BP_SEQUENCE_HAS_STAGES = 4, BP_SEQUENCE_ON_GRID = 8 };

/* A stretch of a sequence that has one set of taps. */
typedef struct {
    size_t end;
    bp_taps taps;
} bp_stage;

/* Where the kept values of a column with gaps lie: `kept[i]` values, then a gap of `skipped[i]`,
 * for each of `count` runs, and then the rest. */
typedef struct {
    const uint32_t *kept, *skipped;
    size_t count;
    size_t total; /* the positions, kept or not */
} bp_grid;

/* The bytes of rows that hold so many bits in each lane. The last row has no empty bytes. */
BP_INLINE size_t bp_rows_length(size_t lane_bits) {
    return bp_ceil_div(lane_bits, 8) * BP_ROW_LANES;
}

/* What the kernels may touch for those. */
BP_INLINE size_t bp_rows_room(size_t lane_bits) {
    return (lane_bits / 32 + 2) * BP_ROW_BYTES;
}

/* Each frequency of a table is an Exp-Golomb code, of an order that the one before gives. */
BP_INLINE unsigned bp_frequency_order(uint32_t before) {
    return bp_floor_log2(before | 1);
}

BP_INLINE uint64_t bp_zigzag(int64_t value) {
    return (uint64_t)value << 1 ^ (uint64_t)(value >> 63);
}

BP_INLINE void bp_swap_bytes(uint8_t *values, size_t count, size_t width) {
    for (size_t i = 0; width == 2 && i < count; i++)
        bp_store16(values + 2 * i, __builtin_bswap16(bp_load16(values + 2 * i)));
    for (size_t i = 0; width == 4 && i < count; i++)
        bp_store32(values + 4 * i, __builtin_bswap32(bp_load32(values + 4 * i)));
    for (size_t i = 0; width == 8 && i < count; i++)
        bp_store64(values + 8 * i, __builtin_bswap64(bp_load64(values + 8 * i)));
}

/* Turns the CPU's own integers into a column's values, which are little-endian, or back. */
BP_INLINE uint8_t *bp_as_little_endian(void *numbers, size_t count, size_t width) {
    if (BP_BIG_ENDIAN)
        bp_swap_bytes(numbers, count, width);
    return numbers;
}

/* CPUs differ in what a conversion does to a NaN, so that is spelled out. */
BP_INLINE uint64_t bp_widen_float(uint32_t bits) {
    uint64_t special =
        (uint64_t)(bits >> 31) << 63 | (uint64_t)0x7FF << 52 | (uint64_t)(bits & 0x7FFFFF) << 29;
    uint64_t is_special = -(uint64_t)((bits >> 23 & 0xFF) == 0xFF);
    return (special & is_special) |
           (bp_bits_of_float(bp_float_from_bits(bits, 4), 8) & ~is_special);
}
