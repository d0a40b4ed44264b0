/* The loops of the numeric codec. One template, in numeric/, is compiled for each instruction set.
 *
 * "Values" are items of `width` bytes (1, 2, 4 or 8) at any alignment, with no slack after them.
 * "Integers" are the 32-bit numbers that values map to; arithmetic on them wraps. The kernels that
 * use floating point expect the default rounding mode. docs/numeric-format.md has the layouts. */
#pragma once

#include "native/platform/portable.h"

enum {
    BP_ROW_LANES = 8, /* packed bits are dealt to this many 32-bit words, which form a row */
    BP_ROW_BYTES = 32,
    BP_PACKED_GROUP = 16, /* residuals that share a bit width */
    BP_CODED_GROUP = 32,  /* residuals that share a class */

    BP_DIRECT_SYMBOLS = 128, /* these stand for the quotients -64 to 63; the others are escapes */
    BP_DIRECT_BITS = 6,
    BP_SYMBOL_COUNT = 228,
    BP_PAIR_REACH = 7, /* a symbol of a pair has quotients up to this size, or else escapes */
    BP_PAIR_COUNT = 256,
    BP_SYMBOL_TABLES = 7,
    BP_NO_TABLE_NEEDED = 7,  /* in a class whose quotients are all 0 */
    BP_CLASS_SHIFT_BITS = 5, /* a class is a byte: its table above its shift */

    BP_ANS_BITS = 12, /* the frequencies of a table sum to 2 to this power */
    BP_LEAST_STATE = 1 << 15,
    BP_WORDS_OVERSHOOT = 96, /* the bytes past their limit that reading words may touch */

    BP_MOST_TAPS = 32,
    BP_NEAR_LAGS = 8,   /* a lag below this makes decoding serial */
    BP_COST_SCALE = 256 /* estimated costs count these parts of a bit */
};

/* Predicts d[i] as bias + (sum of weight * d[i - lag], rounded, >> shift). Lags ascend. */
typedef struct {
    uint32_t bias;
    unsigned shift, count;
    uint32_t lags[BP_MOST_TAPS], weights[BP_MOST_TAPS];
} bp_taps;

/* Bits, lowest first. Eight bytes can be touched at any position up to `limit`. */
typedef struct {
    uint8_t *bytes;
    size_t position, limit; /* in bits */
} bp_loose_bits;

/* The quotients of coded groups: a symbol for each, and the extra bits of the escapes. */
typedef struct {
    const uint8_t *classes;                   /* by class number */
    const uint32_t *tables[BP_SYMBOL_TABLES]; /* by symbol for encoding, by slot for decoding */
    size_t state_count;                       /* 8, 16 or 32 */
    bool is_paired; /* groups are twice as long, and a symbol stands for a quotient in each half */
    bp_loose_bits extra;

    /* Encoding. */
    uint8_t *symbols[BP_SYMBOL_TABLES]; /* the end of those of each table */

    size_t escape_count;

    /* Decoding. */
    uint8_t coarseness[BP_SYMBOL_TABLES]; /* the low bits of a slot that a table ignores */
    uint32_t states[BP_CODED_GROUP];
    const uint8_t *words, *words_limit;
} bp_quotients;

BP_INLINE uint32_t bp_encoding_entry(uint32_t start, uint32_t frequency) {
    return start << 16 | frequency;
}

/* Its top byte is a signed quotient, or two of four bits. */
BP_INLINE uint32_t bp_decoding_entry(uint32_t symbol, bool is_paired, uint32_t start,
                                     uint32_t frequency) {
    uint32_t quotients = is_paired ? symbol ^ 0x88 : symbol - BP_DIRECT_SYMBOLS / 2;
    return quotients << 24 | start << BP_ANS_BITS | (frequency - 1);
}

/* Makes float bits into integers that lie close together. */
typedef enum {
    BP_FOLD_NONE,
    BP_FOLD_ORDERED,  /* negative values have their magnitude inverted */
    BP_FOLD_SIGN_LAST /* the sign moves below the magnitude */
} bp_fold;

/* A float is (integer + origin) * scale + offset, or the same with a division. */
typedef struct {
    double origin, scale, offset;
    bool divides;
} bp_scaling;

/* The extremes as signed numbers, and the bits in which any value differs from the first. */
typedef struct {
    int64_t least, most;
    uint64_t varying_bits;
} bp_value_range;

