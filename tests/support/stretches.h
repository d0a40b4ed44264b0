/* Seeded data in stretches, each of a kind that takes its own path through the codecs. */
#pragma once

#include "codecs/brotli/dictionary.h"
#include "tests/support/check.h"

typedef enum { WALK, SKEWED, REPEATS, NOISE, TEXT, KINDS } data_kind;

/* Writes from `at` on, and returns where it stopped. `draw` picks the stretch's length, which is at
 * most 1 << length_bits, and what it repeats. */
static inline size_t add_stretch(uint8_t *data, size_t at, size_t length, data_kind kind,
                                 unsigned length_bits, uint64_t draw, uint64_t *seed) {
    size_t span = 1 + (draw >> 8) % (2u << (draw >> 24) % length_bits);
    size_t distance = 1 + (draw >> 32) % (1u << (draw >> 56) % 18);
    const uint8_t *words = br_dictionary + br_word_offsets[7] + (draw >> 40) % 1000 * 7;
    uint8_t last = at ? data[at - 1] : 0;
    for (size_t i = 0; i < span && at < length; i++, at++) {
        uint64_t random = next_random(seed);
        if (kind == WALK)
            last += (uint8_t)(random % 5 * (random >> 8 & 3) + (random >> 16 & 7) - 6);
        else if (kind == SKEWED)
            last = (uint8_t)bp_lowest_bit(random | 1u << 20);
        else if (kind == TEXT)
            last = i % 8 == 7 ? ' ' : words[i / 8 % 1024 * 7 + i % 8];
        else
            last = kind == REPEATS && distance <= at ? data[at - distance] : (uint8_t)random;
        data[at] = last;
    }
    return at;
}

/* Stretches of one kind, or of any if `kind` is KINDS. */
static inline uint8_t *make_data(size_t length, data_kind kind, uint64_t *seed) {
    uint8_t *data = exact_buffer(length);
    for (size_t at = 0; at < length;) {
        uint64_t draw = next_random(seed);
        at = kind == KINDS ? add_stretch(data, at, length, draw % KINDS, 13, draw, seed)
                           : add_stretch(data, at, length, kind, 6, draw, seed);
    }
    return data;
}
