/* The encoder of a byte-aligned format, which includes this file after what parser.h asks for. */
#pragma once

#include "codecs/common/byte_lz/parse_fast.h"
#include "codecs/common/byte_lz/parse_lazy.h"

/* The fast parser would leave most of a shorter stream unsearched. */
enum { MIN_FAST_SIZE = 512 };

BP_INLINE int64_t encode_stream(bp_workspace *workspace, const bp_stream *stream,
                                bp_effort effort) {
    size_t size = stream->src_length, room = stream->dst_length;
    if (room < size)
        room = BP_MIN(room, size - size * effort.min_saving / 256);
    parser state = {stream->src, size, 0, {stream->dst, stream->dst + room}};
    if (effort.hash_bits && size > LAST_START) {
        /* Clearing a large table would cost more than a short stream's parse. */
        effort.hash_bits = (uint8_t)BP_MIN(effort.hash_bits, bp_floor_log2(size) + 1);
        if (size < MIN_FAST_SIZE)
            effort.depth = BP_MAX(effort.depth, 1);
        size_t table_size = effort.depth ? bp_chain_memory(lazy_shape(effort))
                                         : sizeof(fast_tables) + bp_probe_memory(effort.hash_bits);
        void *tables = bp_workspace_area(workspace, &bp_parser_area, table_size);
        if (!tables)
            return BP_NO_MEMORY;
        if (!(effort.depth ? parse_lazy(&state, tables, effort)
                           : parse_fast(&state, tables, effort)))
            return 0;
    }
    uint8_t *end = put_last_literals(state.sink, stream->src + state.anchor, size - state.anchor);
    return end ? end - stream->dst : 0;
}
