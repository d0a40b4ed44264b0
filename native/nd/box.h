/* Copies between two strided layouts of the same box of items. */
#pragma once

#include "bloscpy.h"
#include "native/platform/portable.h"

typedef struct {
    int64_t count, src_stride, dst_stride;
} bp_side;

/* The sides run from the innermost to the outermost. */
typedef struct {
    size_t width; /* of a run of bytes that is contiguous in both layouts */
    size_t ndim;
    bp_side sides[BP_MAX_DIMS];
} bp_box;

BP_INLINE void bp_start_box(bp_box *box, size_t itemsize) {
    box->width = itemsize;
    box->ndim = 0;
}

/* Adds a side around those so far, merged with them where it can be: a box that is contiguous in
 * both layouts keeps no side at all. */
void bp_add_side(bp_box *box, bp_side side);

void bp_copy_box(const bp_box *box, uint8_t *dst, const uint8_t *src);

BP_INLINE int64_t bp_blocks_along(const bp_axis *axis) {
    return (axis->chunk + axis->block - 1) / axis->block;
}

size_t bp_block_nbytes(const bp_selection *selection);

/* The coordinates of a chunk's first item. */
void bp_chunk_origin(const bp_selection *selection, int64_t number, int64_t *origin);
