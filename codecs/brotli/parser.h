/* What the match finders and both parsers use. */
#pragma once

#include "codecs/brotli/encoder.h"

/* The longest distance that names earlier data. */
BP_INLINE size_t reach_at(const br_encoder *encoder, size_t position) {
    return BP_MIN(position, encoder->window);
}

enum { COMPARED_AT_ONCE = 32 };

/* The loop of bp_common_length, kept in one place: inlined at every use, it would take most of the
 * parsers' code and of their time to compile. */
static BP_NOINLINE __attribute__((unused)) size_t long_common_length(const uint8_t *a,
                                                                     const uint8_t *b,
                                                                     size_t limit) {
    return bp_common_length(a, b, limit);
}

BP_INLINE size_t common_length(const uint8_t *a, const uint8_t *b, size_t limit) {
    if (BP_LIKELY(limit >= COMPARED_AT_ONCE)) {
        size_t length = bp_equal_prefix32(a, b);
        if (BP_LIKELY(length < COMPARED_AT_ONCE))
            return length;
    }
    return long_common_length(a, b, limit);
}

/* The match at the distance that br_find_far_distances found for this stretch, if it is long. */
BP_INLINE br_match far_match(const br_encoder *encoder, size_t position) {
    enum { SHORTEST = 16 };
    uint32_t distance = encoder->far_distances[(position - encoder->start) / BR_FAR_STRETCH];
    if (BP_LIKELY(distance - 1 >= position))
        return (br_match){0};
    const uint8_t *here = encoder->data + position;
    size_t length = long_common_length(here, here - distance, encoder->end - position);
    return (br_match){.length = length >= SHORTEST ? (uint32_t)length : 0, .distance = distance};
}

BP_INLINE bool is_small_letter(uint8_t byte) {
    return byte >= 'a' && byte <= 'z';
}

BP_INLINE size_t find_words(const br_encoder *encoder, size_t position, size_t longer_than,
                            br_match found[BR_LONGEST_FORM]) {
    const uint8_t *here = encoder->data + position;
    /* Few words begin in the middle of one. */
    if (encoder->level->words != BR_ALL_WORDS && position && is_small_letter(here[-1]) &&
        is_small_letter(here[0]))
        return 0;
    br_word_query query = {.text = here,
                           .limit = encoder->end - position,
                           .longer_than = longer_than,
                           .reach = reach_at(encoder, position),
                           .with_ends = encoder->level->words == BR_ALL_WORDS};
    return br_find_words(encoder->words, &query, found);
}
