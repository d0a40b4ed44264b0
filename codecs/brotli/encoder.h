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
    BR_BIT = 8 /* the unit of prices */,
    BR_NO_CONTEXTS = BR_MODE_COUNT,
    BR_MATCHES_KEPT = 4,
    BR_PROBE_BITS = 15,
    BR_FAR_STRETCH = 1 << 14,
    BR_SYMBOL_SLACK = 16 /* zeros after the literal symbols, for loops that work in groups */
};

/* What the probe learns of a meta-block. */
typedef struct {
    unsigned mode;       /* a br_context_mode, or BR_NO_CONTEXTS */
    unsigned mean_price; /* of a literal */
    unsigned hash_width;
    bool is_noise; /* as far as literals go */
    const br_context_table *contexts;
    uint8_t prices[BR_LITERAL_CONTEXTS][BR_LITERALS];
} br_survey;

enum { BR_PLAIN_DISTANCE_SYMBOLS = 64 };

typedef struct {
    /* With their extra bits, and with the symbol of the last distance where that is written. */
    uint16_t commands[2][BR_LENGTH_CODES][BR_LENGTH_CODES];
    uint16_t distances[BR_DISTANCE_CONTEXTS][BR_PLAIN_DISTANCE_SYMBOLS];
} br_command_prices;

/* A position's place on the shortest path. */
typedef struct {
    uint32_t copy; /* 0 for a literal */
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
    const br_word_index *words; /* NULL unless the stream is text */
    br_recent recent;
    bp_chain_shape chain_shape;
    bp_hash_chain chain; /* its entries are NULL until a meta-block is parsed */

    void *chain_memory, *probe_memory;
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

    /* For the shortest-path parser. */
    bp_match *matches;
    uint8_t *match_counts;
    br_step *steps;
    br_command_prices prices;

    br_model_scratch *scratch;
    bp_packed_code *packed_codes;
} br_encoder;

/* probe.c */
bool br_looks_like_text(const uint8_t *data, size_t length);
void br_survey_literals(br_encoder *encoder);
int br_matches_pay(const br_encoder *encoder); /* or BP_NO_MEMORY */
/* Sets the survey's prices from counts for each of its contexts. */
void br_price_literals(br_survey *survey, const uint32_t *counts);

/* far_matches.c: sets far_distances, and returns whether there is any. */
bool br_find_far_distances(br_encoder *encoder);

/* The parsers. Each makes the meta-block's commands, and updates encoder->recent. */
typedef void br_parser(br_encoder *encoder);
br_parser br_parse_lazily_generic, br_parse_lazily_avx2, br_parse_shortest_generic,
    br_parse_shortest_avx2;

/* prices.c: the second learns from the encoder's commands, and prices literals too. */
void br_guess_prices(br_encoder *encoder);
void br_learn_prices(br_encoder *encoder);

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
