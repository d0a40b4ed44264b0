/* The vector operations that are trivial where a vector is a single 16-byte lane. */
#pragma once

#include "native/platform/portable.h"

enum { VEC_BYTES = 16 };
typedef uint8_t vec __attribute__((vector_size(VEC_BYTES)));

BP_INLINE vec vec_load_lanes(const uint8_t *at, size_t stride) {
    (void)stride;
    vec v;
    memcpy(&v, at, sizeof v);
    return v;
}

BP_INLINE void vec_store_lane(uint8_t *at, vec v, size_t lane) {
    (void)lane;
    memcpy(at, &v, sizeof v);
}

BP_INLINE void vec_transpose_lanes(vec *pair) {
    (void)pair;
}

BP_INLINE vec vec_lanes_before(vec v) {
    return v & 0;
}

BP_INLINE vec vec_lanes_total(vec v) {
    return v;
}
