/* The fast parser. Probing a hash table is a chain of dependent loads and unpredictable branches,
 * and many planes of an array hold little besides runs, or nothing at all. So the stream is taken
 * in segments: after probing one, the parser counts what runs alone would have saved there, and if
 * the probes did not earn their time it rests from them for ever longer. Where even runs save
 * nothing it skips ahead, which is what makes noise nearly free. */
#pragma once

#include "codecs/common/parse_runs.h"

enum {
    FIRST_PROBE = LOOK_BACK + 1,
    UNSEARCHED_TAIL = WINDOW + 32, /* lets windows and matches be read in whole vectors */
    MIN_PROBED_SAVING = 2,         /* of one match */
    MIN_SEGMENT_SAVING = 16,
    PROBING_PRICE = 40 /* of a segment's misses, in matches */
};

typedef struct {
    run_list runs;
    uint16_t slots[];
} fast_tables;

/* Finishes a match of 32 bytes or more. A run that is no shorter wins: it decodes faster. */
BP_INLINE size_t long_match_stop(const parser *state, size_t *start, size_t *distance) {
    size_t at = *start, limit = state->size - LAST_LITERALS - at;
    const uint8_t *here = state->data + at;
    size_t length = 32 + bp_common_length(here + 32, here + 32 - *distance, limit - 32);
    if (*distance == 1 || bp_load64(here) != bp_load64(here + 1))
        return at + length;
    size_t run = 1 + bp_common_length(here + 1, here, limit - 1);
    if (run + (*distance < 32) <= length)
        return at + length;
    *start = at + 1;
    *distance = 1;
    return at + run;
}

/* Takes matches greedily from `at` to `end`. Returns their count, or -1 if there is no room. */
static BP_NOINLINE ptrdiff_t probe_segment(parser *shared, uint16_t *slots, size_t at, size_t end,
                                           bp_effort effort) {
    parser state = *shared;
    const uint8_t *data = state.data;
    bp_hash_probe probe = {slots, data, effort.hash_bits, BP_MAX(effort.hash_width, 5)};
    ptrdiff_t matches = 0;
    for (size_t step = effort.first_step; at < end;) {
        size_t distance = bp_probe_insert(&probe, at);
        if (bp_load32(data + at) != bp_load32(data + at - distance) ||
            BP_UNLIKELY(distance - 1 >= at - 8)) {
            at += next_step(&step, effort);
            continue;
        }
        size_t start = at, stop = at + bp_equal_prefix32(data + at, data + at - distance);
        if (BP_UNLIKELY(stop - at == 32))
            stop = long_match_stop(&state, &start, &distance);

        const uint8_t *here = data + start, *there = here - distance;
        uint64_t difference = bp_load64(here - 8) ^ bp_load64(there - 8);
        size_t back = BP_MIN((size_t)__builtin_clzll(difference | 1) / 8, start - state.anchor);
        if (BP_UNLIKELY(back == 7))
            back = bp_common_length_before(here, there,
                                           BP_MIN(start - state.anchor, start - distance));
        start -= back;
        if (BP_UNLIKELY(stop - start < match_cost(distance) + MIN_PROBED_SAVING)) {
            at += next_step(&step, effort);
            continue;
        }
        if (!put_sequence(&state, start, stop, distance))
            return -1;
        matches++;
        at = stop;
        step = effort.first_step;
        /* The bytes across a match's end tend to come again, and no probe starts there. */
        if (at < end)
            bp_probe_insert(&probe, at - 2);
    }
    *shared = state;
    return matches;
}

static BP_NOINLINE bool run_segment(parser *state, fast_tables *tables, size_t at, size_t end,
                                    bp_effort effort) {
    bp_hash_probe probe = {tables->slots, state->data, effort.hash_bits,
                           BP_MAX(effort.hash_width, 5)};
    find_runs(&tables->runs, probe, at, end);
    return put_runs(state, &tables->runs);
}

BP_INLINE ptrdiff_t saving_since(const parser *now, const parser *before) {
    return (ptrdiff_t)(now->anchor - before->anchor) - (now->sink.at - before->sink.at);
}

static bool parse_fast(parser *state, fast_tables *tables, bp_effort effort) {
    bp_probe_start(tables->slots, state->data, effort.hash_bits, effort.hash_width);
    size_t last = state->size - UNSEARCHED_TAIL, rest = 0, next_rest = 0, gap = 0;
    ptrdiff_t credit = 0; /* bytes that probing has lately saved over runs, less its price */
    for (size_t at = FIRST_PROBE; at < last; at = BP_MAX(at, state->anchor)) {
        size_t start = at, end = BP_MIN(at + SEGMENT, last);
        parser before = *state;
        if (rest) {
            if (!run_segment(state, tables, start, end, effort))
                return false;
            bool barren = saving_since(state, &before) < MIN_SEGMENT_SAVING;
            at = tables->runs.end + (barren ? gap * SEGMENT : 0);
            rest = tables->runs.distance ? 0 : rest - BP_MIN(rest, 1 + gap / 2);
            gap = barren ? BP_MIN(gap + 1, effort.max_gap) : 0;
            continue;
        }
        ptrdiff_t matches = probe_segment(state, tables->slots, start, end, effort);
        if (matches < 0)
            return false;
        at = BP_MAX(end, state->anchor);
        ptrdiff_t price = (matches + PROBING_PRICE) * effort.match_price / 4;
        if (at > end + SEGMENT || !effort.max_rest || (credit -= SEGMENT / 128) > SEGMENT / 32)
            continue;
        credit = BP_MAX(credit, 0) / 2 + saving_since(state, &before) - price -
                 (ptrdiff_t)saving_of_runs(state->data, start, BP_MIN(at, last));
        if (credit < 0) {
            rest = next_rest;
            next_rest = BP_MIN(2 * next_rest + 1, effort.max_rest);
        } else {
            next_rest = gap = 0;
        }
    }
    /* A run at the very end, such as padding, is worth one look. */
    size_t stop = state->size - LAST_START;
    return stop <= state->anchor || put_widened(state, stop, stop, 1);
}
