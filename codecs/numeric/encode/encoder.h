/* What the parts of the encoder share. Writing never fails on the spot: output that does not fit
 * sets `full`, and memory that is out sets `scratch.exhausted`. */
#pragma once

#include "codecs/numeric/encode/effort.h"
#include "codecs/numeric/format.h"
#include "codecs/numeric/scratch.h"

typedef struct {
    uint8_t *next, *end;
    bool full;
} bp_output;

typedef struct {
    bp_output out;
    int clevel;
    const bp_numeric_effort *effort;
    const bp_numeric_kernels *kernels;
    bp_workspace *workspace;
    bp_scratch scratch;
} bp_encoder;

/* Room for `length` bytes, which count as written; NULL if there is none. */
uint8_t *bp_reserve(bp_encoder *encoder, size_t length);
void bp_put_bytes(bp_encoder *encoder, const void *bytes, size_t length);
void bp_put_value(bp_encoder *encoder, uint64_t value, size_t width);
void bp_put_varint(bp_encoder *encoder, uint64_t value);
void bp_put_signed(bp_encoder *encoder, int64_t value);

/* Several ways to write the same thing, of which the shortest stays. */
typedef struct {
    bp_output outer;
    size_t best_length; /* SIZE_MAX until one has fitted */
    size_t most;        /* the length that an entry must not pass */
    uint8_t *spare;
} bp_contest;

bp_contest bp_open_contest(bp_encoder *encoder, size_t most);
/* Redirects the output for one entry, which must be `margin` bytes shorter than the best. It may
 * take scratch memory, which must last until the contest is closed. */
void bp_begin_entry(bp_encoder *encoder, bp_contest *contest, size_t margin);
void bp_end_entry(bp_encoder *encoder, bp_contest *contest);
/* False if no entry has fitted; nothing is written then. */
bool bp_close_contest(bp_encoder *encoder, const bp_contest *contest);

/* The distances between neighbours along the axes, in values; 0 where there is no such axis. */
typedef struct {
    size_t row, plane;
    size_t channel; /* each channel is one stretch of this length, with its own statistics */
} bp_shape;

/* Methods that a column must not use, since one that contains it has done that job. */
enum { BP_NO_GAPS = 1, BP_NO_TABLE = 2, BP_NO_PATCHES = 4, BP_NO_BYTES = 8, BP_NO_SUMS = 16 };

typedef struct {
    const uint8_t *values;
    size_t count, width;
    bp_kind kind;
    bp_shape shape;
    const bp_grid *grid; /* if the shape is that of positions of which these values are some */
    unsigned barred;
    bool has_favourites; /* a few values recur, however dense their range looks */
} bp_column;

void bp_write_column(bp_encoder *encoder, const bp_column *column);
void bp_write_bytes_column(bp_encoder *encoder, const bp_column *column, bool in_planes);
/* Whether slices of the column suggest that this would win the contest. Call it between entries. */
bool bp_bytes_look_better(bp_encoder *encoder, const bp_contest *contest, const bp_column *column,
                          bool in_planes);
/* By the best map to integers, with no gaps. */
void bp_write_mapped(bp_encoder *encoder, const bp_column *column);

/* Element `index` of `count` that are spread over `range` without a period. */
BP_INLINE size_t bp_sample_position(size_t index, size_t count, size_t range) {
    uint64_t jitter = (uint32_t)((index + 1) * (index + 7) * 0x9E3779B1u) >> 16;
    uint64_t stride = ((uint64_t)range << 8) / count;
    return (size_t)((index * stride >> 8) + (jitter * (stride >> 8) >> 16));
}

/* ---- Sequences ---- */

typedef struct {
    const uint32_t *integers;
    size_t count;
    const bp_grid *grid; /* NULL unless prediction runs on it */
    unsigned order;
    bp_stage *stages;
    size_t stage_count;
    bool is_unsigned; /* packed residuals have no sign */
    uint64_t bits;    /* an estimate */
} bp_sequence_plan;

/* Chooses the prediction, with plain differences alone unless `fits_weights`. The plan lives in
 * scratch memory. False if that is out. */
bool bp_plan_sequence(bp_encoder *encoder, bp_sequence_plan *plan, const uint32_t *integers,
                      size_t count, bp_shape shape, const bp_grid *grid, bool fits_weights);
void bp_write_planned(bp_encoder *encoder, const bp_sequence_plan *plan);
/* Both steps, for a side list. */
void bp_write_sequence(bp_encoder *encoder, const uint32_t *integers, size_t count);

/* `residuals` has room for whole groups, and the rest of the last is overwritten. */
void bp_write_residuals(bp_encoder *encoder, uint32_t *residuals, size_t count, bool is_unsigned);
/* Writes rows as the kernels left them, in scratch memory or already in place. */
void bp_put_rows(bp_encoder *encoder, uint8_t *rows, size_t lane_bits);
/* False if packing, which decodes faster, would take about as little. */
bool bp_try_symbols(bp_encoder *encoder, const uint32_t *residuals, size_t count, bool is_unsigned);
/* Also fills the encoding entries of the symbols that occur. */
void bp_write_table(bp_encoder *encoder, uint32_t *entries, const uint8_t *symbols, size_t count);
