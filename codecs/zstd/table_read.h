/* Reads the descriptions of FSE tables and Huffman codes. Each function moves `input` past what it
 * read, and returns why that is invalid, or NULL. */
#pragma once

#include "codecs/zstd/format.h"

typedef struct {
    const uint8_t *next, *end;
} zs_input;

BP_INLINE size_t zs_input_left(const zs_input *input) {
    return (size_t)(input->end - input->next);
}

/* Takes a little-endian number of up to 8 bytes, which the caller knows to be there. */
BP_INLINE uint64_t zs_take_number(zs_input *input, size_t width) {
    uint64_t number = 0;
    for (size_t i = 0; i < width; i++)
        number |= (uint64_t)*input->next++ << 8 * i;
    return number;
}

const char *zs_read_distribution(zs_distribution *distribution, zs_input *input,
                                 unsigned most_symbols, unsigned most_log);

/* What a decoder does in one FSE state: the value is the base plus the extra bits of input, and the
 * next state is `next` plus the state bits. From the lowest byte up: the count of state bits (1
 * byte), the count of extra bits (1), the base (4), and `next` (2). */
typedef uint64_t zs_state;
enum { ZS_EXTRA_BITS_SHIFT = 8, ZS_BASE_SHIFT = 16, ZS_NEXT_SHIFT = 48 };

#define ZS_MEANING(base, extra_bits)                                                               \
    ((zs_state)(base) << ZS_BASE_SHIFT | (zs_state)(extra_bits) << ZS_EXTRA_BITS_SHIFT)

/* This leaves the other fields in the high bits. A rotation needs no copy of its input. */
BP_INLINE uint64_t zs_state_field(zs_state state, unsigned shift) {
    return state >> shift | state << (64 - shift);
}
BP_INLINE uint32_t zs_base_of(zs_state state) {
    return (uint32_t)zs_state_field(state, ZS_BASE_SHIFT);
}

BP_INLINE size_t zs_next_of(zs_state state) {
    return (size_t)(state >> ZS_NEXT_SHIFT);
}

/* `meanings` holds each symbol's ZS_MEANING. */
void zs_fill_states(zs_state *states, const zs_distribution *distribution,
                    const zs_state *meanings);

/* A weight is stored in a nibble at most. It is 0 for a symbol that is not in use, and otherwise
 * one more than the bits by which its code is shorter than the longest. */
enum { ZS_WEIGHTS = 16 };

typedef struct {
    unsigned shortest, longest;
    uint16_t per_length[ZS_LONGEST_CODE + 1];
    uint8_t by_weight[ZS_WEIGHTS][256];
    uint8_t weights[256 + 8]; /* reading takes eight at a time */
} zs_huffman_code;

/* In ascending order. */
BP_INLINE const uint8_t *zs_symbols_of_length(const zs_huffman_code *code, unsigned length) {
    return code->by_weight[code->longest + 1 - length];
}

const char *zs_read_huffman_code(zs_huffman_code *code, zs_input *input);
