/* The constants of DEFLATE (RFC 1951) that its encoder and decoder share. */
#pragma once

#include "native/platform/portable.h"

typedef enum { DEFLATE_STORED, DEFLATE_FIXED, DEFLATE_DYNAMIC } deflate_block_type;

enum {
    DEFLATE_END_OF_BLOCK = 256,
    DEFLATE_FIRST_LENGTH = 257,
    /* Each alphabet ends with two symbols that have a fixed code but may not be used. */
    DEFLATE_SYMBOLS = 286,
    DEFLATE_SYMBOL_CODES = 288,
    DEFLATE_DISTANCES = 30,
    DEFLATE_DISTANCE_CODES = 32,
    DEFLATE_ALL_CODES = DEFLATE_SYMBOL_CODES + DEFLATE_DISTANCE_CODES,

    DEFLATE_MIN_MATCH = 3,
    DEFLATE_MAX_MATCH = 258,
    DEFLATE_WINDOW_BITS = 15,
    DEFLATE_WINDOW = 1 << DEFLATE_WINDOW_BITS,
    DEFLATE_MAX_STORED = 65535,

    /* The header's own code, for the lengths of the other two. */
    DEFLATE_HEADER_SYMBOLS = 19,
    DEFLATE_HEADER_CODE_LIMIT = 7,
    DEFLATE_REPEAT_LAST = 16,
    DEFLATE_FEW_ZEROS = 17,
    DEFLATE_MANY_ZEROS = 18,
    DEFLATE_MOST_REPEATS = 138,

    /* The fields that begin a header: three counts, then the lengths of its own code. */
    DEFLATE_COUNT_BITS = 5,
    DEFLATE_HEADER_COUNT_BITS = 4,
    DEFLATE_FEWEST_HEADER_SYMBOLS = 4,
    DEFLATE_HEADER_LENGTH_BITS = 3
};

static const uint8_t deflate_header_order[DEFLATE_HEADER_SYMBOLS] = {
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};

static const struct {
    uint8_t least, extra_bits;
} deflate_repeats[DEFLATE_HEADER_SYMBOLS] = {
    [DEFLATE_REPEAT_LAST] = {.least = 3, .extra_bits = 2},
    [DEFLATE_FEW_ZEROS] = {.least = 3, .extra_bits = 3},
    [DEFLATE_MANY_ZEROS] = {.least = 11, .extra_bits = 7},
};

/* By length symbol n, counted from DEFLATE_FIRST_LENGTH, and by distance symbol n. */
#define DEFLATE_LENGTH_EXTRA(n) ((n) < 8 || (n) == 28 ? 0 : (n) / 4 - 1)
#define DEFLATE_LENGTH_BASE(n)                                                                     \
    ((n) == 28 ? 258 : 3 + ((n) < 8 ? (n) : (4 + (n) % 4) << DEFLATE_LENGTH_EXTRA(n)))
#define DEFLATE_DISTANCE_EXTRA(n) ((n) < 4 ? 0 : (n) / 2 - 1)
#define DEFLATE_DISTANCE_BASE(n) (1 + ((n) < 4 ? (n) : (2 + (n) % 2) << DEFLATE_DISTANCE_EXTRA(n)))

BP_INLINE unsigned deflate_distance_extra_bits(size_t distance) {
    return bp_floor_log2((distance - 1) | 2) - 1;
}

BP_INLINE unsigned deflate_distance_symbol(size_t distance) {
    unsigned extra_bits = deflate_distance_extra_bits(distance);
    return 2 * extra_bits + (unsigned)((distance - 1) >> extra_bits);
}

/* The lengths of the fixed codes: the literals and lengths, then the distances. */
BP_INLINE void deflate_fixed_lengths(uint8_t lengths[DEFLATE_ALL_CODES]) {
    memset(lengths, 8, DEFLATE_SYMBOL_CODES);
    memset(lengths + 144, 9, 256 - 144);
    memset(lengths + 256, 7, 280 - 256);
    memset(lengths + DEFLATE_SYMBOL_CODES, 5, DEFLATE_DISTANCE_CODES);
}
