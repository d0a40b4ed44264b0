/* What the parsers of the byte-aligned formats share. The format first defines:
 *
 *   LAST_LITERALS, LAST_START  how near the end a match may end and start
 *   match_cost(distance)       the bytes that a short match takes
 *   put_short_sequence         writes up to SHORT_LITERALS literals, reading that many, and a match
 *                              of up to SHORT_LENGTH, all within SHORT_ROOM bytes
 *   put_any_sequence, put_last_literals
 *
 * Each returns the end of what it wrote; the last two return NULL if that does not fit. */
#pragma once

#include "codecs/common/byte_lz/sequences.h"

enum { SHORT_ROOM = SHORT_LITERALS + 16, MAX_DISTANCE = 65535 };

typedef struct {
    const uint8_t *data;
    size_t size;
    size_t anchor; /* the first byte not yet written */
    bp_sink sink;
} parser;

/* Writes the literals up to `start` and the match from there. False if there is no room. Needs
 * SHORT_LITERALS bytes of data after the anchor. */
BP_INLINE bool put_sequence(parser *state, size_t start, size_t stop, size_t distance) {
    const uint8_t *literals = state->data + state->anchor;
    size_t count = start - state->anchor, length = stop - start;
    state->anchor = stop;
    if (BP_LIKELY(count <= SHORT_LITERALS && length <= SHORT_LENGTH &&
                  state->sink.end - state->sink.at >= SHORT_ROOM)) {
        state->sink.at = put_short_sequence(state->sink.at, literals, count, distance, length);
        return true;
    }
    state->sink.at = put_any_sequence(state->sink, literals, count, distance, length);
    return state->sink.at != NULL;
}

/* The true end of a match that is known to reach `stop`. */
BP_INLINE size_t extend_forwards(const parser *state, size_t stop, size_t distance) {
    const uint8_t *here = state->data + stop;
    return stop + bp_common_length(here, here - distance, state->size - LAST_LITERALS - stop);
}

/* How many unwritten bytes before `start` a match also covers. */
BP_INLINE size_t extension_back(const parser *state, size_t start, size_t distance) {
    const uint8_t *here = state->data + start;
    return bp_common_length_before(here, here - distance,
                                   BP_MIN(start - state->anchor, start - distance));
}

/* Widens a match at both ends as far as it goes, and writes it if it then saves anything. */
static BP_NOINLINE bool put_widened(parser *state, size_t start, size_t stop, size_t distance) {
    const uint8_t *data = state->data;
    start -= extension_back(state, start, distance);
    stop = extend_forwards(state, stop, distance);
    if (stop - start <= match_cost(distance))
        return true;
    state->sink.at = put_any_sequence(state->sink, data + state->anchor, start - state->anchor,
                                      distance, stop - start);
    state->anchor = stop;
    return state->sink.at != NULL;
}

/* How far to move after a miss. Steps grow, so that noise costs few probes. */
BP_INLINE size_t next_step(size_t *step, bp_effort effort) {
    size_t bytes = *step / BP_STEP_UNIT;
    *step += effort.step_growth;
    return bytes;
}
