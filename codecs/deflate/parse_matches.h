/* The parsers that search for matches. In a skewed plane a literal may cost a single bit, so a
 * match is taken only if it costs less than the literals that it replaces. */
#pragma once

#include "codecs/common/matching/hash_probe.h"
#include "codecs/deflate/parser.h"

enum {
    LAST_START = 8,     /* from the end, so that hashes and costs can read a whole word */
    RECORDED_TAIL = 16, /* of a run; the rest stays out of the hash chains */
    LONGEST_SERIES = 8 * DEFLATE_MAX_MATCH, /* measured at once, and written as several matches */
    MOST_SKIPPED = 30,                      /* bytes between two probes */
    RUN_BONUS = 4, /* bytes by which a run may be shorter than a far match and still be cheaper */
    BITS_PER_BYTE = 4, /* of distance, that a byte more of match is worth */
    WAITING_BITS = 2   /* that a later match must gain, for the literal that it leaves */
};

BP_INLINE bool match_pays(const deflate_costs *costs, const uint8_t *at, bp_match match) {
    if (match.length >= costs->sure_length)
        return true;
    /* The cost of the first eight bytes is scaled to the whole match. In a shorter match the others
     * are shifted out, and the cost of the zeros in their place is taken off again. */
    unsigned counted = BP_MIN(match.length, 8), sum = 0;
    uint64_t word = bp_load64(at) << (64 - 8 * counted);
    for (unsigned i = 0; i < 8; i++)
        sum += costs->literals[word >> 8 * i & 255];
    sum -= (8 - counted) * costs->literals[0];
    return sum * match.length > match_cost(costs, match.distance) * counted;
}

typedef struct {
    const uint8_t *data, *end;
    uint16_t *tokens;
    size_t anchor; /* the first byte not yet in tokens */
} token_sink;

BP_INLINE token_sink open_sink(const deflate_parser *parser) {
    return (token_sink){parser->data, parser->data + parser->end, parser->tokens, parser->position};
}

/* Where this step's matches must start before. */
BP_INLINE size_t step_limit(const deflate_parser *parser) {
    return BP_MIN(parser->position + PARSE_STEP, BP_MAX(parser->end, LAST_START) - LAST_START);
}

BP_INLINE void close_sink(deflate_parser *parser, token_sink sink) {
    size_t end = BP_MAX(BP_MIN(parser->position + PARSE_STEP, parser->end), sink.anchor);
    parser->tokens =
        put_literals(sink.tokens, sink.data + sink.anchor, end - sink.anchor, sink.end);
    parser->position = end;
}

/* Moves the start of a match at `at` back over the pending literals that it also covers. */
BP_INLINE size_t extend_back(const token_sink *sink, size_t at, bp_match *match) {
    size_t most = BP_MIN(at - sink->anchor, at - match->distance);
    const uint8_t *here = sink->data + at, *there = here - match->distance;
    uint64_t difference =
        at >= match->distance + 8 ? bp_load64(here - 8) ^ bp_load64(there - 8) : 0;
    size_t back = BP_LIKELY(difference) ? BP_MIN((size_t)__builtin_clzll(difference) / 8, most)
                                        : bp_common_length_before(here, there, most);
    match->length += (uint32_t)back;
    return at - back;
}

BP_INLINE void put_sequence(token_sink *sink, size_t start, bp_match match) {
    uint16_t *tokens =
        put_literals(sink->tokens, sink->data + sink->anchor, start - sink->anchor, sink->end);
    sink->tokens = put_long_match(tokens, match.length, match.distance);
    sink->anchor = start + match.length;
}

/* The step grows with the distance from the last match. */
BP_INLINE size_t next_try(size_t at, size_t anchor, unsigned patience) {
    return at + 1 + BP_MIN((at - anchor) >> patience, MOST_SKIPPED);
}

/* Records positions from `at` on until one has four bytes in common with its candidate, and returns
 * it; or returns `limit` or more. A loop of its own, so that its values stay in registers. */
