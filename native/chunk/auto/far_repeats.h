/* Repeats that the cut between two blocks hides, as in mirrored or periodic fields. */
#pragma once

#include "native/platform/portable.h"

/* Whether much of the second of two neighbouring blocks repeats the first, and not itself. */
bool bp_repeats_cross_blocks(const uint8_t *blocks, size_t blocksize, size_t typesize);
