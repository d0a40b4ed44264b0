/* Finds runs of one byte with no table and no branch on the data: vector compares give a bit for
 * each byte that equals the one before, and shifts leave the edges of the long runs. */
#pragma once

#include "native/kernels/match_vector.h"

/* A window is the first 56 of 64 bytes. The last 8 only tell whether a run is long enough. */
enum { BP_RUN_WINDOW = 56, BP_RUN_WINDOW_REACH = 64 };

typedef struct {
    uint64_t starts; /* bit i: `min_run` repeats in a row start at byte i */
    uint64_t edges;  /* bit i: `starts` changes at byte i */
} bp_run_window;

/* Bit i tells whether at[i] is a repeat, which means that it equals at[i - 1]. */
BP_INLINE uint64_t bp_repeat_bits(const uint8_t *at) {
    return bp_equal_mask32(at, at - 1) | (uint64_t)bp_equal_mask32(at + 32, at + 31) << 32;
}

BP_INLINE bool bp_ends_in_run(bp_run_window window) {
    return window.starts >> (BP_RUN_WINDOW - 1);
}

/* The window after `previous`, from its repeat bits. `min_run` is 2 to 8. */
BP_INLINE bp_run_window bp_next_run_window(bp_run_window previous, uint64_t repeats,
                                           unsigned min_run) {
    const uint64_t in_window = ((uint64_t)1 << BP_RUN_WINDOW) - 1;
    uint64_t starts = repeats & repeats >> 1;
    starts &= starts >> (BP_MIN(min_run, 4) - 2);
    starts &= starts >> (BP_MAX(min_run, 4) - 4);
    starts &= in_window;
    return (bp_run_window){starts, (starts ^ (2 * starts + bp_ends_in_run(previous))) & in_window};
}

enum { BP_LIST_SLACK = 4 };

/* Appends offset + i for each set bit i. Where the CPU can count bits, the first BP_LIST_SLACK
 * places are written whether they are needed or not, which saves a branch. */
BP_INLINE uint16_t *bp_list_bits(uint16_t *next, size_t offset, uint64_t bits) {
#if defined(__BMI__) && defined(__POPCNT__)
    uint16_t *end = next + __builtin_popcountll(bits);
    for (unsigned i = 0; i < BP_LIST_SLACK; i++, bits &= bits - 1)
        *(volatile uint16_t *)next++ = (uint16_t)(offset + _tzcnt_u64(bits));
    if (BP_LIKELY(!bits))
        return end;
#endif
    for (; bits; bits &= bits - 1)
        *next++ = (uint16_t)(offset + bp_lowest_bit(bits));
    return next;
}

/* Lists two places for each stretch of at least `min_run` repeats: its start, and its end less
 * min_run - 1. Returns how many places that makes, and may write BP_LIST_SLACK more.
 * Reads data[-1]; the length is below 65536. */
static BP_NOINLINE __attribute__((unused)) size_t bp_find_run_edges(uint16_t *edges,
                                                                    const uint8_t *data,
                                                                    size_t length,
                                                                    unsigned min_run) {
    uint16_t *next = edges;
    bp_run_window window = {0};
    size_t at = 0;
    for (; at + BP_RUN_WINDOW_REACH <= length; at += BP_RUN_WINDOW) {
        window = bp_next_run_window(window, bp_repeat_bits(data + at), min_run);
        next = bp_list_bits(next, at, window.edges);
    }
    uint8_t tail[1 + BP_RUN_WINDOW_REACH + BP_RUN_WINDOW] = {0};
    memcpy(tail, data + at - 1, 1 + length - at);
    for (const uint8_t *rest = tail + 1; at < length; at += BP_RUN_WINDOW, rest += BP_RUN_WINDOW) {
        uint64_t repeats = bp_repeat_bits(rest) & (((uint64_t)1 << (length - at)) - 1);
        window = bp_next_run_window(window, repeats, min_run);
        next = bp_list_bits(next, at, window.edges);
    }
    return (size_t)(next - edges);
}
