/* The LZ4 decoder. Its time goes to mispredicted branches, so the common sequence has none: lengths
 * of up to one extension byte are found by arithmetic, and copies have a fixed size. Whatever is
 * near an end of the buffers, or damaged, is left to a step that checks everything. */
#pragma once

#include "codecs/lz4/format.h"

/* Decodes sequences for as long as they are valid and far from the ends. */
BP_INLINE void decode_inner_sequences(bp_cursor *cursor) {
    enum { IN_MARGIN = 64, OUT_MARGIN = 32 + BP_SHORT_MATCH + BP_COPY_SLACK };
    const uint8_t *in = cursor->in;
    uint8_t *out = cursor->out;
    if (cursor->in_end - in <= IN_MARGIN || cursor->out_end - out <= OUT_MARGIN)
        return;
    const uint8_t *in_limit = cursor->in_end - IN_MARGIN;
    uint8_t *out_start = cursor->out_start, *out_limit = cursor->out_end - OUT_MARGIN;
    while (in < in_limit && out < out_limit) {
        size_t token = in[0], more_literals = token >= 0xF0;
        size_t literals = (token >> 4) + (in[1] & -more_literals);
        const uint8_t *next = in + 1 + more_literals;
        bp_copy32(out, next);
        if (BP_UNLIKELY(literals > 32)) {
            next = in + 1;
            literals = 15;
            if (!bp_take_extension(&next, in_limit, &literals) ||
                literals > (size_t)(in_limit - next) || literals > (size_t)(out_limit - out))
                break;
            bp_copy_wide(out, next, literals);
        }
        next += literals;
        uint8_t *to = out + literals;
        size_t distance = bp_load16(next), more_length = ((token & 15) + 1) >> 4;
        size_t length = (token & 15) + 4 + (next[2] & -more_length);
        if (BP_UNLIKELY(distance - 1 >= (size_t)(to - out_start)))
            break;
        if (BP_LIKELY(length <= BP_SHORT_MATCH)) {
            bp_copy_short_match(to, distance, length, literals > 0, next[-1]);
            next += 2 + more_length;
        } else {
            next += 2;
            length = 19;
            if (!bp_take_extension(&next, in_limit, &length) || (ptrdiff_t)length > out_limit - to)
                break;
            bp_copy_match_wide(to, distance, length);
        }
        in = next;
        out = to + length;
    }
    cursor->in = in;
    cursor->out = out;
}

/* Copies the part of a match that lies in the dictionary, and returns the length that is left. */
BP_INLINE size_t take_from_dictionary(bp_cursor *cursor, const bp_stream *stream, size_t distance,
                                      size_t length) {
    size_t written = (size_t)(cursor->out - cursor->out_start);
    if (distance <= written || distance - written > stream->dictionary_length ||
        length > stream->dst_length - written)
        return length;
    size_t back = distance - written, count = BP_MIN(back, length);
    memcpy(cursor->out, stream->dictionary + stream->dictionary_length - back, count);
    cursor->out += count;
    return length - count;
}

/* Returns why the stream is invalid, or NULL. */
BP_INLINE const char *decode_stream(const bp_stream *stream) {
    bp_cursor cursor = bp_cursor_at_start(stream);
    for (;;) {
        decode_inner_sequences(&cursor);
        if (cursor.in == cursor.in_end)
            return BP_STREAM_IS_CUT;
        size_t token = *cursor.in++, literals = token >> 4, length = (token & 15) + 4;
        if (literals == 15 && !bp_take_extension(&cursor.in, cursor.in_end, &literals))
            return BP_STREAM_IS_CUT;
        const char *fault = bp_take_literals(&cursor, literals);
        if (fault)
            return fault;
        if (cursor.in == cursor.in_end)
            return cursor.out == cursor.out_end ? NULL : BP_STREAM_TOO_SHORT;
        if (cursor.in_end - cursor.in < 2)
            return BP_STREAM_IS_CUT;
        size_t distance = bp_load16(cursor.in);
        cursor.in += 2;
        if (length == 19 && !bp_take_extension(&cursor.in, cursor.in_end, &length))
            return BP_STREAM_IS_CUT;
        length = take_from_dictionary(&cursor, stream, distance, length);
        if (length && (fault = bp_take_match(&cursor, distance, length)))
            return fault;
    }
}
