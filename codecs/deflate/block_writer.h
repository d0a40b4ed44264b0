/* Writes DEFLATE blocks. */
#pragma once

#include "codecs/common/entropy/bit_writer.h"
#include "codecs/deflate/effort.h"
#include "codecs/deflate/tally.h"

typedef struct {
    deflate_tally tally;
    const uint8_t *source;
    const uint16_t *tokens; /* NULL if the block is the source's bytes as literals */
    unsigned distances;     /* how many distance symbols the tokens can hold */
} deflate_block;

/* Writes the block in the smallest of the three forms. */
void bp_write_block(bp_bit_writer *writer, const deflate_block *block, const deflate_effort *effort,
                    bool final);

void bp_write_stored(bp_bit_writer *writer, const uint8_t *data, size_t length, bool final);

/* The header of a dynamic block, after the three bits of its type. */
typedef struct {
    size_t symbols, distances, header_symbols;
    uint8_t lengths[DEFLATE_HEADER_SYMBOLS];
    struct {
        uint8_t symbol, extra;
    } items[DEFLATE_ALL_CODES];
    size_t item_count;
    uint64_t bits;
} deflate_header;

void bp_plan_deflate_header(deflate_header *header, const uint8_t lengths[DEFLATE_ALL_CODES]);
void bp_write_deflate_header(bp_bit_writer *writer, const deflate_header *header);