BP_INLINE size_t find_candidate(const bp_hash_probe *probe, size_t at, size_t anchor, size_t limit,
                                unsigned patience, size_t *distance) {
    for (; at < limit; at = next_try(at, anchor, patience)) {
        const uint8_t *here = probe->data + at;
        *distance = bp_probe_insert(probe, at);
        if (bp_load32(here) == bp_load32(here - *distance) && *distance - 1 < DEFLATE_WINDOW)
            break;
    }
    return at;
}

BP_INLINE void parse_fast(deflate_parser *parser) {
    bp_hash_probe probe = {parser->chain.entries, parser->data, parser->chain.shape.hash_bits,
                           parser->chain.shape.min_match};
    token_sink sink = open_sink(parser);
    size_t limit = step_limit(parser), end = parser->end, at = parser->position, distance = 0;
    unsigned patience = parser->effort->patience;
    while ((at = find_candidate(&probe, at, sink.anchor, limit, patience, &distance)) < limit) {
        const uint8_t *here = sink.data + at;
        size_t most = BP_MIN(end - at, LONGEST_SERIES), start = at;
        bp_match match = {(uint32_t)bp_common_length(here, here - distance, most),
                          (uint32_t)distance};
        /* In a run, the table offers an earlier run. Distance 1 is cheaper, and often goes further.
         */
        if (bp_load32(here) == bp_load32(here + 1)) {
            size_t run = bp_common_length(here + 1, here, most - 1);
            if (run + RUN_BONUS >= match.length) {
                match = (bp_match){(uint32_t)run, 1};
                start++;
            }
        }
        start = extend_back(&sink, start, &match);
        if (!match_pays(&parser->costs, sink.data + BP_MIN(start, at), match)) {
            at++;
            continue;
        }
        put_sequence(&sink, start, match);
        if (sink.anchor < limit) {
            bp_probe_insert(&probe, at + 1);
            bp_probe_insert(&probe, sink.anchor - 2);
            bp_probe_insert(&probe, sink.anchor - 1);
        }
        at = sink.anchor;
    }
    close_sink(parser, sink);
}

BP_INLINE bp_match find_match(bp_hash_chain *chain, size_t at, size_t longer_than,
                              size_t nice_length, unsigned depth) {
    size_t most = BP_MIN(chain->length - at, DEFLATE_MAX_MATCH);
    return bp_chain_find(chain, at, (bp_chain_search){most, longer_than, nice_length, depth});
}

BP_INLINE int match_score(bp_match match) {
    return BITS_PER_BYTE * (int)match.length - (int)bp_floor_log2(match.distance);
}

BP_INLINE void parse_lazy(deflate_parser *parser) {
    bp_hash_chain chain = parser->chain;
    chain.shape.window_bits = DEFLATE_WINDOW_BITS;
    chain.shape.max_distance = DEFLATE_WINDOW - 1;
    token_sink sink = open_sink(parser);
    size_t limit = step_limit(parser);
    deflate_effort effort = *parser->effort;
    for (size_t at = BP_MAX(parser->position, chain.next); at < limit;) {
        bp_match match = find_match(&chain, at, 0, effort.nice_length, effort.depth);
        if (!match.length || !match_pays(&parser->costs, sink.data + at, match)) {
            at = next_try(at, sink.anchor, effort.patience);
            continue;
        }
        while (match.length < effort.lazy_length && at + 1 < limit) {
            bp_match next = find_match(&chain, at + 1, match.length - 1, effort.nice_length,
                                       (effort.depth + 1u) / 2);
            if (!next.length || match_score(next) <= match_score(match) + WAITING_BITS)
                break;
            match = next;
            at++;
        }
        size_t start = extend_back(&sink, at, &match);
        put_sequence(&sink, start, match);
        at = sink.anchor;
        /* A run would fill its chain with equal candidates. */
        if (match.length > 2 * RECORDED_TAIL && match.distance < RECORDED_TAIL)
            chain.next = BP_MAX(chain.next, at - RECORDED_TAIL);
    }
    parser->chain = chain;
    close_sink(parser, sink);
}
