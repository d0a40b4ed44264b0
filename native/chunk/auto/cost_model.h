/* What a codec would make of a stream: the size, and the time to write it once and read it twice.
 */
#pragma once

#include "native/platform/portable.h"

typedef enum { BP_MODEL_LZ4, BP_MODEL_ZLIB, BP_MODEL_ZSTD, BP_MODEL_COUNT } bp_model;

typedef struct {
    uint64_t bits;
    uint64_t picoseconds; /* by fixed rates, never by a clock */
} bp_cost;

/* Adds the costs of a sample of to those of each model in the mask `models`. Such
 * samples make up one part in `scale` of a stream. */
void bp_add_stream_costs(bp_cost costs[BP_MODEL_COUNT], unsigned models, const uint8_t *sample,
                         size_t length, size_t scale);
