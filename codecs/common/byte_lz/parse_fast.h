/* The fast parser. Probing a hash table is a chain of dependent loads and unpredictable branches,
 * and many planes of an array hold little besides runs, or nothing at all. So the stream is taken
 * in segments: after probing one, the parser counts what runs alone would have saved there, and if
 * the probes did not earn their time it rests from them for ever longer. Where even runs save
 * nothing it skips ahead, which is what makes noise nearly free. */
#pragma once

#include "codecs/common/byte_lz/parse_runs.h"

enum {
    FIRST_PROBE = LOOK_BACK + 1,
    UNSEARCHED_TAIL = WINDOW + 32, /* lets windows and matches be read in whole vectors */
    MIN_PROBED_SAVING = 2,         /* of one match */
    MIN_SEGMENT_SAVING = 16,
    PROMISING_HITS = 3, /* in a segment of runs; they end the rest */
    PEEK = 4 * WINDOW,  /* bytes looked at before skipping to them */
    PROBING_PRICE = 40  /* of a segment's misses, in matches */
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

/* When to probe, when to look for runs alone, and when to skip; counted in segments. */
typedef struct {
    size_t rest;      /* until probing is tried again */
    size_t next_rest; /* if it then fails to pay */
    size_t gap;       /* to skip if the next segment saves nothing */
    ptrdiff_t credit; /* bytes that probing has lately saved over runs, less its price */
} schedule;

/* Returns how many bytes to skip after a segment of runs. */
BP_INLINE size_t plan_after_runs(schedule *plan, const parser *state, const run_list *runs,
                                 ptrdiff_t saving, bp_effort effort) {
    plan->rest--;
    if (runs->distance || runs->hits >= PROMISING_HITS) {
        plan->rest = plan->gap = 0;
        return 0;
    }
    if (saving >= MIN_SEGMENT_SAVING) {
        plan->gap = 0;
        return 0;
    }
    size_t skip = plan->gap * SEGMENT, last = state->size - UNSEARCHED_TAIL;
    size_t landing = BP_MIN(runs->end + skip + PEEK, last);
    if (skip && saving_of_runs(state->data, landing - PEEK, landing) >= PEEK / 16) {
        *plan = (schedule){0}; /* another kind of data begins within the gap */
        return 0;
    }
    plan->rest -= BP_MIN(plan->rest, plan->gap / 2);
    plan->gap = BP_MIN(plan->gap + 1, effort.max_gap);
    return skip;
}

BP_INLINE void plan_after_probes(schedule *plan, const parser *state, size_t start, size_t end,
                                 ptrdiff_t saving, ptrdiff_t matches, bp_effort effort) {
    /* While probing is well ahead, the runs are counted only now and then. */
    plan->credit -= SEGMENT / 128;
    if (plan->credit > SEGMENT / 32)
        return;
    ptrdiff_t price = (matches + PROBING_PRICE) * effort.match_price / 4;
    plan->credit = BP_MAX(plan->credit, 0) / 2 + saving - price -
                   (ptrdiff_t)saving_of_runs(state->data, start, end);
    if (plan->credit < 0) {
        plan->rest = plan->next_rest;
        plan->next_rest = BP_MIN(2 * plan->next_rest + 1, effort.max_rest);
    } else {
        plan->next_rest = plan->gap = 0;
    }
}

static bool parse_fast(parser *state, fast_tables *tables, bp_effort effort) {
    bp_probe_start(tables->slots, state->data, effort.hash_bits, effort.hash_width);
    size_t last = state->size - UNSEARCHED_TAIL;
    schedule plan = {0};
    for (size_t at = FIRST_PROBE; at < last; at = BP_MAX(at, state->anchor)) {
        size_t start = at, end = BP_MIN(at + SEGMENT, last);
        parser before = *state;
        if (plan.rest) {
            if (!run_segment(state, tables, start, end, effort))
                return false;
            at = tables->runs.end +
                 plan_after_runs(&plan, state, &tables->runs, saving_since(state, &before), effort);
            continue;
        }
        ptrdiff_t matches = probe_segment(state, tables->slots, start, end, effort);
        if (matches < 0)
            return false;
        at = BP_MAX(end, state->anchor);
        if (effort.max_rest && at <= end + SEGMENT)
            plan_after_probes(&plan, state, start, BP_MIN(at, last), saving_since(state, &before),
                              matches, effort);
    }
    /* A run at the very end, such as padding, is worth one look. */
    size_t stop = state->size - LAST_START;
    return stop <= state->anchor || put_widened(state, stop, stop, 1);
}
