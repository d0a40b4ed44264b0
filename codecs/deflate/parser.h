/* Turns bytes into tokens. */
#pragma once

#include "codecs/common/matching/hash_chain.h"
#include "codecs/deflate/effort.h"
#include "codecs/deflate/tally.h"

typedef struct {
    uint8_t literals[DEFLATE_SYMBOL_CODES];
    unsigned match_toll;
    unsigned sure_length; /* a match this long is taken without adding up its literals */
} deflate_costs;

BP_INLINE unsigned match_cost(const deflate_costs *costs, size_t distance) {
    enum { BOTH_CODES = 10 };
    return BP_COST_UNIT * (BOTH_CODES + costs->match_toll + deflate_distance_extra_bits(distance));
}

typedef enum { PARSE_RUNS, PARSE_FAST, PARSE_LAZY } deflate_parse_kind;

/* One call parses about this many bytes, into fewer than PARSE_STEP_TOKENS. */
enum { PARSE_STEP = 32 * DEFLATE_MAX_MATCH, PARSE_STEP_TOKENS = 2 * PARSE_STEP };

typedef struct {
    const uint8_t *data;
    size_t position;  /* all before it is in tokens */
    size_t end;       /* no byte from here on is read */
    uint16_t *tokens; /* where the next one goes */
    deflate_parse_kind kind;
    unsigned min_run; /* 3 to 8 */
    const deflate_effort *effort;
    deflate_costs costs;
    bp_hash_chain chain; /* the single-probe finder uses its memory and shape too */
} deflate_parser;

typedef void bp_parse_loop(deflate_parser *parser);
bp_parse_loop bp_parse_step_generic, bp_parse_step_avx2;
