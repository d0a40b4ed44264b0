/* The greedy parser on the single-probe finder; part of parse.h. */
#pragma once

#include "codecs/common/hash_probe.h"

static uint8_t *parse_fast(void *memory, const uint8_t *data, size_t size, bp_sink sink,
                           bp_effort effort) {
    bp_hash_probe probe = bp_probe_start(memory, data, effort.hash_bits, effort.min_match);
    size_t anchor = 0, last_start = size - LAST_START, match_end = size - LAST_LITERALS;
    for (size_t at = 1; at <= last_start;) {
        bp_match match = bp_probe_find(&probe, at, match_end - at, MAX_DISTANCE);
        if (match.length <= match_cost(match.distance)) {
            at += 1 + BP_MIN((at - anchor) >> effort.patience, 62);
            continue;
        }
        size_t back = bp_common_length_before(data + at, data + at - match.distance,
                                              BP_MIN(at - anchor, at - match.distance));
        if (!put_sequence(&sink, data, size, anchor, at - back, match.distance,
                          match.length + back))
            return NULL;
        anchor = at += match.length;
    }
    return put_last_literals(sink, data + anchor, size - anchor);
}
