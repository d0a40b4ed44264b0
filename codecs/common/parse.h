/* The encoder of a byte-aligned format, which includes this file after it has defined:
 *
 *   LAST_LITERALS, LAST_START      how near the end a match may end and start
 *   match_cost(distance)           the bytes that a short match takes
 *   put_short_sequence             writes up to SHORT_LITERALS literals and a match of up to
 *                                  SHORT_LENGTH, within SHORT_ROOM bytes
 *   put_any_sequence, put_last_literals
 *
 * Each returns the end of what it wrote; the last two return NULL if that does not fit. */
#pragma once

#include "codecs/common/sequences.h"

enum { SHORT_ROOM = SHORT_LITERALS + 16, MAX_DISTANCE = 65535 };

static const char bp_sequence_tables; /* names the workspace area */

/* Writes the literals from `anchor` to `start` and the match there. False if there is no room. */
BP_INLINE bool put_sequence(bp_sink *sink, const uint8_t *data, size_t size, size_t anchor,
                            size_t start, size_t distance, size_t length) {
    size_t count = start - anchor;
    if (BP_LIKELY(count <= SHORT_LITERALS && length <= SHORT_LENGTH &&
                  sink->end - sink->at >= SHORT_ROOM && anchor + SHORT_LITERALS <= size)) {
        sink->at = put_short_sequence(sink->at, data + anchor, count, distance, length);
        return true;
    }
    sink->at = put_any_sequence(*sink, data + anchor, count, distance, length);
    return sink->at != NULL;
}

#include "codecs/common/parse_fast.h"
#include "codecs/common/parse_lazy.h"

BP_INLINE int64_t encode_stream(bp_workspace *workspace, const bp_stream *stream,
                                bp_effort effort) {
    size_t size = stream->src_length, room = stream->dst_length;
    if (room < size)
        room = BP_MIN(room, size - size * effort.min_saving / 256);
    bp_sink sink = {stream->dst, stream->dst + room};
    uint8_t *end;
    if (!effort.hash_bits || size <= LAST_START) {
        end = put_last_literals(sink, stream->src, size);
    } else {
        /* Clearing a large table would cost more than a short stream's parse. */
        effort.hash_bits = (uint8_t)BP_MIN(effort.hash_bits, bp_floor_log2(size) + 1);
        size_t memory_size =
            effort.depth ? bp_chain_memory(lazy_shape(effort)) : bp_probe_memory(effort.hash_bits);
        void *memory = bp_workspace_area(workspace, &bp_sequence_tables, memory_size);
        if (!memory)
            return BP_NO_MEMORY;
        end = effort.depth ? parse_lazy(memory, stream->src, size, sink, effort)
                           : parse_fast(memory, stream->src, size, sink, effort);
    }
    return end ? end - stream->dst : 0;
}
