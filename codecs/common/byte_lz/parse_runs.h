/* The parser that finds runs alone. It compares a whole window with itself one byte back, reduces
 * that to the edges of long runs by shifts, and lists the edges, so no step waits for the one
 * before. In a window without runs it makes one probe for a long repeat, at a place that the
 * content picks: both copies of a repeat are then probed at the same byte. */
#pragma once

#include "codecs/common/matching/hash_probe.h"
#include "codecs/common/byte_lz/parser.h"

enum {
    MIN_RUN = 6,   /* as a match, after its first byte */
    LOOK_BACK = 8, /* a window is compared together with this many bytes before it */
    WINDOW = 64 - LOOK_BACK,
    SEGMENT = 64 * WINDOW,
    MIN_REPEAT = 16
};

typedef struct {
    uint64_t same;  /* bit i: byte i equals the one before it */
    uint64_t ripe;  /* bit i: so do the MIN_RUN bytes up to byte i */
    uint64_t edges; /* bit i: `ripe` changes at byte i */
} run_window;

BP_INLINE bool ends_in_run(run_window window) {
    return window.ripe >> (WINDOW - 1);
}

/* Reads LOOK_BACK + 1 bytes before `at`. */
BP_INLINE run_window next_window(const uint8_t *at, run_window previous) {
    const uint8_t *from = at - LOOK_BACK;
    uint64_t same =
        bp_equal_mask32(from, from - 1) | (uint64_t)bp_equal_mask32(from + 32, from + 31) << 32;
    uint64_t two = same & same << 1, four = two & two << 2;
    uint64_t ripe = (four & four << (MIN_RUN - 4)) >> LOOK_BACK;
    uint64_t edges = (ripe ^ (ripe << 1 | ends_in_run(previous))) & UINT64_MAX >> LOOK_BACK;
    return (run_window){same >> LOOK_BACK, ripe, edges};
}

/* About how many bytes the runs from `at` to `end` would save. */
BP_INLINE size_t saving_of_runs(const uint8_t *data, size_t at, size_t end) {
    size_t ripe = 0, edges = 0;
    for (run_window window = {0}; at < end; at += WINDOW) {
        window = next_window(data + at, window);
        ripe += (size_t)__builtin_popcountll(window.ripe);
        edges += (size_t)__builtin_popcountll(window.edges);
    }
    /* A run has two edges, is MIN_RUN - 1 bytes longer than its ripe part, and costs 3.5 bytes. */
    return ripe + edges * (2 * (MIN_RUN - 1) - 7) / 4;
}

/* For each run, its first ripe byte and its end. Edges are stored four at a time. */
typedef struct {
    uint32_t edges[2 * SEGMENT / MIN_RUN + 8];
    size_t count;
    size_t end;      /* of the bytes searched */
    size_t distance; /* of a repeat at `end`, or 0 */
    size_t hits;     /* probes that found a match of any length */
} run_list;

BP_INLINE void find_runs(run_list *runs, bp_hash_probe probe, size_t at, size_t end) {
    const uint8_t *data = probe.data;
    uint32_t *edge = runs->edges;
    run_window window = {0};
    runs->distance = runs->hits = 0;
    for (; at < end; at += WINDOW) {
        window = next_window(data + at, window);
        if (window.ripe | window.edges) {
            uint32_t *next = edge + __builtin_popcountll(window.edges);
            uint64_t left = window.edges;
            do {
                for (int i = 0; i < 4; i++, left &= left - 1)
                    *edge++ = (uint32_t)(at + bp_lowest_bit(left | 1ull << 63));
            } while (BP_UNLIKELY(left));
            edge = next;
            continue;
        }
        size_t spot = at + bp_lowest_bit(window.same | 1ull << (WINDOW - 1));
        size_t distance = bp_probe_insert(&probe, spot);
        if (BP_LIKELY(bp_load32(data + spot) != bp_load32(data + spot - distance)) || !distance)
            continue;
        runs->hits++;
        if (bp_equal_prefix32(data + spot, data + spot - distance) >= MIN_REPEAT) {
            runs->distance = distance;
            at = spot;
            break;
        }
    }
    if (ends_in_run(window))
        *edge++ = (uint32_t)at;
    runs->count = (size_t)(edge - runs->edges) / 2;
    runs->end = at;
}

/* Only the first and the last run can go on outside the bytes searched. */
BP_INLINE bool put_runs(parser *state, const run_list *runs) {
    const uint32_t *run = runs->edges, *end = run + 2 * runs->count;
    if (run < end && !put_widened(state, run[0], run[1], 1))
        return false;
    parser local = *state;
    for (run += 2; run + 2 < end; run += 2)
        if (!put_sequence(&local, run[0] - (MIN_RUN - 1), run[1], 1))
            return false;
    *state = local;
    if (run < end && !put_widened(state, run[0], run[1], 1))
        return false;
    return !runs->distance || put_widened(state, runs->end, runs->end, runs->distance);
}
