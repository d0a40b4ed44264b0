/* The LZ4 decoder. The common sequence takes few instructions and no branch on its lengths: copies
 * have a fixed size, and a match length's first extension byte is added by arithmetic. Whatever is
 * near an end of the buffers, or damaged, is left to a step that checks everything. */
#pragma once

#include "codecs/lz4/format.h"

/* Decodes sequences for as long as they are valid and far from the ends. With `expects_tiny`, tiny
 * matches take a branch of their own, and it also stops when the score that it returns is negative.
 */
BP_INLINE ptrdiff_t decode_inner_sequences(bp_cursor *cursor, bool expects_tiny, ptrdiff_t score,
                                           size_t wanted) {
    enum { WIDE_LITERALS = 64 }; /* copied with no loop */
    enum { IN_MARGIN = 2 + WIDE_LITERALS, OUT_MARGIN = 16 + BP_SHORT_MATCH + BP_COPY_SLACK };
    const uint8_t *in = cursor->in;
    uint8_t *out = cursor->out, *data = cursor->out_start;
    if (cursor->in_end - in <= IN_MARGIN || cursor->out_end - out <= OUT_MARGIN)
        return score;
    const uint8_t *in_limit = cursor->in_end - IN_MARGIN, *out_limit = cursor->out_end - OUT_MARGIN;
    const uint8_t *stop = data + BP_MIN((size_t)(out_limit - data), wanted);
    while (in < in_limit && out < stop) {
        size_t token = in[0], literals = token >> 4, code = token & 15;
        bp_copy16(out, in + 1);
        if (expects_tiny && BP_LIKELY(literals < FULL_NIBBLE) &&
            BP_LIKELY(MIN_MATCH + code <= BP_TINY_MATCH)) {
            size_t distance = bp_load16(in + 1 + literals);
            uint8_t *match = out + literals;
            if (BP_UNLIKELY(distance - 1 >= (size_t)(match - data)))
                break;
            bp_copy_tiny_match(match, distance);
            in += 1 + DISTANCE_SIZE;
            __asm__("" : "+r"(in)); /* Kept apart, this sum need not wait for the token. */
            in += literals;
            out = match + MIN_MATCH + code;
            score++;
            continue;
        }
        if (expects_tiny && MIN_MATCH + code > BP_TINY_MATCH && (score -= BP_NOT_TINY_PENALTY) < 0)
            break;
        const uint8_t *next = in + 1;
        if (BP_UNLIKELY(literals == FULL_NIBBLE)) {
            literals += *next++;
            if (BP_UNLIKELY(literals == FULL_NIBBLE + BP_FULL_BYTE) &&
                !bp_take_extension(&next, in_limit, &literals))
                break;
            if ((ptrdiff_t)literals > in_limit - next || literals > (size_t)(out_limit - out))
                break;
            bp_copy32(out, next);
            bp_copy32(out + 32, next + 32);
            if (literals > WIDE_LITERALS)
                bp_copy_wide(out + WIDE_LITERALS, next + WIDE_LITERALS, literals - WIDE_LITERALS);
        }
        next += literals;
        uint8_t *match = out + literals;
        size_t distance = bp_load16(next);
        if (BP_UNLIKELY(distance - 1 >= (size_t)(match - data)))
            break;
        size_t extended = (code + 1) >> 4,
               length = MIN_MATCH + code + (next[DISTANCE_SIZE] & -extended);
        next += DISTANCE_SIZE + extended;
        if (expects_tiny && length <= BP_TINY_MATCH) {
            bp_copy_tiny_match(match, distance);
        } else if (BP_LIKELY(length <= BP_SHORT_MATCH)) {
            bp_copy_short_match(match, distance);
        } else {
            if (length == LONG_MATCH + BP_FULL_BYTE && !bp_take_extension(&next, in_limit, &length))
                break;
            if ((ptrdiff_t)length > out_limit - match)
                break;
            bp_copy_long_match(match, distance, length);
        }
        in = next;
        out = match + length;
    }
    cursor->in = in;
    cursor->out = out;
    return score;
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
    for (ptrdiff_t score = bp_first_tiny_score(stream);;) {
        if (score >= 0)
            score = decode_inner_sequences(&cursor, true, score, wanted);
        if (score < 0)
            decode_inner_sequences(&cursor, false, score, wanted);
        if ((size_t)(cursor.out - cursor.out_start) >= wanted)
            return NULL;
        if (cursor.in == cursor.in_end)
            return BP_STREAM_IS_CUT;
        size_t token = *cursor.in++, literals = token >> 4, length = (token & 15) + MIN_MATCH;
        if (literals == FULL_NIBBLE && !bp_take_extension(&cursor.in, cursor.in_end, &literals))
            return BP_STREAM_IS_CUT;
        const char *fault = bp_take_literals(&cursor, literals);
        if (fault)
            return fault;
        if (cursor.in == cursor.in_end)
            return cursor.out == cursor.out_end ? NULL : BP_STREAM_TOO_SHORT;
        if (cursor.in_end - cursor.in < DISTANCE_SIZE)
            return BP_STREAM_IS_CUT;
        size_t distance = bp_load16(cursor.in);
        cursor.in += DISTANCE_SIZE;
        if (length == LONG_MATCH && !bp_take_extension(&cursor.in, cursor.in_end, &length))
            return BP_STREAM_IS_CUT;
        length = take_from_dictionary(&cursor, stream, distance, length);
        if (length && (fault = bp_take_match(&cursor, distance, length)))
            return fault;
    }
}
