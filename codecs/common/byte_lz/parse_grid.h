/* The parser for segments that are full of short matches.
 *
 * There, the greedy parser mostly waits: each probe needs the end of the match before it, and
 * whether it hits cannot be predicted. This parser first probes every fourth byte of a stretch, so
 * that the probes overlap in time, and notes the hits in a mask. Then it goes from hit to hit with
 * no branch. It finds only distances that are multiples of four, which matters little where most
 * matches are chance ones. */
#pragma once

#include "codecs/common/byte_lz/parse_probing.h"

enum {
    GRID_STEP = 4,
    GRID_POINTS = 64,
    GRID_STRETCH = GRID_STEP * GRID_POINTS,
    MIN_GRID_MATCH = 6
};

/* Returns which points have a match, the first point in the highest bit. */
static BP_NOINLINE uint64_t probe_grid(uint16_t distances[GRID_POINTS], const parser *state,
                                       uint16_t *slots, size_t at, bp_effort effort) {
    bp_hash_probe probe = probe_of(state, slots, effort);
    uint64_t hits = 0;
#pragma GCC unroll 4
    for (size_t point = 0; point < GRID_POINTS; point++, at += GRID_STEP) {
        size_t distance = bp_probe_insert(&probe, at);
        uint64_t difference = bp_load64(probe.data + at) ^ bp_load64(probe.data + at - distance);
        hits = 2 * hits + !(difference << (64 - 8 * MIN_GRID_MATCH));
        distances[point] = (uint16_t)distance;
    }
    return hits;
}

/* As probe_segment, but it probes up to GRID_STRETCH bytes past *end, and moves *end there. */
static BP_NOINLINE ptrdiff_t grid_segment(parser *shared, uint16_t *slots, size_t at, size_t *end,
                                          bp_effort effort) {
    parser state = *shared;
    ptrdiff_t matches = 0;
    for (; at < *end; at = BP_MAX(at + GRID_STRETCH, state.anchor)) {
        uint16_t distances[GRID_POINTS];
        uint64_t hits = probe_grid(distances, shared, slots, at, effort);
        for (uint64_t left = hits; left;) {
            size_t point = (size_t)__builtin_clzll(left), distance = distances[point];
            size_t start = at + GRID_STEP * point;
            const uint8_t *here = state.data + start;
            size_t stop = start + bp_equal_prefix32(here, here - distance);
            if (BP_UNLIKELY(stop - start == MEASURED)) {
                if (!distance) {
                    left &= UINT64_MAX >> 1 >> point;
                    continue;
                }
                stop = extend_forwards(&state, stop, distance);
            }
            start -= short_extension_back(&state, start, distance);
            if (!put_sequence(&state, start, stop, distance))
                return -1;
            matches++;
            size_t next_point = bp_ceil_div(stop - at, GRID_STEP);
            if (next_point >= GRID_POINTS)
                break;
            left = hits & UINT64_MAX >> next_point;
        }
    }
    *shared = state;
    *end = at;
    return matches;
}
