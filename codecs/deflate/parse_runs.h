/* The parser that finds only runs of one byte. Many byte planes have no other matches that pay. */
#pragma once

#include "codecs/common/matching/run_edges.h"
#include "codecs/deflate/parser.h"

BP_INLINE void parse_runs(deflate_parser *parser) {
    uint16_t edges[PARSE_STEP / 2 + 2 * BP_LIST_SLACK], *tokens = parser->tokens;
    if (!parser->position)
        *tokens++ = parser->data[parser->position++];
    const uint8_t *data = parser->data + parser->position, *end = parser->data + parser->end;
    size_t length = BP_MIN(PARSE_STEP, (size_t)(end - data)), anchor = 0;

    unsigned min_run = parser->min_run;
    size_t count = bp_find_run_edges(edges, data, length, min_run);
    for (size_t i = 0; i < count; i += 2) {
        size_t start = edges[i];
        tokens = put_literals(tokens, data + anchor, start - anchor, end);
        anchor = edges[i + 1] + min_run - 1;
        tokens = put_long_match(tokens, anchor - start, 1);
    }
    parser->tokens = put_literals(tokens, data + anchor, length - anchor, end);
    parser->position += length;
}
