/* The parsers, compiled once for each instruction set. */
#pragma once

#include "codecs/deflate/parse_matches.h"
#include "codecs/deflate/parse_runs.h"

static BP_NOINLINE void step_runs(deflate_parser *parser) {
    parse_runs(parser);
}
static BP_NOINLINE void step_fast(deflate_parser *parser) {
    parse_fast(parser);
}
static BP_NOINLINE void step_lazy(deflate_parser *parser) {
    parse_lazy(parser);
}

BP_INLINE void parse_step(deflate_parser *parser) {
    static bp_parse_loop *const steps[] = {
        [PARSE_RUNS] = step_runs, [PARSE_FAST] = step_fast, [PARSE_LAZY] = step_lazy};
    steps[parser->kind](parser);
}
