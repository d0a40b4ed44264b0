/* What each clevel means for codec="auto". */
#pragma once

#include "native/platform/portable.h"

typedef struct {
    uint8_t lz4_clevel, zstd_clevel; /* 0 where the codec is no candidate */
    uint8_t closer_clevel;           /* for zstd on data that is rich in repeats; 0 for the same */
    uint8_t time_weight;             /* the power of time in the score, in 256ths */
    uint16_t sample_share;           /* the cost model sees one part in this many */
    uint8_t trial_share;             /* the same for trials of the best candidates; 0 for none */
} bp_auto_level;

/* Level 0, which stores, gets the candidates of level 1. */
const bp_auto_level *bp_auto_level_at(int clevel);
