/* A chunk's six filter slots as the fewest passes over a block. */
#pragma once

#include "bloscpy.h"
#include "native/platform/portable.h"

enum { BP_MAX_PLANES = 255 };

typedef enum {
    BP_PASS_TRUNCATE,
    BP_PASS_DELTA,
    BP_PASS_SHUFFLE,
    BP_PASS_SHUFFLE_DELTA,
    BP_PASS_BITSHUFFLE,
    BP_PASS_BITSHUFFLE_V2, /* Blosc1 leaves a block alone unless its items fill whole bytes */
    BP_PASS_BYTEDELTA,
    BP_PASS_OLD_BYTEDELTA
} bp_pass_kind;

typedef struct {
    bp_pass_kind kind;
    uint8_t width;
    uint8_t cleared_bits;
} bp_pass;

typedef struct {
    bp_pass passes[BP_FILTER_SLOTS];
    size_t count;
    bool has_delta;
} bp_pipeline;

/* Block 0 as a reader gets it, which delta needs for the other blocks; `data` is NULL in block 0.
 */
typedef struct {
    const uint8_t *data;
    size_t length;
} bp_reference;

/* For reading, lossy filters are left out, since there is nothing to undo. */
int bp_build_pipeline(bp_pipeline *pipeline, const bp_filters *filters, size_t typesize,
                      unsigned version, bool for_reading, bp_error *error);

void bp_run_pass(const bp_pass *pass, uint8_t *dst, const uint8_t *src, size_t length,
                 bp_reference reference);
void bp_undo_pass(const bp_pass *pass, uint8_t *dst, const uint8_t *src, size_t length,
                  bp_reference reference);

/* Whether the pass turns `length` bytes into exactly `plane_count` equal planes. If so,
 * bp_undo_planes can undo it from planes that lie anywhere. */
bool bp_pass_makes_planes(const bp_pass *pass, size_t length, size_t plane_count);
void bp_undo_planes(const bp_pass *pass, uint8_t *dst, const uint8_t *const *planes,
                    size_t plane_length);

BP_INLINE bool bp_has_filter(const bp_filters *filters, uint8_t id) {
    return memchr(filters->ids, id, BP_FILTER_SLOTS);
}

BP_INLINE bool bp_is_lossy(const bp_filters *filters) {
    return bp_has_filter(filters, BP_TRUNC_PREC) || bp_has_filter(filters, BP_INT_TRUNC);
}
