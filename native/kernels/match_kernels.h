/* Kernels that find and copy repeats. */
#pragma once

#include "native/platform/portable.h"

/* How many leading bytes are equal, up to `limit`. Reads no further than that. */
typedef size_t bp_match_length(const uint8_t *a, const uint8_t *b, size_t limit);

/* Subtracts `distance` from each position, stopping at 0. `count` is a multiple of 16. */
typedef void bp_slide_hash(uint16_t *positions, size_t count, uint16_t distance);

typedef struct {
    bp_match_length *match_length;
    bp_slide_hash *slide_hash;
} bp_match_kernels;

struct bp_kernels;
void bp_install_match_kernels(struct bp_kernels *table);

bp_match_length bp_match_length_generic, bp_match_length_sse2, bp_match_length_avx2,
    bp_match_length_neon, bp_match_length_simd128;
bp_slide_hash bp_slide_hash_generic, bp_slide_hash_sse2, bp_slide_hash_avx2, bp_slide_hash_neon,
    bp_slide_hash_simd128;
