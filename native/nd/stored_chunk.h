/* A chunk in a file or in fetched pieces, of which only the head and the wanted blocks are read. */
#pragma once

#include <stdatomic.h>

#include "native/chunk/reader.h"

/* Beside the bp_status values: bytes are not among the pieces, and have been listed as missing. */
enum { BP_MISSING_BYTES = -100 };

/* What the chunks of one call share. */
typedef struct {
    const bp_chunk_map *map;
    size_t itemsize, block_nbytes, chunk_nbytes;
    int nthreads;
    atomic_int read_errno;
    bp_piece *missing; /* if not NULL, nothing is decoded, and absent ranges are listed here */
    size_t missing_count, missing_capacity;
} bp_fetcher;

typedef enum {
    BP_ONE_ITEM,   /* `content` is the item that it repeats */
    BP_DECODED,    /* `content` is all of it */
    BP_RAW_BLOCKS, /* memcpyed */
    BP_CODED_BLOCKS
} bp_chunk_form;

typedef struct {
    bp_chunk_form form;
    int64_t start;
    bp_chunk chunk;
    size_t held;      /* how many of its first bytes are at chunk.bytes */
    uint8_t *copy;    /* owns those bytes, if they came from a file */
    uint8_t *content; /* owned; with coded blocks it is block 0, if delta needs that */
    size_t allocated;
} bp_stored_chunk;

/* `number` is the chunk's place in the index, if there is one. Close the chunk whatever this
 * returns. */
int bp_open_stored(bp_stored_chunk *stored, bp_fetcher *fetcher, size_t number,
                   bp_workspace *workspace, bp_error *error);
void bp_close_stored(bp_stored_chunk *stored);

/* The stretch of a chunk that a thread last read from a file. Zeroed, it holds nothing. */
typedef struct {
    const bp_stored_chunk *chunk;
    size_t start, stop;
    uint8_t *area;
} bp_window;

/* A block, and the bytes of it that are needed; `stop` may lie beyond its end. */
typedef struct {
    size_t index, start, stop;
    /* With a window, the blocks up to `index + following` may be read in the same system call. */
    bp_window *window;
    size_t following;
} bp_block_part;

/* Sets `*block` to a block's content: `room`, which may be NULL to have some found, or a place
 * where it lies already. Not for BP_ONE_ITEM. */
int bp_stored_block(const bp_stored_chunk *stored, bp_fetcher *fetcher, bp_block_part part,
                    uint8_t *room, const uint8_t **block, bp_workspace *workspace, bp_error *error);
