/* Makes FSE tables and Huffman codes, and their descriptions. */
#pragma once

#include "codecs/common/entropy/bit_reader.h"
#include "codecs/common/entropy/symbol_encoder.h"
#include "codecs/zstd/format.h"

/* Shares out 2^log states, at least one to each symbol with a count. There are at most that many
 * such symbols, and at least one. */
void zs_choose_distribution(zs_distribution *distribution, const uint32_t *counts,
                            unsigned symbol_count, unsigned log);

/* About how many bits the counted symbols take; UINT64_MAX if one of them has no state. */
uint64_t zs_distribution_cost(const zs_distribution *distribution, const uint32_t *counts,
                              unsigned symbol_count);

/* Ends on a byte boundary. */
void zs_write_distribution(bp_bit_writer *writer, const zs_distribution *distribution);

/* Symbols are encoded last to first. A state is held with the table's size added to it. */
typedef struct {
    unsigned log;
    struct {
        uint32_t bits_bias; /* added to a state, it gives the bits to write, times 65536 */
        int16_t next_bias;  /* added to what is left of the state, it gives an index into `next` */
        uint16_t first_state;
    } symbols[ZS_MOST_SYMBOLS];
    uint16_t next[ZS_MOST_STATES];
} zs_fse_encoder;

void zs_build_fse_encoder(zs_fse_encoder *encoder, const zs_distribution *distribution);

/* Puts the bits that lead from a state of `symbol` to `state`, and returns the former. */
BP_INLINE unsigned zs_put_symbol(bp_bit_writer *writer, const zs_fse_encoder *encoder,
                                 unsigned state, size_t symbol) {
    unsigned bits = (state + encoder->symbols[symbol].bits_bias) >> 16;
    bp_put_bits(writer, bp_low_bits(state, bits), bits);
    return encoder->next[(int)(state >> bits) + encoder->symbols[symbol].next_bias];
}

BP_INLINE void zs_write_state(bp_bit_writer *writer, const zs_fse_encoder *encoder,
                              unsigned state) {
    bp_write_bits(writer, bp_low_bits(state, encoder->log), encoder->log);
}

/* A reader finds the end of a bit stream by its last set bit. */
BP_INLINE void zs_end_stream(bp_bit_writer *writer) {
    bp_write_bits(writer, 1, 1);
    bp_align_writer(writer);
}

typedef struct {
    uint8_t lengths[256];
    size_t description_length;
    uint8_t description[ZS_PLAIN_WEIGHTS];
    bp_packed_code codes[256];
} zs_huffman_encoder;

/* Takes the `lengths` of a complete code and describes them. False if the format cannot. */
bool zs_describe_code(zs_huffman_encoder *encoder);

void zs_assign_codes(zs_huffman_encoder *encoder);
