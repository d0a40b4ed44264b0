/* What each level spends on the way to a smaller stream. */
#pragma once

#include "codecs/common/sampling/stream_probe.h"

typedef struct {
    /* The parsers. */
    uint8_t patience;     /* the step grows by one byte after 1 << patience misses */
    uint16_t depth;       /* candidates per position; 0 picks the single-probe parser */
    uint16_t nice_length; /* a match this long ends the search */
    uint16_t lazy_length; /* a shorter match waits for a better one at the next position */
    /* The blocks. */
    uint16_t split_price; /* the bits that a new block must save beyond its header */
    uint8_t code_limit;   /* the longest code in a block with many matches */
    bp_probe_effort probe;
} deflate_effort;

/* For levels 1 to 9. */
deflate_effort bp_deflate_effort(int clevel);
