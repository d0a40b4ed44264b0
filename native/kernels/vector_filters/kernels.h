/* Every filter kernel for one instruction set. The including file defines KERNEL(operation), which
 * names them, and the vector operations that transpose.h lists. */
#pragma once

#include "native/kernels/vector_filters/bitshuffle.h"

void KERNEL(shuffle)(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    shuffle(dst, src, count, width, false);
}

void KERNEL(unshuffle)(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width) {
    unshuffle(dst, planes, count, width, false);
}

void KERNEL(shuffle_delta)(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    shuffle(dst, src, count, width, true);
}

void KERNEL(unshuffle_delta)(uint8_t *dst, const uint8_t *const *planes, size_t count,
                             size_t width) {
    unshuffle(dst, planes, count, width, true);
}

void KERNEL(bitshuffle)(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    _Alignas(CACHE_LINE) uint8_t tile[PADDED_TILE_BYTES];
    if (count < 8 * VEC_BYTES)
        bp_bitshuffle_generic(dst, src, count, width);
    else
        BP_WITH_COMMON_WIDTH(width, transpose_tiles, tile, (uint8_t *)src, dst, NULL, count, true);
}

void KERNEL(bitunshuffle)(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width) {
    _Alignas(CACHE_LINE) uint8_t tile[PADDED_TILE_BYTES];
    if (count < 8 * VEC_BYTES)
        bp_bitunshuffle_generic(dst, planes, count, width);
    else
        BP_WITH_COMMON_WIDTH(width, transpose_tiles, tile, dst, NULL, planes, count, false);
}

void KERNEL(bytedelta)(uint8_t *dst, const uint8_t *src, size_t length) {
    KERNEL(shuffle_delta)(dst, src, length, 1);
}

void KERNEL(unbytedelta)(uint8_t *dst, const uint8_t *src, size_t length) {
    KERNEL(unshuffle_delta)(dst, &src, length, 1);
}

bool KERNEL(is_run)(const uint8_t *src, size_t length) {
    enum { BATCH = 4 * VEC_BYTES };
    if (length < BATCH)
        return bp_is_run_generic(src, length);
    const uint8_t first = src[0];
    for (size_t i = 0; i < length; i += BATCH) {
        const uint8_t *batch = src + BP_MIN(i, length - BATCH);
        vec differences = {0};
        UNROLLED for (size_t offset = 0; offset < BATCH; offset += VEC_BYTES) {
            differences |= vec_load(batch + offset) ^ first;
        }
        if (!vec_is_zero(differences))
            return false;
    }
    return true;
}
