/* Kernels that find and copy repeats. */
#pragma once

#include "native/kernels/portable.h"

/* How many leading bytes are equal, up to `limit`. Reads no further than that. */
typedef size_t bp_match_length(const uint8_t *a, const uint8_t *b, size_t limit);

typedef struct {
    bp_match_length *match_length;
} bp_match_kernels;

struct bp_kernels;
void bp_install_match_kernels(struct bp_kernels *table);

bp_match_length bp_match_length_generic;
