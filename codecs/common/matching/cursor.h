/* Literals and matches written with every bound checked, for the ends of a stream. */
#pragma once

#include "codecs/codec.h"
#include "codecs/common/matching/match_copy.h"

/* A decoder's place in its stream. */
typedef struct {
    const uint8_t *in, *in_end;
    uint8_t *out, *out_start, *out_end;
} bp_cursor;

BP_INLINE bp_cursor bp_cursor_at_start(const bp_stream *stream) {
    return (bp_cursor){stream->src, stream->src + stream->src_length, stream->dst, stream->dst,
                       stream->dst + stream->dst_length};
}

/* The checked steps for the ends of a stream. Each returns why it failed, or NULL. */
BP_INLINE const char *bp_take_literals(bp_cursor *cursor, size_t length) {
    if (length > (size_t)(cursor->in_end - cursor->in))
        return BP_STREAM_IS_CUT;
    if (length > (size_t)(cursor->out_end - cursor->out))
        return BP_STREAM_TOO_LONG;
    memcpy(cursor->out, cursor->in, length);
    cursor->in += length;
    cursor->out += length;
    return NULL;
}

BP_INLINE const char *bp_take_match(bp_cursor *cursor, size_t distance, size_t length) {
    size_t room = (size_t)(cursor->out_end - cursor->out);
    if (distance - 1 >= (size_t)(cursor->out - cursor->out_start))
        return distance ? "a match starts before the stream" : "a match has distance 0";
    if (length > room)
        return BP_STREAM_TOO_LONG;
    bp_copy_match(cursor->out, distance, length, room);
    cursor->out += length;
    return NULL;
}
