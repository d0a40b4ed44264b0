/* The parser on the hash-chain finder; part of parse.h. It puts a match off while the next position
 * has a better one, steps through noise ever faster, and records only the ends of a long match, so
 * that runs do not fill the chains with equal candidates. */
#pragma once

#include "codecs/common/hash_chain.h"

enum { NICE_LENGTH = 256, RECORDED_TAIL = 32 };

BP_INLINE bp_chain_shape lazy_shape(bp_effort effort) {
    return (bp_chain_shape){effort.hash_bits, 16, effort.min_match, MAX_DISTANCE};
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

static uint8_t *parse_lazy(void *memory, const uint8_t *data, size_t size, bp_sink sink,
                           bp_effort effort) {
    bp_hash_chain chain = bp_chain_start(memory, data, size, lazy_shape(effort));
    size_t anchor = 0, last_start = size - LAST_START;
    for (size_t at = 1; at <= last_start;) {
        bp_match match = best_match(&chain, at, 0, effort.depth);
        if (saving(match) <= 0) {
            at += 1 + BP_MIN((at - anchor) >> effort.patience, 30);
            continue;
        }
        while (at < last_start && match.length < NICE_LENGTH) {
            bp_match next = best_match(&chain, at + 1, match.length, effort.depth);
            if (saving(next) <= saving(match))
                break;
            match = next;
            at++;
        }
        size_t back = bp_common_length_before(data + at, data + at - match.distance,
                                              BP_MIN(at - anchor, at - match.distance));
        if (!put_sequence(&sink, data, size, anchor, at - back, match.distance,
                          match.length + back))
            return NULL;
        anchor = at += match.length;
        if (match.length > RECORDED_TAIL && match.distance < RECORDED_TAIL)
            chain.next = BP_MAX(chain.next, at - match.distance - effort.min_match);
    }
    return put_last_literals(sink, data + anchor, size - anchor);
}
