/* The LZ4 decoder. The common sequence takes few instructions and no branch on its lengths: copies
 * have a fixed size, and a match length's first extension byte is added by arithmetic. Whatever is
 * near an end of the buffers, or damaged, is left to a step that checks everything. */
#pragma once

#include "codecs/lz4/format.h"

/* Decodes sequences for as long as they are valid and far from the ends. Length codes below
 * `tiny_codes` take a branch of their own. */
BP_INLINE void decode_inner_sequences(bp_cursor *cursor, size_t tiny_codes, size_t wanted) {
    enum { IN_MARGIN = 2 + 64, OUT_MARGIN = 16 + BP_SHORT_MATCH + BP_COPY_SLACK };
    const uint8_t *in = cursor->in;
    if (cursor->in_end - in <= IN_MARGIN || cursor->out_end - cursor->out <= OUT_MARGIN)
        return;
    const uint8_t *in_limit = cursor->in_end - IN_MARGIN;
    uint8_t *data = cursor->out_start;
    size_t at = (size_t)(cursor->out - data), limit = (size_t)(cursor->out_end - data) - OUT_MARGIN;
    for (size_t stop = BP_MIN(limit, wanted); in < in_limit && at < stop;) {
        size_t token = in[0], literals = token >> 4;
        const uint8_t *next = in + 1;
        bp_copy16(data + at, next);
        if (BP_UNLIKELY(literals == 15)) {
            literals += *next++;
            if (BP_UNLIKELY(literals == 15 + 255) && !bp_take_extension(&next, in_limit, &literals))
                break;
            if ((ptrdiff_t)literals > in_limit - next || literals > limit - at)
                break;
            bp_copy32(data + at, next);
            bp_copy32(data + at + 32, next + 32);
            if (literals > 64)
                bp_copy_wide(data + at + 64, next + 64, literals - 64);
        }
        next += literals;
        size_t start = at + literals, distance = bp_load16(next);
        if (BP_UNLIKELY(distance - 1 >= start))
            break;
        if (BP_LIKELY((token & 15) < tiny_codes)) {
            bp_copy_tiny_match(data + start, distance);
            in = next + 2;
            at = start + 4 + (token & 15);
            continue;
        }
        size_t extended = ((token & 15) + 1) >> 4, length = 4 + (token & 15) + next[2] * extended;
        next += 2 + extended;
        if (BP_LIKELY(length <= BP_SHORT_MATCH)) {
            bp_copy_short_match(data + start, distance);
        } else {
            if (length == 19 + 255 && !bp_take_extension(&next, in_limit, &length))
                break;
            if (start + length > limit)
                break;
            bp_copy_long_match(data + start, distance, length);
        }
        in = next;
        at = start + length;
    }
    cursor->in = in;
    cursor->out = data + at;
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
    size_t wanted = stream->wanted ? stream->wanted : SIZE_MAX;
    for (;;) {
        decode_inner_sequences(&cursor, bp_expects_tiny_matches(stream) ? 15 : 0, wanted);
        if ((size_t)(cursor.out - cursor.out_start) >= wanted)
            return NULL;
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
