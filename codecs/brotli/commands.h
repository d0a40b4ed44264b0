/* What a parser makes, and the symbols that stand for it. */
#pragma once

#include "codecs/brotli/format.h"

/* A repeat of earlier data, or a word of the dictionary. */
typedef struct {
    uint32_t length : 27;     /* the bytes that it makes; 0 if there is none */
    uint32_t word_length : 5; /* of the dictionary word before its change; 0 for a repeat */
    uint32_t distance;
} br_match;

/* Literals, then a match or a word. Only the last command of a meta-block may lack both. */
typedef struct {
    uint32_t insert, copy;    /* the bytes that each part makes */
    uint32_t distance_code;   /* a recent code, or br_new_distance */
    uint32_t word_length : 5; /* of the dictionary word before its change; 0 for a match */
    uint32_t distance_extra_bits : 5, distance_extra : 22; /* set with the symbols */
} br_command;

BP_INLINE size_t br_most_commands(size_t length) {
    return length / BR_MIN_COPY + 1;
}

/* The distance code that states a distance in full. */
BP_INLINE uint32_t br_new_distance(size_t distance) {
    return (uint32_t)distance + BR_RECENT_CODES - 1;
}

/* The copy length that the command's symbol states. */
BP_INLINE size_t br_stated_copy(const br_command *command) {
    return command->word_length ? command->word_length : BP_MAX(command->copy, BR_MIN_COPY);
}

/* The result may be 0 or wrap around; a check against the reach rejects both. */
BP_INLINE uint32_t br_recent_distance(const br_recent *recent, unsigned code) {
    return recent->distances[br_recent_age[code]] + (uint32_t)br_recent_offset[code];
}

/* The cheapest code for a distance. */
BP_INLINE uint32_t br_distance_code(const br_recent *recent, uint32_t distance) {
    enum { REACH = 3, SECOND_LAST = BR_CODES_NEAR_LAST - BR_RECENT_DISTANCES, CHEAP_DISTANCE = 8 };
    /* The codes for the last distance less three, up to the last distance plus three. */
    static const uint8_t near_last[2 * REACH + 1] = {8, 6, 4, 0, 5, 7, 9};
    const uint32_t *known = recent->distances;
    uint32_t code = br_new_distance(distance);
    uint32_t last = distance - known[0] + REACH, second = distance - known[1] + REACH;
    if (distance > CHEAP_DISTANCE) { /* a smaller one has a cheap symbol of its own */
        code = second <= 2 * REACH ? near_last[second] + (uint32_t)SECOND_LAST : code;
        code = last <= 2 * REACH ? near_last[last] : code;
    }
    for (uint32_t age = BR_RECENT_DISTANCES; age--;)
        code = distance == known[age] ? age : code;
    return code;
}

BP_INLINE br_recent br_after_distance(const br_recent *recent, uint32_t distance) {
    const uint32_t *known = recent->distances;
    return (br_recent){{distance, known[0], known[1], known[2]}};
}

/* The recent distances after a match. */
BP_INLINE br_recent br_after_match(const br_recent *recent, uint32_t code) {
    if (!code)
        return *recent;
    return br_after_distance(recent, code < BR_RECENT_CODES ? br_recent_distance(recent, code)
                                                            : code - br_new_distance(0));
}

typedef struct {
    uint32_t symbol, extra_bits, extra;
} br_coded_distance;

/* Section 4 of the RFC in reverse, with masks in place of branches. */
BP_INLINE br_coded_distance br_code_distance(uint32_t code, br_distance_layout layout) {
    unsigned postfix = layout.postfix_bits, plain = BR_RECENT_CODES + layout.direct;
    uint32_t biased = BP_MAX(code, plain) - plain + (4u << postfix);
    uint32_t extra_bits = bp_floor_log2(biased) - 1 - postfix, upper = biased >> postfix;
    uint32_t rank = 2 * (extra_bits - 1) + (upper >> extra_bits & 1);
    uint32_t symbol = plain + (rank << postfix) + (biased & ((1u << postfix) - 1));
    uint32_t is_ranged = -(uint32_t)(code >= plain);
    return (br_coded_distance){(symbol & is_ranged) | (code & ~is_ranged), extra_bits & is_ranged,
                               upper & ((1u << extra_bits) - 1) & is_ranged};
}

enum {
    BR_TABULATED_LENGTHS = 2119,  /* the last of them has the last copy code */
    BR_LAST_TABULATED_INSERT = 21 /* the insert code of that length */
};

typedef struct {
    uint8_t insert_codes[BR_TABULATED_LENGTHS], copy_codes[BR_TABULATED_LENGTHS];
    /* By whether the last distance is reused, the insert code and the copy code. */
    uint16_t symbols[2][BR_LENGTH_CODES][BR_LENGTH_CODES];
} br_command_codes;

BP_INLINE unsigned br_insert_code(const br_command_codes *codes, size_t length) {
    if (BP_LIKELY(length < BR_TABULATED_LENGTHS))
        return codes->insert_codes[length];
    const br_range *beyond = br_insert_ranges + BR_LAST_TABULATED_INSERT + 1;
    return (unsigned)BR_LAST_TABULATED_INSERT + (length >= beyond[0].base) +
           (length >= beyond[1].base);
}

BP_INLINE unsigned br_copy_code(const br_command_codes *codes, size_t length) {
    return codes->copy_codes[BP_MIN(length, BR_TABULATED_LENGTHS - 1)];
}
