/* What both parsers use. */
#pragma once

#include "codecs/brotli/encoder.h"

enum { WORDS_BELOW = 8 /* a match this long is not compared with words */ };

BP_INLINE size_t reach_at(const br_encoder *encoder, size_t position) {
    return BP_MIN(position, encoder->window);
}

/* Makes the chains ready for this meta-block. Earlier ones that were not parsed stay out. */
BP_INLINE bp_hash_chain resume_chain(br_encoder *encoder) {

    if (!encoder->chain.entries)
        encoder->chain = bp_chain_start(encoder->chain_memory, encoder->data, encoder->length,
                                        encoder->chain_shape);
    bp_hash_chain chain = encoder->chain;
    if (bp_chain_is_narrow(chain.shape))
        __builtin_unreachable();
    chain.shape.min_match =
        encoder->words ? encoder->chain_shape.min_match : encoder->survey.hash_width;

    chain.next = encoder->start;
    return chain;
}

/* Extends encoder->price_sums from position `from` to `to`. */
BP_INLINE void sum_prices(const br_encoder *encoder, size_t from, size_t to) {
    const br_survey *survey = &encoder->survey;
    const br_context_table *contexts = survey->contexts;
    const uint8_t *data = encoder->data;
    uint16_t *sums = encoder->price_sums + (from - encoder->start);
    size_t sum = *sums;
    for (; from < BP_MIN(to, 2); from++)
        *++sums = (uint16_t)(sum += survey->prices[0][data[from]]);
    if (survey->mode == BR_NO_CONTEXTS) {
#pragma GCC unroll 4
        for (; from < to; from++)
            *++sums = (uint16_t)(sum += survey->prices[0][data[from]]);
    }
#pragma GCC unroll 4
    for (; from < to; from++) {
        size_t context = contexts->last[data[from - 1]] | contexts->second_last[data[from - 2]];
        *++sums = (uint16_t)(sum += survey->prices[context][data[from]]);
    }
}

/* The length of the match at a recent distance, or 0 if that is below two. Two bytes must remain.
 */
BP_INLINE size_t recent_length(const uint8_t *here, uint32_t distance, size_t reach, size_t limit) {
    if (distance - 1 >= reach || bp_load16(here) != bp_load16(here - distance))
        return 0;
    return bp_common_length(here, here - distance, limit);
}

/* The match at the distance that br_find_far_distances found for these parts, if it is long. */
BP_INLINE bp_match far_match(const br_encoder *encoder, size_t position) {
    uint32_t distance = encoder->far_distances[(position - encoder->start) / BR_FAR_STRETCH];
    if (BP_LIKELY(distance - 1 >= position))
        return (bp_match){0, 0};
    const uint8_t *here = encoder->data + position;
    size_t length = bp_common_length(here, here - distance, encoder->end - position);
    return (bp_match){length >= 16 ? (uint32_t)length : 0, distance};
}
