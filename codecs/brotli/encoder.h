/* The state of the encoder. A meta-block is probed, parsed into commands, turned into three models
 * of symbols, and written. */
#pragma once

#include "codecs/brotli/commands.h"
#include "codecs/brotli/levels.h"
#include "codecs/brotli/word_search.h"
#include "codecs/codec.h"
#include "codecs/common/matching/hash_chain.h"
#include "codecs/common/matching/hash_probe.h"
#include "codecs/common/entropy/symbol_encoder.h"

enum {
    BR_BIT = 8,                     /* prices count eighths of a bit */
    BR_NO_CONTEXTS = BR_MODE_COUNT, /* in place of a context mode: one code for all literals */
    BR_MATCHES_PER_BYTE = 3,        /* the mean number that the cheapest-path parser has room for */
    BR_SPARE_MATCHES = 1 << 14,     /* and its room beyond that */
    BR_TEXT_CHAIN_WIDTH = 6,        /* bytes hashed for BR_TEXT_CHAINS */
    BR_PROBE_BITS = 15,             /* of the table of slots */
    BR_FAR_STRETCH = 1 << 14,       /* bytes that share one far distance */
    BR_FAR_SPACING_BITS = 8,        /* one position in 256 is recorded for far matches */
    BR_SYMBOL_SLACK = 16            /* zeros after the literal symbols, for loops over groups */
};

typedef uint8_t br_literal_prices[BR_LITERALS];

/* What the probe learns of a meta-block. */
typedef struct {
    unsigned mode;       /* a br_context_mode, or BR_NO_CONTEXTS */
    unsigned mean_price; /* of a literal */
    unsigned hash_width; /* the length of the shortest match that is worth finding */
    bool is_noise;       /* no prefix code would shorten the literals */
    const br_context_table *contexts;
    br_literal_prices prices[BR_LITERAL_CONTEXTS];
    br_literal_prices plain_prices; /* without contexts, whatever the mode */
} br_survey;

enum { BR_PLAIN_DISTANCE_SYMBOLS = 64 };

typedef struct {
    /* With their extra bits, and with the symbol of the last distance where that is written. */
    uint16_t commands[2][BR_LENGTH_CODES][BR_LENGTH_CODES];
    /* Without their extra bits. Symbol 0 is free here, since the commands include it. */
    uint16_t distances[BR_PLAIN_DISTANCE_SYMBOLS][BR_DISTANCE_CONTEXTS];
    uint16_t inserts[BR_LENGTH_CODES]; /* of an insert code alone, without its extra bits */
} br_command_prices;

/* The last command of the cheapest path to a position. */
typedef struct {
    uint32_t insert;
    uint32_t copy : 27, word_length : 5;
    uint32_t distance_code;
} br_step;

typedef struct {
    /* Constants, made on first use. */
    bool prepared;
    br_context_table contexts[BR_MODE_COUNT + 1];
    br_command_codes codes;

    /* The stream. */
    bp_workspace *workspace;
    const br_level *level;
    const uint8_t *data;
    size_t length, window;
    int clevel;
    bool is_text;
    const br_word_index *words; /* NULL if the level uses none */
    br_recent recent;

    /* The chains or trees, which are cleared when the first meta-block is parsed. */
    bp_chain_shape finder_shape;
    bool finder_started;
    bp_hash_chain chain;
    void *finder_memory, *probe_memory;
    uint32_t *far_table;
    unsigned far_bits;

    /* The meta-block, from data[start] up to data[end]. */
    size_t start, end;
    br_survey survey;
    uint32_t *far_distances; /* for each BR_FAR_STRETCH bytes; 0 for none */
    uint16_t *price_sums;    /* of the literals before each position, modulo 65536 */
    br_command *commands;
    size_t command_count;
    br_distance_layout layout;
    uint32_t extra_bits;
    unsigned mode;
    br_model literals, command_symbols, distances;

    /* For the cheapest-path parser. */
    br_match *matches;
    uint8_t *match_counts;
    br_step *steps;
    br_literal_prices *code_prices; /* BR_MAX_HISTOGRAMS rows */
    br_command_prices prices;

    br_model_scratch *scratch;
    bp_packed_code *packed_codes;
} br_encoder;

/* Text follows its letters, and numbers follow their sizes; the low bits may matter in both. */
BP_INLINE bool br_mode_may_suit(const br_encoder *encoder, br_context_mode mode) {
    return mode == BR_LSB6 || (mode == BR_UTF8) == encoder->is_text;
}

/* probe.c */
bool br_looks_like_text(const uint8_t *data, size_t length);
void br_survey_literals(br_encoder *encoder);
int br_matches_pay(const br_encoder *encoder); /* or BP_NO_MEMORY */
/* Fills a row of prices for each of so many histograms. */
void br_price_literals(br_literal_prices *rows, const uint32_t *counts, size_t contexts);

/* far_matches.c: sets far_distances, and returns whether there is any. */
bool br_find_far_distances(br_encoder *encoder);

/* The parsers. Each makes the meta-block's commands, and updates encoder->recent. */
typedef void br_parser(br_encoder *encoder);
br_parser br_parse_lazily_generic, br_parse_lazily_avx2, br_parse_cheapest_generic,
    br_parse_cheapest_avx2;

/* prices.c */
/* Extends encoder->price_sums from position `from` to `to`. */
void br_sum_prices(const br_encoder *encoder, size_t from, size_t to);
/* Sets typical prices for commands and distances, and the price sums from the survey. */
void br_guess_prices(br_encoder *encoder);
/* Sets all those from the encoder's commands. With `by_blocks`, a literal is priced
 * by the block type of its surroundings too. */
void br_learn_prices(br_encoder *encoder, bool by_blocks);

/* symbols.c */
void br_fill_command_codes(br_command_codes *codes);
void br_gather_literals(br_encoder *encoder, unsigned mode);
void br_gather_commands(br_encoder *encoder, br_distance_layout layout);
/* Builds the three models of the commands, and returns about how many bits they take. */
uint32_t br_model_commands(br_encoder *encoder);

/* write_block.c: all that follows a compressed meta-block's length. */
void br_write_commands(br_encoder *encoder, bp_bit_writer *writer);

int64_t br_encode(bp_workspace *workspace, const bp_stream *stream,
                  const bp_encode_options *options);
