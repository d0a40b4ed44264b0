/* What the parts of the decoder share. A function that returns bool or a pointer gives false or
 * NULL after a fault, or if memory is out. */
#pragma once

#include "codecs/numeric/format.h"
#include "codecs/numeric/scratch.h"

typedef struct {
    const uint8_t *next, *end;
    const char *fault; /* the first one; reading goes on after it, and gives zeros */
    unsigned nesting;
    size_t allowance; /* how many more values the field's columns and sequences may hold */
    const bp_numeric_kernels *kernels;
    bp_workspace *workspace;
    bp_scratch scratch;
} bp_decoder;

BP_INLINE bool bp_reject(bp_decoder *decoder, const char *fault) {
    if (!decoder->fault)
        decoder->fault = fault;
    decoder->next = decoder->end;
    return false;
}

const uint8_t *bp_read_bytes(bp_decoder *decoder, size_t length);
uint64_t bp_read_value(bp_decoder *decoder, size_t width);
uint64_t bp_read_varint(bp_decoder *decoder);
int64_t bp_read_signed(bp_decoder *decoder);
/* A varint in this range. After a fault it is `least`. */
size_t bp_read_size(bp_decoder *decoder, size_t least, size_t most, const char *fault);
/* A byte that has none but the `known` bits. */
unsigned bp_read_flags(bp_decoder *decoder, unsigned known);

/* Bounds the depth and the work of a column or a sequence. On success, decrease `nesting` after. */
bool bp_descend(bp_decoder *decoder, size_t count);

/* Integers are handed on in tiles, which stay in the first-level cache from step to step. */
enum { BP_TILE = 1024 };

typedef struct {
    bp_coding coding;
    size_t done;
    const uint32_t *per_group; /* widths or class numbers; for varints, the residuals */
    const uint8_t *rows;
    size_t position, lane_bits; /* from `rows` on */
    uint8_t *last_rows;         /* a copy of the end, with room for the kernels to read on */
    bp_quotients quotients;
    size_t group_length;
} bp_residual_reader;

bool bp_open_residuals(bp_decoder *decoder, bp_residual_reader *reader, size_t count);
/* Writes whole groups. `count` is BP_TILE, or all that remain. */
void bp_read_residuals(bp_decoder *decoder, bp_residual_reader *reader, uint32_t *dst,
                       size_t count);
bool bp_close_residuals(bp_decoder *decoder, const bp_residual_reader *reader);

bool bp_read_table(bp_decoder *decoder, bp_quotients *quotients, size_t index);

typedef struct {
    bp_residual_reader residuals;
    size_t count, done;
    unsigned order;
    uint32_t sums[BP_MOST_ORDER]; /* the latest integer, and the latest difference */
    const bp_stage *stage;        /* the current one; NULL if there are none */
    size_t reach;                 /* the longest lag */
    uint32_t *window;             /* the latest terms */
    size_t window_length, window_used;
    uint32_t *tile;
    const uint32_t *whole; /* all the integers, if they had to be decoded at once */
} bp_sequence;

/* Reads all of the sequence's bytes. Its scratch memory is the caller's to give back. */
bool bp_open_sequence(bp_decoder *decoder, bp_sequence *sequence, size_t count,
                      const bp_grid *grid);
/* The next BP_TILE integers, or all that remain; valid until the next call. */
const uint32_t *bp_next_tile(bp_decoder *decoder, bp_sequence *sequence);
/* A whole sequence, in scratch memory. */
uint32_t *bp_read_sequence(bp_decoder *decoder, size_t count);

/* `grid` is NULL unless the values are those that a column with gaps keeps. */
bool bp_read_column(bp_decoder *decoder, uint8_t *values, size_t count, size_t width,
                    const bp_grid *grid);
bool bp_read_gaps(bp_decoder *decoder, uint8_t *values, size_t count, size_t width);
