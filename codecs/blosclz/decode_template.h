/* The BloscLZ decoder. Its time goes to mispredicted branches, so each turn takes a group of
 * literals, perhaps empty, and a match, with no branch on the kind of token, on a length byte or on
 * a far distance, and with copies of a fixed size. Whatever is near an end of the buffers, or
 * damaged, is left to a step that checks everything. */
#pragma once

#include "codecs/blosclz/format.h"

/* Decodes tokens for as long as they are valid and far from the ends. */
BP_INLINE void decode_inner_tokens(bp_cursor *cursor) {
    enum { IN_MARGIN = 48, OUT_MARGIN = MAX_LITERALS + BP_SHORT_MATCH + BP_COPY_SLACK };
    const uint8_t *in = cursor->in;
    uint8_t *out = cursor->out;
    if (cursor->in_end - in <= IN_MARGIN || cursor->out_end - out <= OUT_MARGIN)
        return;
    const uint8_t *in_limit = cursor->in_end - IN_MARGIN;
    uint8_t *out_start = cursor->out_start, *out_limit = cursor->out_end - OUT_MARGIN;
    size_t control = *in;
    while (in < in_limit && out < out_limit) {
        size_t if_literals = -(size_t)(control < MAX_LITERALS);
        bp_copy32(out, in + 1);
        out += (control + 1) & if_literals;
        in += (control + 2) & if_literals;

        uint64_t token = bp_load64(in);
        control = token & 0xFF;
        if (BP_UNLIKELY(control < MAX_LITERALS)) {
            for (; *in == MAX_LITERALS - 1 && in < in_limit && out < out_limit; in += 33, out += 32)
                bp_copy32(out, in + 1);
            control = *in;
            continue;
        }
        size_t extended = (control + 32) >> 8;
        size_t length = (control >> 5) + 2 + (token >> 8 & 0xFF & -extended);
        uint64_t rest = token >> (8 + 8 * extended);
        const uint8_t *next = in + 2 + extended;
        if (BP_UNLIKELY(length > BP_SHORT_MATCH)) {
            next = in + 1;
            length = LONG_MATCH;
            if (!bp_take_extension(&next, in_limit, &length) || (ptrdiff_t)length > out_limit - out)
                break;
            rest = bp_load64(next++);
        }
        size_t distance = ((control & 31) << 8) + (rest & 0xFF) + 1, far = distance / FAR_DISTANCE;
        distance += __builtin_bswap16((uint16_t)(rest >> 8)) & -far;
        if (BP_UNLIKELY(distance > (size_t)(out - out_start)))
            break;
        if (BP_LIKELY(length <= BP_SHORT_MATCH))
            bp_copy_short_match(out, distance, length, if_literals, in[-1]);
        else
            bp_copy_match_wide(out, distance, length);
        control = rest >> (8 + 16 * far) & 0xFF;
        in = next + 2 * far;
        out += length;
    }
    cursor->in = in;
    cursor->out = out;
}

BP_INLINE const char *decode_match(bp_cursor *cursor, size_t control) {
    size_t length = (control >> 5) + 2;
    if (length == LONG_MATCH && !bp_take_extension(&cursor->in, cursor->in_end, &length))
        return BP_STREAM_IS_CUT;
    if (cursor->in == cursor->in_end)
        return BP_STREAM_IS_CUT;
    size_t distance = ((control & 31) << 8) + *cursor->in++ + 1;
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
    while (cursor.in < cursor.in_end) {
        size_t control = *cursor.in & (cursor.in == stream->src ? 31 : 255);
        cursor.in++;
        const char *fault = control < MAX_LITERALS ? bp_take_literals(&cursor, control + 1)
                                                   : decode_match(&cursor, control);
        if (fault)
            return fault;
        decode_inner_tokens(&cursor);
    }
    return cursor.out == cursor.out_end ? NULL : BP_STREAM_TOO_SHORT;
}
