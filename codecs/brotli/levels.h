/* How hard each clevel tries. */
#pragma once

#include "codecs/brotli/model.h"

enum { BR_QUICK_DEPTH = 2 /* deeper searches need chains */, BR_NEVER = UINT8_MAX };

typedef struct {
    /* The probe. */
    uint32_t block_length, sample; /* bytes in a meta-block, and how many of them are sampled */
    uint8_t context_gain;          /* in 256ths, what contexts must save; or BR_NEVER */
    uint8_t search_gain;           /* in 256ths; matches that promise this much are searched for */

    /* Finding matches. */
    uint8_t depth;        /* hashed candidates for each position */
    uint8_t text_depth;   /* the same in text; 0 treats text like other data */
    uint8_t chain_bits;   /* of the chains' window, which in text is four times as long */
    uint8_t recent_codes; /* how many are tried along with chains */

    /* The lazy parser. */
    uint8_t patience; /* the step grows by one byte after 1 << patience misses */
    uint8_t
        lazy_below; /* a shorter match, or in text one 8 times as long, may give way to the next */
    uint8_t least_saving; /* the price by which a match must beat its literals, except in text */

    /* The shortest-path parser, for all but text. */
    uint8_t passes;     /* 0 picks the lazy parser */
    uint8_t long_match; /* little is tried inside one */

    /* The models. */
    bool tries_all; /* chooses modes and distance layouts by trial, not by the sample */
    br_model_effort literals, others;
} br_level;

extern const br_level br_levels[10];
