/* One block, from streams to items. Only streams that a codec wrote pass through scratch memory:
 * the last filter reads raw planes where they lie in the chunk, and all zero planes from one. */
#include "native/chunk/checksums.h"
#include "native/chunk/reader.h"
#include "native/error.h"
#include "native/registry.h"

/* Keeps scratch planes whose length is a power of two out of each other's cache sets. */
enum { PLANE_STAGGER = 320 };

typedef struct {
    const uint8_t *data; /* NULL for a run */
    uint32_t length;
    uint8_t run_value;
} stored_stream;

typedef struct {
    const bp_chunk *chunk;
    size_t index;
    size_t stream_count, stream_length;
    size_t first, wanted; /* the part of each stream that is needed; wanted is 0 for all */
    bp_workspace *workspace;
    bp_error *error;
    stored_stream streams[BP_MAX_PLANES];
} stored_block;

static int corrupt(const stored_block *block, const char *reason) {
    bp_status status = block->chunk->header.has_checksums ? BP_BAD_CHECKSUM : BP_CORRUPT;
    return bp_fail(block->error, status, "block %zu is damaged: %s", block->index, reason);
}

static size_t start_of(const bp_chunk *chunk, size_t index) {
    const bp_header *header = &chunk->header;
    return index < header->block_count ? bp_load32(chunk->bytes + header->length + 4 * index)
                                       : header->cbytes;
}

static int find_streams(stored_block *block) {
    const bp_chunk *chunk = block->chunk;
    const bp_header *header = &chunk->header;
    size_t start = start_of(chunk, block->index), at = start, cbytes = header->cbytes;
    if (start < chunk->blocks_offset || start >= cbytes)
        return corrupt(block, "it starts outside the chunk");

    if (header->variable_blocks) {
        size_t end = start_of(chunk, block->index + 1);
        if (end <= start + 4 || end > cbytes)
            return corrupt(block, "the block starts do not ascend");
        block->streams[0] =
            (stored_stream){chunk->bytes + start + 4, (uint32_t)(end - start - 4), 0};
        return BP_OK;
    }
    for (size_t s = 0; s < block->stream_count; s++) {
        if (cbytes - at < 4)
            return corrupt(block, "it runs past the end of the chunk");
        int32_t size = (int32_t)bp_load32(chunk->bytes + at);
        at += 4;
        if (size > 0) {
            if ((size_t)size > cbytes - at)
                return corrupt(block, "a stream runs past the end of the chunk");
            /* Tiny blocks that shared one long stream would take for ever. */
            if ((size_t)size > 2 * block->stream_length + 32)
                return corrupt(block, "a stream is far longer than its content");
            block->streams[s] = (stored_stream){chunk->bytes + at, (uint32_t)size, 0};
            at += (size_t)size;
        } else if (size == 0 || (size >= -255 && at < cbytes && (chunk->bytes[at++] & 1))) {
            block->streams[s] = (stored_stream){.run_value = (uint8_t)-size};
        } else {
            return corrupt(block, "a stream has an invalid size or token");
        }
    }
    if (header->has_checksums &&
        bp_load32(chunk->bytes + bp_block_checksums_offset(header) + 4 * block->index) !=
            bp_cpu.checksum.crc32c(0, chunk->bytes + start, at - start))
        return corrupt(block, "it fails its checksum");
    return BP_OK;
}

static bool is_raw(const stored_block *block, size_t s) {
    return block->streams[s].data && block->streams[s].length == block->stream_length;
}

static int expand_stream(const stored_block *block, size_t s, uint8_t *dst) {
    const stored_stream *stored = &block->streams[s];
    const bp_chunk *chunk = block->chunk;
    if (!stored->data) {
        memset(dst, stored->run_value, block->stream_length);
    } else if (is_raw(block, s)) {
        memcpy(dst, stored->data, block->stream_length);
    } else {
        bp_stream stream = {stored->data,         stored->length,    dst,
                            block->stream_length, chunk->dictionary, chunk->dictionary_length,
                            block->wanted};
        int status = chunk->codec->decode(chunk->codec, block->workspace, &stream);
        if (status < 0)
            return bp_codec_failed(chunk->codec, status, block->workspace, block->index,
                                   block->error);
    }
    return BP_OK;
}

