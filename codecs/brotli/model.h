/* Which prefix code each literal, command or distance of a meta-block gets. */
#pragma once

#include "codecs/brotli/format.h"

enum {
    BR_SPLIT_TYPES = 16,
    BR_SPLIT_PIECE = 8, /* symbols; blocks are whole pieces */
    BR_MAX_HISTOGRAMS = 256,
    BR_LITERAL_SHIFT = 8,
    BR_WIDE_SHIFT = 10, /* for commands and distances */
    BR_MODEL_CELLS = BR_MAX_HISTOGRAMS << BR_LITERAL_SHIFT
};

typedef struct {
    uint32_t length, type;
} br_block;

typedef struct {
    /* A symbol's bits from `shift` up hold its context, which br_build_model turns into its code.
     */
    uint16_t *symbols;
    const uint8_t *bytes; /* literals of one context may be given here instead; else NULL */
    size_t count, alphabet, context_count;
    unsigned shift;

    br_block *blocks;
    size_t block_count, type_count, code_count;
    uint8_t map[BR_SPLIT_TYPES * BR_LITERAL_CONTEXTS];
    uint32_t *histograms; /* 1 << shift counts for each code */
    uint32_t bits;        /* an estimate of the symbols with their codes, blocks and map */
} br_model;

typedef struct {
    uint8_t reach;        /* a histogram may merge with this many after it */
    uint8_t split_rounds; /* 0 for a single block */
    uint16_t code_toll;   /* bits that a code must save beyond its description, for its time */
} br_model_effort;

typedef struct {
    int32_t savings[BR_MAX_HISTOGRAMS * BR_MAX_HISTOGRAMS];
    _Alignas(64) uint32_t counts[BR_MODEL_CELLS];
    _Alignas(64) int16_t prices[BR_LITERAL_CONTEXTS * BR_LITERALS][BR_SPLIT_TYPES];
} br_model_scratch;

typedef struct {
    size_t count;
    uint32_t bits;
    uint8_t of[BR_MAX_HISTOGRAMS]; /* the cluster of each histogram */
} br_clusters;

/* Merges similar histograms, of the model's shape, and moves the results to the front. */
void br_cluster(br_clusters *clusters, const br_model *model, uint32_t *histograms, size_t count,
                br_model_effort effort, br_model_scratch *scratch);

/* Cuts symbols that already carry their codes into blocks, and leaves a histogram for each type
 * and code in scratch->counts. Returns about the bits of the block switches. */
uint32_t br_split(br_model *model, unsigned rounds, br_model_scratch *scratch);

/* Fills model->histograms with the counts of each context. */
void br_count_symbols(br_model *model);

void br_build_model(br_model *model, br_model_effort effort, br_model_scratch *scratch);
