/* Byte transposes in registers, for any instruction set.
 *
 * Nothing crosses a 16-byte lane: each lane takes its own 16 elements from memory, so the lanes of
 * a finished plane are already in order. A width that is no power of two is padded to the next one,
 * its `slot`, by the table lookup that the transpose needs anyway.
 *
 * The including file first defines the byte vector `vec`, VEC_BYTES, and these:
 *   vec_load_lanes(at, stride)        lane n comes from at + n * stride
 *   vec_store_lane(at, v, lane)
 *   ZIP(lo or hi, bits)               interleaves that half of each lane of `a` and `b`
 *   vec_lookup(v, index)              within lanes; an index of 128 or more gives zero
 *   vec_transpose_lanes(pair)         with two lanes: first lanes to pair[0], second to pair[1]
 *   vec_lanes_before(v)               in each lane, the sum of the lanes before it
 *   vec_lanes_total(v)                in each lane, the sum of all lanes
 *   vec_is_zero(v) */
#pragma once

#include "native/kernels/filter_kernels.h"
#include "native/kernels/vector_filters/loops.h"

enum { LANE_BYTES = 16, LANES = VEC_BYTES / LANE_BYTES };

BP_INLINE vec vec_load(const uint8_t *at) {
    vec value;
    memcpy(&value, at, sizeof value);
    return value;
}

BP_INLINE void vec_store(uint8_t *at, vec value) {
    typedef vec unaligned_vec __attribute__((aligned(1), may_alias));
    *(unaligned_vec *)at = value;
}

BP_INLINE vec lane_positions(void) {
    static const uint8_t positions[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
                                        0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return vec_load(positions);
}

BP_INLINE vec vec_zip_low(vec a, vec b, size_t unit) {
    return unit == 1 ? ZIP(lo, 8) : unit == 2 ? ZIP(lo, 16) : unit == 4 ? ZIP(lo, 32) : ZIP(lo, 64);
}

BP_INLINE vec vec_zip_high(vec a, vec b, size_t unit) {
    return unit == 1 ? ZIP(hi, 8) : unit == 2 ? ZIP(hi, 16) : unit == 4 ? ZIP(hi, 32) : ZIP(hi, 64);
}

/* Each round halves the distance between the vectors that it zips. */
BP_INLINE void zip_rounds(vec *v, size_t rows, size_t unit, size_t rounds) {
    UNROLLED for (size_t round = 0; round < rounds; round++) {
        const size_t distance = rows / 2 >> round;
        UNROLLED for (size_t i = 0; i < rows; i++) {
            if (i & distance)
                continue;
            const vec a = v[i], b = v[i + distance];
            v[i] = vec_zip_low(a, b, unit);
            v[i + distance] = vec_zip_high(a, b, unit);
        }
    }
}

/* Transposes `rows` vectors in units of `unit` bytes. Sixteen go half by half, to spill less. */
BP_INLINE void interleave(vec *v, size_t rows, size_t unit) {
    if (rows == 16) {
        zip_rounds(v, 16, unit, 1);
        zip_rounds(v, 8, unit, 3);
        zip_rounds(v + 8, 8, unit, 3);
    } else {
        zip_rounds(v, rows, unit, bp_floor_log2(rows));
    }
}

/* Turns VEC_BYTES elements into `slot` plane vectors, of which the first `width` mean something.
 * Of elements wider than a lane it takes the first 16 bytes. With `delta`, it reads the element
 * before `src` too. If width < slot, it reads up to 15 bytes too many. */
BP_INLINE void load_as_planes(vec *v, const uint8_t *src, size_t width, size_t slot, bool delta) {
    const uint8_t per_lane = (uint8_t)(LANE_BYTES / slot);
    const vec by_plane = lane_positions() % per_lane * (uint8_t)width + lane_positions() / per_lane;
    if (LANES == 2 && delta && slot > 1 && width == slot) {
        /* Whole vectors halve the loads, which are what limits this case. */
        UNROLLED for (size_t i = 0; i < slot; i += 2) {
            const uint8_t *low = src + i * LANE_BYTES, *high = low + LANE_BYTES * width;
            v[i] = vec_load(low) - vec_load(low - width);
            v[i + 1] = vec_load(high) - vec_load(high - width);
            vec_transpose_lanes(v + i);
        }
    } else {
        UNROLLED for (size_t i = 0; i < slot; i++) {
            const uint8_t *at = src + i * per_lane * width;
            v[i] = vec_load_lanes(at, LANE_BYTES * width);
            if (delta)
                v[i] -= vec_load_lanes(at - width, LANE_BYTES * width);
        }
    }
    if (slot > 1 && slot < LANE_BYTES) {
        UNROLLED for (size_t i = 0; i < slot; i++) v[i] = vec_lookup(v[i], by_plane);
    }
    interleave(v, slot, per_lane);
}

/* The last slot of each lane, in all of its slots. */
BP_INLINE vec repeat_last_slot(vec value, size_t slot) {
    return slot == LANE_BYTES ? value
                              : vec_lookup(value, lane_positions() | (uint8_t)(LANE_BYTES - slot));
}

/* Running sums over interleaved elements. `carry` has the sums so far; it is added last, so
 * that successive calls overlap in time. */
BP_INLINE void accumulate(vec *v, size_t slot, vec *carry) {
    vec total = {0};
    UNROLLED for (size_t i = 0; i < slot; i++) {
        UNROLLED for (size_t step = bp_floor_log2(slot); step < 4; step++) {
            v[i] += vec_lookup(v[i], lane_positions() - (uint8_t)(1 << step));
        }
        v[i] += total;
        total = repeat_last_slot(v[i], slot);
    }
    const vec before = *carry + vec_lanes_before(total);
    *carry += vec_lanes_total(total);
    UNROLLED for (size_t i = 0; i < slot; i++) v[i] += before;
}

/* Stores interleaved elements. If width < slot, it writes up to 15 bytes too many. */
BP_INLINE void store_elements(uint8_t *dst, vec *v, size_t width, size_t slot) {
    const size_t per_lane = LANE_BYTES / slot;
    if (slot == 1) {
        vec_store(dst, v[0]);
        return;
    }
    if (slot < LANE_BYTES && width < slot) {
        vec unpadded = lane_positions();
        UNROLLED for (size_t i = 1; i < per_lane; i++) {
            unpadded += (vec)(lane_positions() >= (uint8_t)(i * width)) & (uint8_t)(slot - width);
        }
        UNROLLED for (size_t i = 0; i < slot; i++) v[i] = vec_lookup(v[i], unpadded);
    }
    /* In ascending order, so that each store covers the excess of the one before. */
    UNROLLED for (size_t lane = 0; lane < LANES; lane++) {
        UNROLLED for (size_t i = 0; i < slot; i++) {
            vec_store_lane(dst, v[i], lane);
            dst += per_lane * width;
        }
    }
}