static int expand_all(const stored_block *block, uint8_t *dst) {
    int status = BP_OK;
    for (size_t s = 0; s < block->stream_count && status >= 0; s++)
        status = expand_stream(block, s, dst + s * block->stream_length);
    return status;
}

static size_t plane_stride(const stored_block *block) {
    return bp_round_up(block->stream_length, 64) + PLANE_STAGGER;
}

static int undo_from_planes(const stored_block *block, const bp_pass *pass, uint8_t *dst,
                            uint8_t *scratch) {
    static const char zeros_area;
    const uint8_t *planes[BP_MAX_PLANES];
    for (size_t s = 0; s < block->stream_count; s++) {
        if (is_raw(block, s)) {
            planes[s] = block->streams[s].data;
        } else if (!block->streams[s].data && !block->streams[s].run_value) {
            planes[s] = bp_workspace_area(block->workspace, &zeros_area, block->stream_length);
            if (!planes[s])
                return bp_out_of_memory(block->error);
        } else {
            int status = expand_stream(block, s, scratch);
            if (status < 0)
                return status;
            planes[s] = scratch;
            scratch += plane_stride(block);
        }
    }
    for (size_t s = 0; s < block->stream_count; s++)
        planes[s] += block->first;
    size_t stop = block->wanted ? block->wanted : block->stream_length;
    bp_undo_planes(pass, dst + block->first * block->stream_count, planes, stop - block->first);
    return BP_OK;
}

/* Item i of a shuffled block is byte i of each plane. What is skipped goes unparsed, so this is
 * only for blocks that a checksum vouches for. */
static void narrow(stored_block *block, size_t start, size_t stop) {
    const bp_pipeline *pipeline = &block->chunk->pipeline;
    size_t count = block->stream_count, length = count * block->stream_length;
    block->first = block->wanted = 0;
    if (stop - start == length || !block->chunk->header.has_checksums || pipeline->count != 1 ||
        !bp_pass_makes_planes(pipeline->passes, length, count))
        return;
    bp_pass_kind kind = pipeline->passes[0].kind;
    if (kind == BP_PASS_SHUFFLE)
        block->first = start / count / 64 * 64;
    if (kind == BP_PASS_SHUFFLE || kind == BP_PASS_SHUFFLE_DELTA)
        block->wanted = BP_MIN(bp_round_up(bp_ceil_div(stop, count), 64), block->stream_length);
}

int bp_decode_block(const bp_chunk *chunk, size_t index, uint8_t *dst, size_t length, size_t start,
                    size_t stop, bp_reference reference, bp_workspace *workspace, bp_error *error) {
    static const char scratch_area;
    stored_block block;
    block.chunk = chunk;
    block.index = index;
    block.stream_count = bp_stream_count(&chunk->header, length);
    block.stream_length = length / block.stream_count;
    block.workspace = workspace;
    block.error = error;
    narrow(&block, start, stop);
    int status = find_streams(&block);
    if (status < 0)
        return status;

    size_t left = chunk->pipeline.count;
    if (!left)
        return expand_all(&block, dst);
    uint8_t *scratch =
        bp_workspace_area(workspace, &scratch_area, block.stream_count * plane_stride(&block));
    if (!scratch)
        return bp_out_of_memory(error);

    /* Passes alternate between scratch and spare, and only the last one writes to dst. */
    static const char spare_area;
    const bp_pass *passes = chunk->pipeline.passes;
    uint8_t *spare = left > 1 ? bp_workspace_area(workspace, &spare_area, length) : dst;
    if (!spare)
        return bp_out_of_memory(error);
    const uint8_t *src = scratch;
    if (bp_pass_makes_planes(&passes[left - 1], length, block.stream_count)) {
        status = undo_from_planes(&block, &passes[--left], spare, scratch);
        src = spare;
    } else if (block.stream_count == 1 && is_raw(&block, 0)) {
        src = block.streams[0].data;
    } else {
        status = expand_all(&block, scratch);
    }
    while (status >= 0 && left--) {
        uint8_t *output = !left ? dst : src == scratch ? spare : scratch;
        bp_undo_pass(&passes[left], output, src, length, index ? reference : (bp_reference){0});
        src = output;
    }
    return status;
}
