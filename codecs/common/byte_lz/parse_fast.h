/* The fast parser, which chooses how to parse each segment of a stream.
 *
 * Probing a hash table finds the most, but it is slow: a chain of dependent loads and unpredictable
 * branches. Many planes of an array hold only runs, which are found several times faster, and noise
 * is best skipped.
 *
 * So after probing a segment, the parser estimates what runs alone would have saved there. If the
 * probes did not save enough more to pay for their time, the next segments are searched only for
 * runs; their number doubles each time that probing fails to pay. Where runs save nothing either,
 * a growing number of segments is skipped. Where short matches abound, it probes on a grid. */
#pragma once

#include "codecs/common/byte_lz/parse_grid.h"
#include "codecs/common/byte_lz/parse_runs.h"

enum {
    FIRST_PROBE = LOOK_BACK + 1,
    UNSEARCHED_TAIL = BP_RUN_WINDOW + MEASURED, /* lets windows and matches be read whole */
    MIN_SEGMENT_SAVING = 16,                    /* runs that save fewer bytes allow a skip */
    PROMISING_HITS = 3,                         /* in a segment of runs; they bring probing back */
    PEEK = 4 * BP_RUN_WINDOW,                   /* bytes looked at before skipping to them */
    MIN_PEEK_SAVING = PEEK / 16,                /* runs that save this much there cancel the skip */
    PROBING_PRICE = 40,                         /* the time of a segment's misses, in matches */
    DENSE_MATCHES = 96,          /* a segment with this many matches suits the grid */
    SMALL_SAVING = 16,           /* if on average they save fewer bytes than this */
    SAFE_CREDIT = SEGMENT / 32,  /* with more, the runs are not estimated */
    CREDIT_DECAY = SEGMENT / 128 /* for each segment, so that they soon are again */
};

typedef struct {
    run_list runs;
    uint16_t slots[];
} fast_tables;

static BP_NOINLINE bool run_segment(parser *state, fast_tables *tables, size_t at, size_t end,
                                    bp_effort effort) {
    find_runs(&tables->runs, probe_of(state, tables->slots, effort), at, end);
    return put_runs(state, &tables->runs);
}

BP_INLINE ptrdiff_t saving_since(const parser *now, const parser *before) {
    return (ptrdiff_t)(now->anchor - before->anchor) - (now->sink.at - before->sink.at);
}

typedef struct {
    size_t pause;      /* segments to search only for runs, before probing is tried again */
    size_t next_pause; /* the same, if probing then fails to pay */
    size_t gap;        /* segments to skip if the next one saves nothing */
    ptrdiff_t credit;  /* bytes that probing has lately saved over runs, less its price */
    bool is_dense;     /* whether the last probes found many short matches */
} schedule;

/* Returns how many bytes to skip after a segment of runs. */
BP_INLINE size_t plan_after_runs(schedule *plan, const parser *state, const run_list *runs,
                                 ptrdiff_t saving, bp_effort effort) {
    plan->pause--;
    if (runs->distance || runs->hits >= PROMISING_HITS) {
        plan->pause = plan->gap = 0;
        return 0;
    }
    if (saving >= MIN_SEGMENT_SAVING) {
        plan->gap = 0;
        return 0;
    }
    size_t skip = plan->gap * SEGMENT, last = state->size - UNSEARCHED_TAIL;
    size_t landing = BP_MIN(runs->end + skip + PEEK, last);
    if (skip && estimate_runs(state->data, landing - PEEK, landing).saving >= MIN_PEEK_SAVING) {
        *plan = (schedule){0}; /* another kind of data begins within the gap */
        return 0;
    }
    plan->pause -= BP_MIN(plan->pause, plan->gap / 2);
    plan->gap = BP_MIN(plan->gap + 1, effort.max_gap);
    return skip;
}

BP_INLINE void plan_after_probes(schedule *plan, const parser *state, size_t start, size_t end,
                                 ptrdiff_t saving, ptrdiff_t matches, bp_effort effort) {
    plan->credit -= CREDIT_DECAY;
    if (plan->credit > SAFE_CREDIT)
        return;
    /* Runs take time too: about half as much each as a probed match. */
    run_estimate runs = estimate_runs(state->data, start, end);
    ptrdiff_t extra_matches = matches + PROBING_PRICE - (ptrdiff_t)runs.count / 2;
    plan->credit = BP_MAX(plan->credit, 0) / 2 + saving - (ptrdiff_t)runs.saving -
                   extra_matches * effort.match_price / BP_PRICE_UNIT;
    if (plan->credit < 0) {
        plan->pause = plan->next_pause;
        plan->next_pause = BP_MIN(2 * plan->next_pause + 1, effort.max_pause);
    } else {
        plan->next_pause = plan->gap = 0;
    }
}

/* False if there is no room. */
static bool parse_fast(parser *state, fast_tables *tables, bp_effort effort) {
    clear_slots(tables->slots, effort.hash_bits);
    size_t last = state->size - UNSEARCHED_TAIL;
    schedule plan = {0};
    for (size_t at = FIRST_PROBE; at < last; at = BP_MAX(at, state->anchor)) {
        size_t start = at, end = BP_MIN(at + SEGMENT, last);
        parser before = *state;
        if (plan.pause) {
            if (!run_segment(state, tables, start, end, effort))
                return false;
            at = tables->runs.end +
                 plan_after_runs(&plan, state, &tables->runs, saving_since(state, &before), effort);
            continue;
        }
        size_t probed_to = end;
        ptrdiff_t matches = plan.is_dense && end + GRID_STRETCH < last
                                ? grid_segment(state, tables->slots, start, &probed_to, effort)
                                : probe_segment(state, tables->slots, start, end, effort);
        if (matches < 0)
            return false;
        at = BP_MAX(probed_to, state->anchor);
        ptrdiff_t saving = saving_since(state, &before);
        plan.is_dense =
            effort.uses_grid && matches >= DENSE_MATCHES && saving < matches * SMALL_SAVING;
        if (effort.max_pause && at <= end + SEGMENT)
            plan_after_probes(&plan, state, start, BP_MIN(at, last), saving, matches, effort);
    }
    /* A run at the very end, such as padding, is worth one look. */
    size_t stop = state->size - LAST_START;
    return stop <= state->anchor || put_widened(state, stop, stop, 1);
}
