/* Writing a chunk block by block. */
#pragma once

#include "native/chunk/header.h"
#include "native/filters/pipeline.h"
#include "native/threads/pool.h"

/* The content of a chunk: contiguous at `data`, or else assembled a block at a time by `gather`,
 * which may use `scratch` (of one block) and is called from several threads. With `gather`, the
 * settings must give a blocksize that divides nbytes and is a multiple of the typesize. */
typedef struct bp_source bp_source;
struct bp_source {
    const uint8_t *data;
    size_t nbytes;
    const uint8_t *(*gather)(const bp_source *source, size_t index, uint8_t *scratch);
};

/* Everything that is decided before the first block is written. */
typedef struct {
    bp_header header;
    bp_pipeline pipeline;
    const bp_codec *codec;
    int clevel;
    const bp_items *items; /* may be NULL */
} bp_plan;

/* The settings name a codec, not BP_AUTO. */
int bp_make_plan(bp_plan *plan, const bp_settings *settings, size_t nbytes, bp_error *error);

/* The block's bytes, valid until the next call with this workspace; NULL if memory is out. */
const uint8_t *bp_source_block(const bp_source *source, const bp_header *header, size_t index,
                               bp_workspace *workspace);

/* The first `pass_count` passes over a block, with a result as from bp_source_block. */
const uint8_t *bp_filter_block(const bp_pass *passes, size_t pass_count, const uint8_t *block,
                               size_t length, bp_reference reference, bp_workspace *workspace);

BP_INLINE size_t bp_block_bound(const bp_header *header) {
    return header->blocksize + 4 * bp_stream_count(header, header->blocksize);
}

/* Writes a block's streams to dst, which has room for bp_block_bound, and returns their length. */
int64_t bp_encode_block(const bp_plan *plan, size_t index, const uint8_t *block,
                        bp_reference reference, uint8_t *dst, bp_workspace *workspace,
                        bp_error *error);

/* A whole chunk. The settings name a codec, and the source is within BP_MAX_NBYTES. */
int64_t bp_write_as_told(const bp_settings *settings, const bp_source *source, uint8_t *dst,
                         int nthreads, bp_workspace *workspace, bp_error *error);
