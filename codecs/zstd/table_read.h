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

/* What a decoder does in one FSE state: the value is `base` plus `extra_bits` bits of input, and
 * the next state is `next` plus `state_bits` bits. */
typedef struct {
    uint32_t base;
    uint16_t next;
    uint8_t state_bits, extra_bits;
} zs_state;

/* `meanings` holds each symbol's base and extra bits, and zeros in the other fields. */
void zs_fill_states(zs_state *states, const zs_distribution *distribution,
                    const zs_state *meanings);

typedef struct {
    unsigned shortest, longest;
    uint16_t per_length[ZS_LONGEST_CODE + 1];
    uint8_t by_length[ZS_LONGEST_CODE + 1][256]; /* the symbols of each length, ascending */
    uint8_t lengths[256];                        /* of the symbols in use */
} zs_huffman_code;

const char *zs_read_huffman_code(zs_huffman_code *code, zs_input *input);
