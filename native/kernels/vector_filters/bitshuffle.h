/* Bitshuffle as one byte transpose and one bit transpose.
 *
 * Eight elements count as one wide element, a group. Transposing the groups by bytes leaves, for
 * each plane, eight vectors that hold its byte of the first to the eighth element of each group.
 * Three rounds of masked swaps between those vectors then give the eight bit rows, at full vector
 * width and with no further shuffles. The two stages meet in a tile that stays in the L1 cache, so
 * only eight of the rows, which often share a cache set, are in use at a time. */
#pragma once

#include "native/kernels/vector_filters/shuffle.h"

enum { TILE_BYTES = 16384, MAX_ROW_BYTES = 256, MAX_TILE_ROWS = 8 * LANE_BYTES };
enum { PADDED_TILE_BYTES = TILE_BYTES + MAX_TILE_ROWS * CACHE_LINE };

/* Bit b of byte i of v[j] changes places with bit j of byte i of v[b]. */
BP_INLINE void transpose_bits(vec *v) {
    typedef uint64_t words __attribute__((vector_size(VEC_BYTES)));
    static const uint8_t masks[] = {0x55, 0x33, 0x0F};
    UNROLLED for (size_t round = 0; round < 3; round++) {
        const size_t distance = (size_t)1 << round;
        UNROLLED for (size_t j = 0; j < 8; j++) {
            if (j & distance)
                continue;
            const vec change = ((vec)((words)v[j] >> distance) ^ v[j + distance]) & masks[round];
            v[j + distance] ^= change;
            v[j] ^= distance == 1 ? change + change : (vec)((words)change << distance);
        }
    }
}

/* Transposes the bits of eight rows, and meanwhile fetches the elements for the next tile. */
static BP_NOINLINE void transpose_rows(uint8_t *dst, size_t dst_stride, const uint8_t *src,
                                       size_t src_stride, size_t length, uintptr_t upcoming) {
    size_t i = 0;
    /* Whole planes of zeros are common, and need no transpose. This loop ends for good at the first
     * set bit, so that its branch is predictable. */
    for (; i < length; i += VEC_BYTES) {
        vec bits = {0};
        UNROLLED for (size_t j = 0; j < 8; j++) bits |= vec_load(src + j * src_stride + i);
        if (!vec_is_zero(bits))
            break;
        prefetch(upcoming + 8 * i, 8 * VEC_BYTES);
        UNROLLED for (size_t j = 0; j < 8; j++) vec_store(dst + j * dst_stride + i, bits);
    }
    for (; i < length; i += VEC_BYTES) {
        vec v[8];
        UNROLLED for (size_t j = 0; j < 8; j++) v[j] = vec_load(src + j * src_stride + i);
        prefetch(upcoming + 8 * i, 8 * VEC_BYTES);
        transpose_bits(v);
        UNROLLED for (size_t j = 0; j < 8; j++) vec_store(dst + j * dst_stride + i, v[j]);
    }
}

/* Moves `slot` bytes of each of VEC_BYTES groups to as many tile rows, or back. */
BP_INLINE void move_columns(uint8_t *rows, size_t stride, uint8_t *groups, size_t group_bytes,
                            size_t slot, bool to_tile) {
    vec v[LANE_BYTES];
    if (to_tile) {
        load_as_planes(v, groups, group_bytes, slot, false);
        UNROLLED for (size_t row = 0; row < slot; row++) vec_store(rows + row * stride, v[row]);
    } else {
        UNROLLED for (size_t row = 0; row < slot; row++) v[row] = vec_load(rows + row * stride);
        interleave(v, slot, 1);
        store_elements(groups, v, group_bytes, slot);
    }
}

/* The groups that a tile holds, which is the length of its rows. */
BP_INLINE size_t tile_capacity(size_t planes) {
    return BP_MIN(MAX_ROW_BYTES, TILE_BYTES / (8 * planes) / CACHE_LINE * CACHE_LINE);
}

/* An odd number of cache lines spreads the rows over all cache sets. */
BP_INLINE size_t tile_stride(size_t planes) {
    return tile_capacity(planes) | CACHE_LINE;
}

/* Tile row member * planes + p holds byte p of that member of each group, for up to 16 planes. */
BP_INLINE void move_tile(uint8_t *tile, uint8_t *elements, size_t groups, size_t width,
                         bool to_tile) {
    const size_t planes = BP_MIN(width, LANE_BYTES), stride = tile_stride(planes);
    for (size_t i = 0; i < groups; i += VEC_BYTES, elements += VEC_BYTES * 8 * width) {
        if (width == 1) {
            move_columns(tile + i, stride, elements, 8, 8, to_tile);
            continue;
        }
        ROLLED for (size_t next = 0; next < 8 * planes; next += LANE_BYTES) {
            const size_t row = strip_start(next, 8 * planes);
            const size_t column = width > LANE_BYTES ? row / LANE_BYTES * width : row;
            move_columns(tile + row * stride + i, stride, elements + column, 8 * width, LANE_BYTES,
                         to_tile);
        }
    }
}

/* Both directions; `rows` is the output of one and `planes` the input of the other. */
BP_INLINE void transpose_tiles(uint8_t *tile, uint8_t *elements, uint8_t *rows,
                               const uint8_t *const *planes, size_t count, bool forward,
                               size_t width) {
    const size_t tile_planes = BP_MIN(width, LANE_BYTES), total = count / 8;
    const size_t stride = tile_stride(tile_planes);
    for (span run = {0, 0}; run.to < total;) {
        run = next_span(run.to, total, VEC_BYTES, tile_capacity(tile_planes));
        const size_t groups = run.to - run.from;
        uint8_t *first = elements + run.from * 8 * width;
        for (size_t column = 0; column < width; column += LANE_BYTES) {
            const size_t strip = strip_start(column, width);
            if (forward)
                move_tile(tile, first + strip, groups, width, true);
            for (size_t p = 0; p < tile_planes; p++) {
                const uintptr_t upcoming = (uintptr_t)first + 8 * groups * (width + strip + p);
                if (forward)
                    transpose_rows(rows + (strip + p) * count + run.from, total, tile + p * stride,
                                   tile_planes * stride, groups, upcoming);
                else
                    transpose_rows(tile + p * stride, tile_planes * stride,
                                   planes[strip + p] + run.from, total, groups, upcoming);
            }
            if (!forward)
                move_tile(tile, first + strip, groups, width, false);
        }
    }
}
