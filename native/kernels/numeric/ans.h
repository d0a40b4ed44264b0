/* Table-driven asymmetric numeral systems. Eight states take turns on one bit stream, so that
 * their table lookups overlap. Four codes of at most 12 bits fit in one 64-bit load. */
#pragma once

#include "native/kernels/numeric/vector.h"

enum { STATES_PER_WORD = 4 };

/* The newest bits are the lowest, and come first in the stream. */
typedef struct {
    uint8_t *start;
    uint64_t bits;
    unsigned count;
} backward_writer;

BP_INLINE void prepend_bits(backward_writer *writer, uint32_t value, unsigned count) {
    writer->bits = writer->bits << count | lowest_bits(value, count);
    writer->count += count;
}

BP_INLINE void flush_backwards(backward_writer *writer) {
    bp_store64(writer->start - 8, writer->bits << (-writer->count & 63));
    writer->start -= writer->count / 8;
    writer->count %= 8;
}

static uint8_t *ans_encode(uint8_t *end, const uint8_t *symbols, size_t count,
                           const bp_ans_symbol *rules, const uint16_t *next_states, unsigned log) {
    backward_writer writer = {.start = end};
    uint32_t states[BP_ANS_STATES];
    for (size_t s = 0; s < BP_ANS_STATES; s++)
        states[s] = 1u << log;
    for (const uint8_t *at = symbols + count; at > symbols;) {
        at -= BP_ANS_STATES;
#pragma GCC unroll 8
        for (int s = BP_ANS_STATES - 1; s >= 0; s--) {
            const bp_ans_symbol *rule = &rules[at[s]];
            unsigned bit_count = (states[s] + rule->bit_count_bias) >> 16;
            prepend_bits(&writer, states[s], bit_count);
            states[s] = next_states[(states[s] >> bit_count) + (uint32_t)rule->first_state];
            if (s % STATES_PER_WORD == 0)
                flush_backwards(&writer);
        }
    }
#pragma GCC unroll 8
    for (int s = BP_ANS_STATES - 1; s >= 0; s--) {
        prepend_bits(&writer, states[s], log);
        flush_backwards(&writer);
    }
    /* Zeros and then a one fill the first byte. */
    prepend_bits(&writer, 1, 1);
    prepend_bits(&writer, 0, -writer.count % 8);
    flush_backwards(&writer);
    return writer.start;
}

#if defined(__GNUC__) && !defined(__clang__)
/* Gathering the eight symbols into one store costs more than the eight stores. */
__attribute__((optimize("no-tree-vectorize")))
#endif
static size_t ans_decode(uint8_t *symbols, size_t count, const uint32_t *table,
                         uint32_t *first_states, const uint8_t *bytes, size_t length,
                         size_t *first_position) {
    enum { MOST_BYTES_PER_ROUND = 12, LOAD_BYTES = 8 };
    uint32_t states[BP_ANS_STATES];
    for (size_t s = 0; s < BP_ANS_STATES; s++)
        states[s] = first_states[s];
    size_t position = *first_position;
    uint8_t *next = symbols;
    while (position / 8 + LOAD_BYTES <= length) {
        size_t rounds = BP_MIN((length - LOAD_BYTES - position / 8) / MOST_BYTES_PER_ROUND,
                               (count - (size_t)(next - symbols)) / BP_ANS_STATES);
        if (!rounds)
            break;
        for (uint8_t *stop = next + rounds * BP_ANS_STATES; next < stop; next += BP_ANS_STATES) {
#pragma GCC unroll 2
            for (size_t first = 0; first < BP_ANS_STATES; first += STATES_PER_WORD) {
                uint64_t word = bp_load64(bytes + position / 8) >> position % 8;
                uint32_t used = 0;
#pragma GCC unroll 4
                for (size_t s = first; s < first + STATES_PER_WORD; s++) {
                    uint32_t entry = table[states[s]];
                    next[s] = (uint8_t)(entry >> 8);
                    states[s] = (entry >> 16) + (uint32_t)lowest_bits(word, entry);
                    word >>= entry & 63;
                    used += entry;
                }
                position += (uint8_t)used;
            }
        }
    }
    for (size_t s = 0; s < BP_ANS_STATES; s++)
        first_states[s] = states[s];
    *first_position = position;
    return (size_t)(next - symbols);
}
