/* What a codec would make of a stream: the size, and the time to write it once and read it twice.
 */
#pragma once

#include "native/chunk/auto/recurrence.h"

typedef struct {
    uint64_t bits;
    uint64_t picoseconds; /* by fixed rates, never by a clock */
} bp_cost;

/* The cost of a sample with BP_LZ4 or BP_ZSTD. It makes up one part in `scale` of a stream. */
bp_cost bp_stream_cost(int codec_id, const uint8_t *sample, size_t length, size_t scale);

/* The cost of an unfiltered sample, given its own cost and the matches that its items have in the
 * content around them. */
bp_cost bp_cost_with_recurrence(int codec_id, bp_cost alone, size_t length, bp_repeats recurring);
