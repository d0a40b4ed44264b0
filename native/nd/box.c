/* Sides are merged until the innermost run is as long as it can be, so most boxes are a few long
 * memcpys. Single items move in loops of a constant width, and a transposing copy goes in strips
 * narrow enough that each cache line it loads is used up before it is evicted. */
#include "native/nd/box.h"

enum { CACHE_LINE = 64, STRIP = 32 };

void bp_add_side(bp_box *box, bp_side side) {
    if (side.count == 1)
        return;
    if (box->ndim) {
        bp_side *inner = &box->sides[box->ndim - 1];
        if (side.src_stride == inner->count * inner->src_stride &&
            side.dst_stride == inner->count * inner->dst_stride) {
            inner->count *= side.count;
            return;
        }
    } else if (side.src_stride == (int64_t)box->width && side.dst_stride == side.src_stride) {
        box->width *= (size_t)side.count;
        return;
    }
    box->sides[box->ndim++] = side;
}

BP_INLINE void copy_runs(uint8_t *dst, const uint8_t *src, bp_side side, size_t width) {
    for (int64_t i = 0; i < side.count; i++)
        memcpy(dst + i * side.dst_stride, src + i * side.src_stride, width);
}

static void repeat_run(uint8_t *dst, const uint8_t *src, size_t width, size_t length) {
    enum { IN_CACHE = 8 << 10 };
    memcpy(dst, src, width);
    for (size_t filled = width, period = width; filled < length;) {
        size_t step = BP_MIN(period, length - filled);
        memcpy(dst + filled, dst, step);
        filled += step;
        period = period < IN_CACHE ? filled : period;
    }
}

static void copy_side(uint8_t *dst, const uint8_t *src, bp_side side, size_t width) {
    if (side.src_stride == 0 && side.dst_stride == (int64_t)width && side.count > STRIP)
        repeat_run(dst, src, width, width * (size_t)side.count);
    else if (width == 1)
        copy_runs(dst, src, side, 1);
    else if (width == 2)
        copy_runs(dst, src, side, 2);
    else if (width == 4)
        copy_runs(dst, src, side, 4);
    else if (width == 8)
        copy_runs(dst, src, side, 8);
    else
        copy_runs(dst, src, side, width);
}

/* The box, with `inner` in place of its innermost side. */
static void copy_strip(const bp_box *box, bp_side inner, uint8_t *dst, const uint8_t *src) {
    int64_t position[BP_MAX_DIMS];
    memset(position, 0, box->ndim * sizeof *position);
    for (size_t d = 0; d < box->ndim;) {
        copy_side(dst, src, inner, box->width);
        for (d = 1; d < box->ndim; d++) {
            const bp_side *side = &box->sides[d];
            bool wraps = ++position[d] == side->count;
            int64_t steps = wraps ? 1 - side->count : 1;
            src += steps * side->src_stride;
            dst += steps * side->dst_stride;
            if (!wraps)
                break;
            position[d] = 0;
        }
    }
}

static bool is_far(int64_t stride) {
    return stride >= CACHE_LINE || stride <= -CACHE_LINE;
}

void bp_copy_box(const bp_box *box, uint8_t *dst, const uint8_t *src) {
    if (!box->ndim) {
        memcpy(dst, src, box->width);
        return;
    }
    bp_side inner = box->sides[0];
    bool transposes = false;
    for (size_t d = 1; d < box->ndim; d++)
        transposes |= is_far(inner.src_stride) && !is_far(box->sides[d].src_stride);
    int64_t total = inner.count, strip = transposes ? STRIP : total;
    for (int64_t done = 0; done < total; done += strip) {
        inner.count = BP_MIN(strip, total - done);
        copy_strip(box, inner, dst + done * inner.dst_stride, src + done * inner.src_stride);
    }
}

size_t bp_block_nbytes(const bp_selection *selection) {
    size_t nbytes = selection->itemsize;
    for (size_t d = 0; d < selection->ndim; d++)
        nbytes *= (size_t)selection->axes[d].block;
    return nbytes;
}

void bp_chunk_origin(const bp_selection *selection, int64_t number, int64_t *origin) {
    for (size_t d = 0; d < selection->ndim; d++) {
        const bp_axis *axis = &selection->axes[d];
        origin[d] = number / axis->grid_stride * axis->chunk;
        number %= axis->grid_stride;
    }
}
