/* Reading a chunk block by block. */
#pragma once

#include "native/chunk/header.h"
#include "native/filters/pipeline.h"
#include "native/threads/pool.h"

/* Opening a chunk reads only the bytes before its first block (and, with variable blocks, their
 * sizes), and decoding a block reads only that block's. */
typedef struct {
    const uint8_t *bytes;
    bp_header header;
    bp_pipeline pipeline;
    const bp_codec *codec;
    const uint8_t *dictionary;
    size_t dictionary_length;
    size_t blocks_offset; /* no block starts before this */
} bp_chunk;

int bp_open_chunk(bp_chunk *chunk, const uint8_t *bytes, size_t length, bp_error *error);

/* Whether the content is stored without blocks, and the copy of a range of such content. */
BP_INLINE bool bp_is_plain(const bp_header *header) {
    return header->memcpyed || header->special;
}
void bp_read_plain(const bp_chunk *chunk, size_t start, size_t length, uint8_t *dst);

/* The decoded length of a block, or 0 if a variable block's start or size is invalid. */
size_t bp_decoded_length(const bp_chunk *chunk, size_t index);

/* Decodes a block of that length, of a chunk that is not plain, verifying its checksum if there is
 * one. If chunk->pipeline.has_delta, every block but the first needs the first as `reference`.
 * Only bytes `start` to `stop` of dst are sure to be written. */
int bp_decode_block(const bp_chunk *chunk, size_t index, uint8_t *dst, size_t length, size_t start,
                    size_t stop, bp_reference reference, bp_workspace *workspace, bp_error *error);
