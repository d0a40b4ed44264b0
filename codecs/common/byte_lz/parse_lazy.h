/* The parser on the hash-chain finder. It takes a match only if the next position has no better
 * one, and lengthens its step with each miss. Of a long run it records only the end, so that the
 * chains do not fill with equal candidates. */
#pragma once

#include "codecs/common/matching/hash_chain.h"
#include "codecs/common/byte_lz/parser.h"

enum {
    NICE_LENGTH = 256,  /* a match this long ends the search */
    RECORDED_TAIL = 32, /* a longer match at a shorter distance counts as a run */
    MAX_STEP = 31 * BP_STEP_UNIT,
    WINDOW_BITS = 16
};

BP_INLINE bp_chain_shape lazy_shape(bp_effort effort) {
    return (bp_chain_shape){.hash_bits = effort.hash_bits,
                            .window_bits = WINDOW_BITS,
                            .min_match = effort.hash_width,
                            .max_distance = MAX_DISTANCE};
}

BP_INLINE ptrdiff_t saving(bp_match match) {
    return (ptrdiff_t)match.length - (ptrdiff_t)match_cost(match.distance);
}

/* The match that saves most, which need not be the longest where far ones cost more. */
BP_INLINE bp_match best_match(bp_hash_chain *chain, size_t at, size_t longer_than, unsigned depth) {
    bp_match found[8], best = {0, 0};
    bp_chain_search search = {chain->length - LAST_LITERALS - at, longer_than, NICE_LENGTH, depth};
    size_t count = bp_chain_find_all(chain, at, search, found, BP_COUNT(found));
    for (size_t i = 0; i < count; i++)
        if (saving(found[i]) > saving(best))
            best = found[i];
    return best;
}

static bool parse_lazy(parser *state, void *memory, bp_effort effort) {
    const uint8_t *data = state->data;
    size_t size = state->size;
    bp_hash_chain chain = bp_chain_start(memory, data, size, lazy_shape(effort));
    size_t step = effort.first_step, last_start = size - LAST_START;
    for (size_t at = 1; at <= last_start;) {
        bp_match match = best_match(&chain, at, 0, effort.depth);
        if (saving(match) <= 0) {
            at += next_step(&step, effort);
            step = BP_MIN(step, MAX_STEP);
            continue;
        }
        while (at < last_start && match.length < NICE_LENGTH) {
            bp_match next = best_match(&chain, at + 1, match.length, effort.depth);
            if (saving(next) <= saving(match))
                break;
            match = next;
            at++;
        }
        if (!put_widened(state, at, at + match.length, match.distance))
            return false;
        at = state->anchor;
        step = effort.first_step;
        if (match.length > RECORDED_TAIL && match.distance < RECORDED_TAIL)
            chain.next = BP_MAX(chain.next, at - match.distance - effort.hash_width);
    }
    return true;
}
