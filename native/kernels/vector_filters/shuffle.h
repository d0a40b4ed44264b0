/* Shuffle and unshuffle, with or without bytedelta, in one pass over the data.
 *
 * Planes often lie a power of two apart and so compete for one cache set. Shuffling therefore
 * finishes a whole cache line of a plane before it touches the next plane. */
#pragma once

#include "native/kernels/vector_filters/transpose.h"

enum {
    STEP = CACHE_LINE,
    STEP_VECTORS = STEP / VEC_BYTES,
    STRIP_BYTES = 8192,
    PREFETCH_AHEAD = 2048
};
#if defined(BP_X86) || defined(BP_WASM)
enum { REGISTERS = 16 };
#else
enum { REGISTERS = 32 };
#endif

/* Elements `from` to `to`, a whole number of steps, of at most 16 planes. */
BP_INLINE void split_steps(uint8_t *dst, const uint8_t *src, size_t count, size_t from, size_t to,
                           bool delta, size_t width, size_t slot) {
    for (size_t i = from; i < to; i += STEP) {
        vec v[STEP_VECTORS][LANE_BYTES];
        const uint8_t *elements = src + i * width;
        /* Unrolling pays only if the vectors can then stay in registers. */
        if (slot * STEP_VECTORS <= REGISTERS) {
            UNROLLED for (size_t part = 0; part < STEP_VECTORS; part++) {
                load_as_planes(v[part], elements + part * VEC_BYTES * width, width, slot, delta);
            }
        } else {
            ROLLED for (size_t part = 0; part < STEP_VECTORS; part++) {
                load_as_planes(v[part], elements + part * VEC_BYTES * width, width, slot, delta);
            }
        }
        uint8_t *line = dst + i;
        UNROLLED for (size_t p = 0; p < slot; p++) {
            if (p > slot / 2 && p >= width)
                break;
            UNROLLED for (size_t part = 0; part < STEP_VECTORS; part++) {
                vec_store(line + part * VEC_BYTES, v[part][p]);
            }
            line += count;
        }
    }
}

BP_INLINE void join_steps(uint8_t *dst, const uint8_t *const *planes, size_t from, size_t to,
                          bool delta, size_t width, size_t slot) {
    const uint8_t *sources[LANE_BYTES];
    UNROLLED for (size_t p = 0; p < slot; p++) sources[p] = planes[p < width ? p : 0];
    vec carry = {0};
    if (delta && from > 0) {
        uint8_t previous[LANE_BYTES] = {0};
        memcpy(previous + LANE_BYTES - slot, dst + (from - 1) * width, slot);
        carry = repeat_last_slot(vec_load_lanes(previous, 0), slot);
    }
    for (size_t i = from; i < to; i += VEC_BYTES) {
        prefetch((uintptr_t)dst + i * width + PREFETCH_AHEAD, slot * VEC_BYTES);
        vec v[LANE_BYTES];
        UNROLLED for (size_t p = 0; p < slot; p++) v[p] = vec_load(sources[p] + i);
        interleave(v, slot, 1);
        if (delta)
            accumulate(v, slot, &carry);
        store_elements(dst + i * width, v, width, slot);
    }
}

/* Calls steps(..., width, slot) with a constant slot, and a constant width for the common ones. */
#define WITH_SLOT(width, steps, ...)                                                               \
    (width == 1    ? steps(__VA_ARGS__, 1, 1)                                                      \
     : width == 2  ? steps(__VA_ARGS__, 2, 2)                                                      \
     : width == 3  ? steps(__VA_ARGS__, 3, 4)                                                      \
     : width == 4  ? steps(__VA_ARGS__, 4, 4)                                                      \
     : width < 8   ? steps(__VA_ARGS__, width, 8)                                                  \
     : width == 8  ? steps(__VA_ARGS__, 8, 8)                                                      \
     : width == 16 ? steps(__VA_ARGS__, 16, 16)                                                    \
                   : steps(__VA_ARGS__, width, 16))

static BP_NOINLINE void split(uint8_t *dst, const uint8_t *src, size_t count, size_t from,
                              size_t to, bool delta, size_t width) {
    if (delta)
        WITH_SLOT(width, split_steps, dst, src, count, from, to, true);
    else
        WITH_SLOT(width, split_steps, dst, src, count, from, to, false);
}

static BP_NOINLINE void join(uint8_t *dst, const uint8_t *const *planes, size_t from, size_t to,
                             bool delta, size_t width) {
    if (delta)
        WITH_SLOT(width, join_steps, dst, planes, from, to, true);
    else
        WITH_SLOT(width, join_steps, dst, planes, from, to, false);
}

/* How many elements the vector steps may cover without running off the end; 0 if too few. */
BP_INLINE size_t vector_count(size_t count, size_t width) {
    const bool padded = width < LANE_BYTES && (width & (width - 1));
    const size_t spare = padded ? bp_ceil_div(LANE_BYTES, width) : 0;
    return count > STEP + spare ? count - spare : 0;
}

/* Wide elements take several passes, so their runs are short enough to stay in the L1 cache. */
BP_INLINE span next_run(size_t done, size_t end, size_t width) {
    return next_span(done, end, STEP,
                     width > LANE_BYTES ? bp_round_up(STRIP_BYTES / width, STEP) : end);
}

/* Wide elements go 16 planes at a time, and the last 16 overlap those before. */
BP_INLINE size_t strip_start(size_t column, size_t width) {
    return width > LANE_BYTES ? BP_MIN(column, width - LANE_BYTES) : 0;
}

static void split_strips(uint8_t *dst, const uint8_t *src, size_t count, span run, bool delta,
                         size_t width) {
    for (size_t column = 0; column < width; column += LANE_BYTES) {
        const size_t p = strip_start(column, width);
        split(dst + p * count, src + p, count, run.from, run.to, delta, width);
    }
}

BP_INLINE void shuffle(uint8_t *dst, const uint8_t *src, size_t count, size_t width, bool delta) {
    const size_t end = vector_count(count, width);
    size_t done = 0;
    if (delta && end > 0) {
        /* The first element has none before it to load. */
        bp_shuffle_range(dst, src, count, width, 0, 1, true);
        split_strips(dst, src, count, (span){1, 1 + STEP}, true, width);
        done = STEP;
    }
    while (done < end) {
        const span run = next_run(done, end, width);
        split_strips(dst, src, count, run, delta, width);
        done = run.to;
    }
    bp_shuffle_range(dst, src, count, width, end, count, delta);
}

BP_INLINE void unshuffle(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width,
                         bool delta) {
    const size_t end = vector_count(count, width);
    for (span run = {0, 0}; run.to < end;) {
        run = next_run(run.to, end, width);
        for (size_t column = 0; column < width; column += LANE_BYTES) {
            const size_t p = strip_start(column, width);
            join(dst + p, planes + p, run.from, run.to, delta, width);
        }
    }
    bp_unshuffle_range(dst, planes, width, end, count, delta);
}
