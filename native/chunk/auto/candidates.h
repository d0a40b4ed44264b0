/* The ways to filter a chunk that codec="auto" weighs. Every python-blosc2 from 2.3 on undoes each
 * of them rightly: none has more than two filters, or a shuffle with a width of its own. */
#pragma once

#include "native/chunk/auto/levels.h"
#include "native/chunk/auto/sample.h"

enum { BP_MOST_CANDIDATES = 5 };

typedef struct {
    bp_filters filters;
    uint32_t typesize;
    /* In 256ths of the size, how much it must win by: the sample is small, and the plainer choice
     * is the safer one. */
    unsigned handicap;
} bp_candidate;

/* Returns how many there are. The first is what stock Blosc would do, or the given filters. */
size_t bp_list_candidates(bp_candidate list[BP_MOST_CANDIDATES], const bp_settings *given,
                          const bp_auto_level *level, bp_sample sample);
