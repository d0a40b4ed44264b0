/* The parser that finds only runs of one byte. In a window without runs it also makes one probe for
 * a long match. The content picks the place of that probe, so both copies of a stretch are probed
 * at the same byte, wherever the windows fall. */
#pragma once

#include "codecs/common/byte_lz/parser.h"
#include "codecs/common/matching/hash_probe.h"
#include "codecs/common/matching/run_edges.h"

enum {
    MIN_RUN = 6,                  /* repeats, after the first byte */
    SEGMENT = 64 * BP_RUN_WINDOW, /* bytes that are parsed in one way */
    MIN_SPOTTED_MATCH = 16        /* a probe that finds this much ends the segment */
};

typedef struct {
    size_t count;
    size_t saving; /* in bytes */
} run_estimate;

/* What the runs from `at` to `end` would give, without writing them. */
BP_INLINE run_estimate estimate_runs(const uint8_t *data, size_t at, size_t end) {
    size_t starts = 0, edges = 0;
    for (bp_run_window window = {0}; at < end; at += BP_RUN_WINDOW) {
        window = bp_next_run_window(window, bp_repeat_bits(data + at), MIN_RUN);
        starts += (size_t)__builtin_popcountll(window.starts);
        edges += (size_t)__builtin_popcountll(window.edges);
    }
    /* A run has MIN_RUN - 1 more bytes than starts, and takes about 3.5 bytes to write. */
    size_t count = edges / 2;
    return (run_estimate){count, starts + count * (MIN_RUN - 1) - count * 7 / 2};
}

typedef struct {
    uint16_t edges[2 * SEGMENT / MIN_RUN + BP_LIST_SLACK]; /* as bp_find_run_edges lists them */
    size_t count;                                          /* of runs */
    size_t start, end;                                     /* of the bytes searched */
    size_t distance;                                       /* of a long match at `end`, or 0 */
    size_t hits; /* probes that found a match of any length */
} run_list;

BP_INLINE void find_runs(run_list *runs, bp_hash_probe probe, size_t start, size_t end) {
    const uint8_t *data = probe.data;
    uint16_t *edge = runs->edges;
    bp_run_window window = {0};
    runs->distance = runs->hits = 0;
    size_t at = start;
    for (; at < end; at += BP_RUN_WINDOW) {
        uint64_t repeats = bp_repeat_bits(data + at);
        window = bp_next_run_window(window, repeats, MIN_RUN);
        if (window.starts | window.edges) {
            edge = bp_list_bits(edge, at - start, window.edges);
            continue;
        }
        size_t spot = at + bp_lowest_bit(repeats | 1ull << (BP_RUN_WINDOW - 1));
        size_t distance = bp_probe_insert(&probe, spot);
        if (BP_LIKELY(bp_load32(data + spot) != bp_load32(data + spot - distance)) || !distance)
            continue;
        runs->hits++;
        if (bp_equal_prefix32(data + spot, data + spot - distance) >= MIN_SPOTTED_MATCH) {
            runs->distance = distance;
            at = spot;
            break;
        }
    }
    if (bp_ends_in_run(window))
        *edge++ = (uint16_t)(at - start);
    runs->count = (size_t)(edge - runs->edges) / 2;
    runs->start = start;
    runs->end = at;
}

/* False if there is no room. Only the first and the last run can go on outside the segment. */
BP_INLINE bool put_runs(parser *state, const run_list *runs) {
    const uint16_t *run = runs->edges, *end = run + 2 * runs->count;
    size_t to_start = runs->start, to_stop = runs->start + MIN_RUN - 1;
    if (run < end && !put_widened(state, run[0] + to_start, run[1] + to_stop, 1))
        return false;
    parser local = *state;
    for (run += 2; run + 2 < end; run += 2)
        if (!put_sequence(&local, run[0] + to_start, run[1] + to_stop, 1))
            return false;
    *state = local;
    if (run < end && !put_widened(state, run[0] + to_start, run[1] + to_stop, 1))
        return false;
    size_t spot = BP_MAX(runs->end, state->anchor);
    return !runs->distance || put_widened(state, spot, spot, runs->distance);
}
