/* The greedy parser: it probes a hash table and takes the first match that it finds. */
#pragma once

#include "codecs/common/byte_lz/parser.h"
#include "codecs/common/matching/hash_probe.h"

enum {
    LOOK_BACK = 8, /* a match is extended backwards by one load of this many bytes */
    MEASURED = 32, /* and forwards by one compare of this many */
    MIN_PROBED_SAVING = 2,
    LONG_RUN = 16, /* a match inside a run of this many bytes is compared with others */
    VERY_LONG_RUN = 128
};

/* Every slot starts at LOOK_BACK, so that no candidate is too near the start to be extended. */
BP_INLINE void clear_slots(uint16_t *slots, unsigned hash_bits) {
    for (size_t i = 0; i < (size_t)1 << hash_bits; i++)
        slots[i] = LOOK_BACK;
}

BP_INLINE bp_hash_probe probe_of(const parser *state, uint16_t *slots, bp_effort effort) {
    /* The bound tells the compiler which kind of hash this is. */
    return (bp_hash_probe){slots, state->data, effort.hash_bits, BP_MAX(effort.hash_width, 5)};
}

/* As extension_back, but at most LOOK_BACK - 1, and with no branch. */
BP_INLINE size_t short_extension_back(const parser *state, size_t start, size_t distance) {
    const uint8_t *before = state->data + start - LOOK_BACK;
    uint64_t difference = bp_load64(before) ^ bp_load64(before - distance);
    return BP_MIN((size_t)__builtin_clzll(difference | 1) / 8, start - state->anchor);
}

typedef struct {
    size_t start, stop, distance;
} placed_match;

/* Improves a match that starts in a run. The table offers the latest run of the same byte, which
 * may be shorter, or be followed by other bytes. In labels and masks, a run that ends in the same
 * way usually goes on in the same way, so the end of the run is looked up too. Failing that, the
 * run itself is taken if it is longer. `end` is how far probes may go. */
BP_INLINE placed_match match_in_run(const bp_hash_probe *probe, size_t at, size_t distance,
                                    size_t limit, size_t end) {
    const uint8_t *here = probe->data + at;
    size_t run = 1 + bp_common_length(here + 1, here, limit - 1), length = 0;
    /* Measuring a long run again is worth it only for a match that may go beyond it. */
    if (run < VERY_LONG_RUN || distance == 1 || here[run] == (here - distance)[run])
        length = bp_common_length(here, here - distance, limit);
    if (length <= run && at + run < end) {
        size_t other = bp_probe_insert(probe, at + run - 2);
        if (other - 1 < at - LOOK_BACK && here[run] == (here - other)[run]) {
            size_t other_length = bp_common_length(here, here - other, limit);
            if (other_length > run)
                return (placed_match){at, at + other_length, other};
        }
    }
    /* A run decodes faster than a near match of the same length. */
    if (distance != 1 && run + (distance < MEASURED) > length)
        return (placed_match){at + 1, at + run, 1};
    return (placed_match){at, at + length, distance};
}

/* The match at `at`, of which four bytes are known to be equal, extended both ways. */
BP_INLINE placed_match measure_match(const parser *state, const bp_hash_probe *probe, size_t at,
                                     size_t distance, size_t end) {
    const uint8_t *here = state->data + at;
    size_t length = bp_equal_prefix32(here, here - distance);
    placed_match match = {at, at + length, distance};
    if (BP_UNLIKELY(bp_equal_prefix32(here, here + 1) + 1 >= BP_MAX(length, LONG_RUN)))
        match = match_in_run(probe, at, distance, state->size - LAST_LITERALS - at, end);
    else if (BP_UNLIKELY(length == MEASURED))
        match.stop = extend_forwards(state, match.stop, distance);

    size_t back = short_extension_back(state, match.start, match.distance);
    if (BP_UNLIKELY(back == LOOK_BACK - 1))
        back = extension_back(state, match.start, match.distance);
    match.start -= back;
    return match;
}

/* Writes the matches from `at` to `end`. Returns their count, or -1 if there is no room. */
static BP_NOINLINE ptrdiff_t probe_segment(parser *shared, uint16_t *slots, size_t at, size_t end,
                                           bp_effort effort) {
    parser state = *shared;
    const uint8_t *data = state.data;
    bp_hash_probe probe = probe_of(&state, slots, effort);
    ptrdiff_t matches = 0;
    for (size_t step = effort.first_step; at < end;) {
        size_t distance = bp_probe_insert(&probe, at);
        if (bp_load32(data + at) != bp_load32(data + at - distance) || BP_UNLIKELY(!distance)) {
            at += next_step(&step, effort);
            continue;
        }
        placed_match match = measure_match(&state, &probe, at, distance, end);
        if (BP_UNLIKELY(match.stop - match.start <
                        match_cost(match.distance) + MIN_PROBED_SAVING)) {
            at += next_step(&step, effort);
            continue;
        }
        if (!put_sequence(&state, match.start, match.stop, match.distance))
            return -1;
        matches++;
        at = match.stop + effort.skip_after_match;
        step = effort.first_step;
        /* The bytes across a match's end tend to come again, and no probe starts there. */
        if (!effort.skip_after_match && at < end)
            bp_probe_insert(&probe, at - 2);
    }
    *shared = state;
    return matches;
}