/* A correction that does not fit in 32 bits, or a value that has no integer. */
#define BP_MISFIT 0x80000000u

typedef struct bp_numeric_kernels {
    /* ---- Residuals. Rows need two spare ones after the last that is used. ---- */

    /* The bits that each packed group needs. Returns their sum. */
    size_t (*measure_widths)(uint32_t *widths, const uint32_t *residuals, size_t groups,
                             bool is_signed);
    void (*pack)(uint8_t *rows, const uint32_t *residuals, const uint32_t *widths, size_t groups,
                 bool is_signed);
    /* `position` counts the bits of one lane. Returns the position after the groups. */
    size_t (*unpack)(uint32_t *residuals, const uint8_t *rows, size_t position,
                     const uint32_t *widths, size_t groups, bool is_signed);
    /* For each coded group, the mean of log2(1 + 8 |residual|), which is close to the bits that an
     * entropy coder spends on one. It is 0 only for zeros. Returns the sum. */
    size_t (*measure_costs)(uint32_t *costs, const uint32_t *residuals, size_t groups);
    void (*split_groups)(uint8_t *rows, bp_quotients *quotients, const uint32_t *residuals,
                         const uint32_t *class_numbers, size_t groups);
    size_t (*join_groups)(uint32_t *residuals, const uint8_t *rows, size_t position,
                          bp_quotients *quotients, const uint32_t *class_numbers, size_t groups);

    /* Writes the states and the words backwards from `end`, and returns their start. It may touch
     * 16 bytes before that. */
    uint8_t *(*encode_groups)(uint8_t *end, bp_quotients *quotients, const uint32_t *class_numbers,
                              size_t groups);

    /* ---- Prediction ---- */

    void (*differences)(uint32_t *dst, const uint32_t *src, size_t count, uint32_t before);
    /* May work in place. Returns the last sum. */
    uint32_t (*running_sums)(uint32_t *dst, const uint32_t *src, size_t count, uint32_t before);
    /* Both read up to the longest lag before `terms`. */
    void (*subtract_prediction)(uint32_t *residuals, const uint32_t *terms, size_t count,
                                const bp_taps *taps);
    void (*add_prediction)(uint32_t *terms, size_t count, const bp_taps *taps);
    /* The residuals of one coded group at each position, after differences of that order. */
    void (*predict_windows)(uint32_t *residuals, const uint32_t *integers, const size_t *positions,
                            size_t windows, unsigned order, const bp_taps *taps);
    int32_t (*median)(const int32_t *numbers, size_t count);
    /* Each term, as a signed number, times its emphasis. */
    void (*emphasise)(double *products, const uint32_t *terms, const double *emphasis,
                      size_t count);
    /* The sum of a[i] * b[i], added in a fixed order. `count` is a multiple of 16. */
    double (*dot_product)(const double *a, const double *b, size_t count);

    /* ---- From values to integers ---- */

    bp_value_range (*find_range)(const uint8_t *values, size_t count, size_t width, uint64_t flip);
    /* Sets bit i % 32 of marks[i / 32] where a value equals this one. Writes count / 32 + 1 words.
     */
    void (*mark_equal)(uint32_t *marks, const uint8_t *values, size_t count, size_t width,
                       uint64_t value);
    void (*fold)(uint8_t *dst, const uint8_t *values, size_t count, size_t width, bp_fold fold,
                 unsigned zeros);
    /* (value - offset) / step. False if the odd part of the step does not divide them all. */
    bool (*to_multiples)(uint32_t *integers, const uint8_t *values, size_t count, size_t width,
                         uint64_t offset, uint64_t step);
    /* The 32 bits of value - offset from bit `shift` up, and those below. For width 8. */
    void (*to_halves)(uint32_t *high, uint32_t *low, const uint8_t *values, size_t count,
                      uint64_t offset, unsigned shift);
    /* Returns the number of corrections that are not 0. */
    size_t (*to_scaled)(uint32_t *integers, uint32_t *corrections, const uint8_t *values,
                        size_t count, size_t width, const bp_scaling *scaling);
    /* `unit` is the biased exponent of the integer 1. Returns the number of BP_MISFIT integers,
     * and adds the lengths of the tails to `tail_bits`. */
    size_t (*to_fixed)(uint32_t *integers, const uint8_t *values, size_t count, size_t width,
                       unsigned unit, unsigned precision, size_t *tail_bits);
    void (*write_tails)(bp_loose_bits *tails, const uint32_t *integers, const uint8_t *values,
                        size_t count, size_t width);

    /* ---- From integers to values ---- */

    /* offset + integer * step + low. `low` may be NULL. */
    void (*from_multiples)(uint8_t *values, const uint32_t *integers, const uint32_t *low,
                           size_t count, size_t width, uint64_t offset, uint64_t step);
    void (*unfold)(uint8_t *values, size_t count, size_t width, bp_fold fold, unsigned zeros);
    /* `corrections` may be NULL. */
    void (*from_scaled)(uint8_t *values, const uint32_t *integers, const uint32_t *corrections,
                        size_t count, size_t width, const bp_scaling *scaling);
    /* False if an integer is too large. It may read `width` bytes of tails for each value, and 16
     * more. */
    bool (*from_fixed)(uint8_t *values, const uint32_t *integers, size_t count, size_t width,
                       unsigned unit, const uint8_t *tails, size_t *position);
    /* False if an integer is not below `size`. */
    bool (*from_table)(uint8_t *values, const uint32_t *integers, size_t count, size_t width,
                       const uint8_t *table, size_t size);

    /* ---- Between items, `stride` bytes apart, and a column of `channels` runs of `count` ---- */

    void (*gather)(uint8_t *column, const uint8_t *items, size_t count, size_t width,
                   size_t channels, size_t stride);
    void (*scatter)(uint8_t *items, const uint8_t *column, size_t count, size_t width,
                    size_t channels, size_t stride);
} bp_numeric_kernels;

