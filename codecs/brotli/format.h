/* The constants of RFC 7932 that the encoder and the decoder share. */
#pragma once

#include "native/platform/portable.h"

enum {
    BR_LITERALS = 256,
    BR_COMMANDS = 704,
    BR_MAX_DISTANCE_SYMBOLS = 520,
    BR_LENGTH_CODES = 24,
    BR_BLOCK_LENGTH_CODES = 26,
    BR_CODE_LENGTH_SYMBOLS = 18,
    BR_REPEAT_LENGTH = 16,
    BR_REPEAT_ZERO = 17,
    BR_FIRST_REPEATED_LENGTH = 8, /* what BR_REPEAT_LENGTH repeats before any length is given */
    BR_SHORTEST_REPEAT = 3,
    BR_LONGEST_LENGTH_CODE = 5, /* bits, in the code of the code lengths */
    BR_MOST_SIMPLE_SYMBOLS = 4, /* in a simple prefix code */
    BR_SWITCH_SHORTCUTS = 2,    /* type symbols for the type before last and for the next number */
    BR_MAX_TYPES = 256,
    BR_LITERAL_CONTEXTS = 64,
    BR_DISTANCE_CONTEXTS = 4,
    BR_MIN_COPY = 2,
    BR_CONTEXT_BYTES = 2, /* before a literal */
    BR_RECENT_DISTANCES = 4,
    BR_CODES_NEAR_LAST = 10,    /* recent codes before those that vary the second last distance */
    BR_RECENT_CODES = 16,       /* distance symbols that refer to the last four distances */
    BR_IMPLICIT_COMMANDS = 128, /* command symbols that reuse the last distance */
    BR_WINDOW_GAP = 16          /* by which the longest distance falls short of a power of two */
};

typedef enum { BR_LSB6, BR_MSB6, BR_UTF8, BR_SIGNED, BR_MODE_COUNT } br_context_mode;

/* A code stands for `base` plus a number of `extra_bits` bits. */
typedef struct {
    uint16_t base;
    uint8_t extra_bits;
} br_range;

extern const br_range br_insert_ranges[BR_LENGTH_CODES], br_copy_ranges[BR_LENGTH_CODES],
    br_block_length_ranges[BR_BLOCK_LENGTH_CODES];
extern const uint8_t br_code_length_order[BR_CODE_LENGTH_SYMBOLS];

/* Each run of 64 command symbols pairs eight insert codes with eight copy codes. */
BP_INLINE unsigned br_insert_code_of(unsigned command) {
    static const uint8_t first[] = {0, 0, 0, 0, 8, 8, 0, 16, 8, 16, 16};
    return first[command / 64] + command / 8 % 8;
}
BP_INLINE unsigned br_copy_code_of(unsigned command) {
    static const uint8_t first[] = {0, 8, 0, 8, 0, 8, 16, 0, 16, 8, 16};
    return first[command / 64] + command % 8;
}

/* The last four distances, latest first. */
typedef struct {
    uint32_t distances[BR_RECENT_DISTANCES];
} br_recent;

static const br_recent br_first_recent = {{4, 11, 15, 16}};

/* A recent code stands for the distance of this age plus this offset. */
static const uint8_t br_recent_age[BR_RECENT_CODES] = {0, 1, 2, 3, 0, 0, 0, 0,
                                                       0, 0, 1, 1, 1, 1, 1, 1};
static const int8_t br_recent_offset[BR_RECENT_CODES] = {0,  0, 0,  0, -1, 1, -2, 2,
                                                         -3, 3, -1, 1, -2, 2, -3, 3};

/* How distances map to symbols: the RFC's NPOSTFIX and NDIRECT. */
typedef struct {
    unsigned postfix_bits, direct;
} br_distance_layout;

#define BR_PLAIN_LAYOUT ((br_distance_layout){.postfix_bits = 0, .direct = 0})

BP_INLINE size_t br_distance_symbol_count(br_distance_layout layout) {
    return BR_RECENT_CODES + layout.direct + (48u << layout.postfix_bits);
}

BP_INLINE unsigned br_distance_context(size_t copy_length) {
    return (unsigned)BP_MIN(copy_length - BR_MIN_COPY, BR_DISTANCE_CONTEXTS - 1);
}

/* A literal's context is last[the byte before it] | second_last[the byte before that]. */
typedef struct {
    uint8_t last[256], second_last[256];
} br_context_table;

/* The RFC's Lut2: one of eight classes of size for a signed byte, or for a vector of them. */
#define BR_SIGNED_MAGNITUDE(x)                                                                     \
    (((x) > 0) + ((x) > 15) + ((x) > 63) + ((x) > 127) + ((x) > 191) + ((x) > 239) + ((x) > 254))

void br_fill_context_table(br_context_table *table, br_context_mode mode);

BP_INLINE unsigned br_context_before(const br_context_table *table, const uint8_t *at) {
    return table->last[at[-1]] | table->second_last[at[-2]];
}

/* The same anywhere in a stream. Bytes before the stream count as zeros. */
BP_INLINE unsigned br_context_at(const br_context_table *table, const uint8_t *data,
                                 size_t position) {
    return table->last[position ? data[position - 1] : 0] |
           table->second_last[position > 1 ? data[position - 2] : 0];
}

/* The extra bits of BR_REPEAT_LENGTH or BR_REPEAT_ZERO. */
BP_INLINE uint8_t br_repeat_bits(unsigned symbol) {
    return symbol == BR_REPEAT_ZERO ? 3 : 2;
}

/* The list of a context map's move-to-front transform. */
typedef struct {
    uint8_t codes[BR_MAX_TYPES];
} br_code_order;

void br_start_code_order(br_code_order *order);
/* Returns the code that was at `place`. */
uint8_t br_move_to_front(br_code_order *order, size_t place);

/* The width of a symbol in a simple prefix code. */
BP_INLINE unsigned br_symbol_bits(size_t symbol_count) {
    return bp_floor_log2(symbol_count - 1) + 1;
}
