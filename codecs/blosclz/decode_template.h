/* The BloscLZ decoder. Each turn takes a group of literals, if there is one, and a match, with
 * copies of a fixed size and with a length's first extension byte added by arithmetic. Whatever is
 * near an end of the buffers, or damaged, is left to a step that checks everything. */
#pragma once

#include "codecs/blosclz/format.h"

/* Decodes tokens for as long as they are valid and far from the ends. With `expects_tiny`, tiny
 * matches take a branch of their own, and it also stops when the score that it returns is negative.
 */
BP_INLINE ptrdiff_t decode_inner_tokens(bp_cursor *cursor, bool expects_tiny, ptrdiff_t score,
                                        size_t wanted) {
    enum { IN_MARGIN = 48, OUT_MARGIN = MAX_LITERALS + BP_SHORT_MATCH + BP_COPY_SLACK };
    const uint8_t *in = cursor->in;
    if (cursor->in_end - in <= IN_MARGIN || cursor->out_end - cursor->out <= OUT_MARGIN)
        return score;
    const uint8_t *in_limit = cursor->in_end - IN_MARGIN;
    uint8_t *data = cursor->out_start;
    size_t at = (size_t)(cursor->out - data), limit = (size_t)(cursor->out_end - data) - OUT_MARGIN;
    for (size_t stop = BP_MIN(limit, wanted); in < in_limit && at < stop;) {
        size_t control = *in;
        if (control < MAX_LITERALS) {
            bp_copy32(data + at, in + 1);
            at += control + 1;
            in += control + 2;
            control = *in;
            if (BP_UNLIKELY(control < MAX_LITERALS)) {
                for (; *in == MAX_LITERALS - 1 && in < in_limit && at < limit;
                     in += 1 + MAX_LITERALS, at += MAX_LITERALS)
                    bp_copy32(data + at, in + 1);
                continue;
            }
        }
        size_t extended = (control + (1 << LENGTH_SHIFT)) >> 8; /* 1 if all length bits are set */
        size_t length = LENGTH_BIAS + (control >> LENGTH_SHIFT) + (in[1] & -extended);
        const uint8_t *next = in + 1 + extended;
        if (BP_UNLIKELY(length > BP_SHORT_MATCH)) {
            if (length == LONG_MATCH + BP_FULL_BYTE && !bp_take_extension(&next, in_limit, &length))
                break;
            if (at + length > limit)
                break;
        }
        size_t distance = ((control & LOW_CONTROL_BITS) << 8) + *next++ + 1;
        if (BP_UNLIKELY(distance == FAR_DISTANCE)) {
            distance += __builtin_bswap16(bp_load16(next));
            next += 2;
        }
        if (BP_UNLIKELY(distance > at))
            break;
        in = next;
        if (expects_tiny && BP_LIKELY(length <= BP_TINY_MATCH)) {
            bp_copy_tiny_match(data + at, distance);
            at += length;
            score++;
            continue;
        }
        if (BP_LIKELY(length <= BP_SHORT_MATCH))
            bp_copy_short_match(data + at, distance);
        else
            bp_copy_long_match(data + at, distance, length);
        at += length;
        if (expects_tiny && (score -= BP_NOT_TINY_PENALTY) < 0)
            break;
    }
    cursor->in = in;
    cursor->out = data + at;
    return score;
}

BP_INLINE const char *decode_match(bp_cursor *cursor, size_t control) {
    size_t length = LENGTH_BIAS + (control >> LENGTH_SHIFT);
    if (length == LONG_MATCH && !bp_take_extension(&cursor->in, cursor->in_end, &length))
        return BP_STREAM_IS_CUT;
    if (cursor->in == cursor->in_end)
        return BP_STREAM_IS_CUT;
    size_t distance = ((control & LOW_CONTROL_BITS) << 8) + *cursor->in++ + 1;
    if (distance == FAR_DISTANCE) {
        if (cursor->in_end - cursor->in < 2)
            return BP_STREAM_IS_CUT;
        distance += __builtin_bswap16(bp_load16(cursor->in));
        cursor->in += 2;
    }
    if (cursor->in == cursor->in_end)
        return "the stream ends in a match";
    return bp_take_match(cursor, distance, length);
}

/* Returns why the stream is invalid, or NULL. */
BP_INLINE const char *decode_stream(const bp_stream *stream) {
    bp_cursor cursor = bp_cursor_at_start(stream);
    size_t wanted = stream->wanted ? stream->wanted : SIZE_MAX;
    for (ptrdiff_t score = bp_first_tiny_score(stream); cursor.in < cursor.in_end;) {
        size_t control = *cursor.in & (cursor.in == stream->src ? LOW_CONTROL_BITS : UINT8_MAX);
        cursor.in++;
        const char *fault = control < MAX_LITERALS ? bp_take_literals(&cursor, control + 1)
                                                   : decode_match(&cursor, control);
        if (fault)
            return fault;
        if (score >= 0)
            score = decode_inner_tokens(&cursor, true, score, wanted);
        else
            decode_inner_tokens(&cursor, false, score, wanted);
        if ((size_t)(cursor.out - cursor.out_start) >= wanted)
            return NULL;
    }
    return cursor.out == cursor.out_end ? NULL : BP_STREAM_TOO_SHORT;
}