struct bp_kernels;
void bp_install_numeric_kernels(struct bp_kernels *table);

extern const bp_numeric_kernels bp_numeric_generic, bp_numeric_sse42, bp_numeric_avx2,
    bp_numeric_neon, bp_numeric_simd128;

BP_INLINE uint64_t bp_load_value(const uint8_t *values, size_t index, size_t width) {
    const uint8_t *at = values + index * width;
    return width == 8   ? bp_load64(at)
           : width == 4 ? bp_load32(at)
           : width == 2 ? bp_load16(at)
                        : *at;
}

BP_INLINE void bp_store_value(uint8_t *values, size_t index, size_t width, uint64_t value) {
    uint8_t *at = values + index * width;
    if (width == 8)
        bp_store64(at, value);
    else if (width == 4)
        bp_store32(at, (uint32_t)value);
    else if (width == 2)
        bp_store16(at, (uint16_t)value);
    else
        *at = (uint8_t)value;
}

BP_INLINE int64_t bp_sign_extend(uint64_t value, size_t width) {
    return width == 8   ? (int64_t)value
           : width == 4 ? (int32_t)value
           : width == 2 ? (int16_t)value
                        : (int8_t)value;
}

/* The lowest `count` bits, fewer than 64, set. */
BP_INLINE uint64_t bp_low_bits(unsigned count) {
    return ((uint64_t)1 << count) - 1;
}

BP_INLINE unsigned bp_bit_length(uint64_t value) {
    return value ? bp_floor_log2(value) + 1 : 0;
}

/* For floats of 4 or 8 bytes. */
BP_INLINE unsigned bp_mantissa_bits(size_t width) {
    return width == 4 ? 23 : 52;
}

BP_INLINE double bp_float_from_bits(uint64_t bits, size_t width) {
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    return width == 4 ? narrow.value : wide.value;
}

BP_INLINE uint64_t bp_bits_of_float(double value, size_t width) {
    union {
        float value;
        uint32_t bits;
    } narrow = {(float)value};
    union {
        double value;
        uint64_t bits;
    } wide = {value};
    return width == 4 ? narrow.bits : wide.bits;
}

/* Rounds to the nearest whole number, for magnitudes below 2^51: the sum has no bits to spare for
 * a fraction, and its low bits are that number. */
#define BP_ROUNDER 0x1.8p52

/* Calls an inline loop(..., width) with a constant width. */
#define BP_WITH_VALUE_WIDTH(width, loop, ...)                                                      \
    (width == 8   ? loop(__VA_ARGS__, 8)                                                           \
     : width == 4 ? loop(__VA_ARGS__, 4)                                                           \
     : width == 2 ? loop(__VA_ARGS__, 2)                                                           \
                  : loop(__VA_ARGS__, 1))
#define BP_WITH_FLOAT_WIDTH(width, loop, ...)                                                      \
    (width == 8 ? loop(__VA_ARGS__, 8) : loop(__VA_ARGS__, 4))
