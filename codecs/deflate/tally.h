/* How often each symbol occurs in a stretch of bytes or tokens, counted in full or from a sample.
 */
#pragma once

#include "codecs/common/sampling/stream_probe.h"
#include "codecs/deflate/tokens.h"

typedef struct {
    uint32_t counts[DEFLATE_ALL_CODES]; /* laid out as deflate_fixed_lengths */
    uint64_t extra_bits;
    size_t items;         /* bytes or tokens */
    size_t source_length; /* the bytes that they stand for */
    unsigned sample_rate; /* above 1, counts are estimates: a symbol with 0 may still occur */
} deflate_tally;

void bp_tally_granule(deflate_tally *tally, const bp_granule *granule);

/* Takes fewer than 2^17 tokens. */
void bp_tally_tokens(deflate_tally *tally, const uint16_t *tokens, size_t count,
                     size_t source_length, unsigned sample_rate);

void bp_add_tally(deflate_tally *sum, const deflate_tally *tally);

/* About how many bits a block of these symbols takes, without its header. */
uint64_t bp_tally_bits(const deflate_tally *tally);

/* About how many bits its header takes, plus the saving that a code fitted to a mere sample only
 * appears to make. */
uint64_t bp_tally_overhead(const deflate_tally *tally);
