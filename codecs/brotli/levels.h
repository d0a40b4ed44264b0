/* How hard each clevel tries. */
#pragma once

#include "codecs/brotli/brotli_codec.h"
#include "codecs/brotli/model.h"

enum {
    BR_FIRST_TEXT_LEVEL = 3, /* below it, text is treated like other data */
    BR_WHOLE_SHARE = 256,    /* gains and tolls count 256ths of a size */
    BR_NEVER = UINT8_MAX,
    BR_MOST_STARTS = 4,
    BR_DEEPEST_TREE = 64
};

/* Where earlier occurrences of the bytes at a position are looked up. */
typedef enum {
    BR_ONE_SLOT,    /* the last position with the same hash */
    BR_TWO_SLOTS,   /* the last two */
    BR_CHAINS,      /* all of them, nearest first */
    BR_TEXT_CHAINS, /* one slot for short matches, and two chains at a time for long ones */
    BR_TREES        /* all of them, sorted by the bytes that follow */
} br_finder;

typedef enum {
    BR_NO_WORDS,
    BR_WORD_STARTS, /* forms that keep the start of their word, where a word of the text starts */
    BR_ALL_WORDS    /* every form, anywhere */
} br_word_use;

typedef struct {
    /* The probe. */
    uint32_t block_length;  /* bytes in a meta-block */
    uint32_t sample_length; /* how many of them are sampled */
    uint8_t context_gain;   /* what literal contexts must save; or BR_NEVER */
    uint8_t search_gain;    /* what matches must promise, or 0 to search in any case */

    /* Finding matches. */
    br_finder finder;
    br_word_use words;
    uint8_t words_below; /* a match this long is not compared with words; 0 for BR_NO_WORDS */
    uint8_t depth; /* candidates for each position, in chains and trees; see BR_DEEPEST_TREE */
    uint8_t window_bits;  /* how far back chains and trees reach */
    uint8_t hash_width;   /* bytes hashed for the trees; 0 leaves it to the probe */
    uint8_t recent_codes; /* how many are tried along with chains and trees */

    /* The lazy parser. */
    uint16_t lazy_below;  /* a shorter match may give way to one at the next byte */
    uint8_t patience;     /* the step grows by one byte after 1 << patience misses */
    uint8_t least_saving; /* the price by which a match must beat its literals */

    /* The cheapest-path parser. */
    uint8_t passes;         /* 0 picks the lazy parser */
    uint8_t sampled_passes; /* so many of them come first, and see only a sample */
    uint8_t starts;         /* paths that are followed at once, up to BR_MOST_STARTS */
    uint8_t spare_codes;    /* recent codes that are tried for each path but the best */
    uint8_t cut_up_to;      /* a match is also tried cut to each length up to this one */
    /* No match starts at a position if a later one is reached for at most this price more. */
    int8_t overtaking_margin;

    /* The models. */
    bool favours_size;    /* takes the last percent even where that slows the decoder */
    bool tries_modes;     /* chooses the context mode by trial, not by the sample */
    bool tries_layouts;   /* the same for the distance layout, and for having no contexts */
    uint8_t context_toll; /* the share of the whole meta-block that contexts must save */
    br_model_effort literals, others;
} br_level;

/* By clevel. Text gains from longer meta-blocks, from words, and from other searches. */
extern const br_level br_levels[BP_BROTLI_TOP_LEVEL + 1], br_text_levels[BP_BROTLI_TOP_LEVEL + 1];
