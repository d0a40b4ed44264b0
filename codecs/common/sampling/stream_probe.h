/* Looks at a sample of a stream, and picks the least work that captures its redundancy. It suits
 * any format of entropy-coded literals and matches. */
#pragma once

#include "codecs/codec.h"
#include "codecs/common/sampling/entropy.h"

typedef enum {
    BP_TREAT_RAW,      /* noise */
    BP_TREAT_LITERALS, /* entropy coding alone */
    BP_TREAT_RUNS,     /* and matches at distance 1 */
    BP_TREAT_MATCHES   /* and a search */
} bp_treatment;

/* The byte counts of a stretch. Above a rate of 1 they are estimates: a byte with 0 may still
 * occur. */
typedef struct {
    uint32_t counts[256];
    size_t length;
    unsigned sample_rate;
} bp_granule;

enum { BP_MOST_GRANULES = 64, BP_SAMPLE_PIECE = 16 };

/* From one piece of a sample to the next: odd, so as not to keep to the same columns of an array.
 */
BP_INLINE size_t bp_sample_stride(unsigned sample_rate) {
    return sample_rate == 1 ? BP_SAMPLE_PIECE : sample_rate * BP_SAMPLE_PIECE + 1;
}

typedef struct {
    bp_treatment treatment;
    uint64_t literal_bits, bits_with_runs; /* estimated sizes, without headers */
    unsigned match_toll;        /* the bits that a match must save to be worth its time */
    unsigned min_run;           /* the fewest repeats worth a match at distance 1: 3 or 8 */
    unsigned min_match;         /* the shortest that is likely to pay: 3 to 8 */
    uint8_t literal_costs[256]; /* outside runs, in BP_COST_UNIT */
    size_t granule_count;       /* they cover the stream, or are 0 for noise */
    bp_granule granules[BP_MOST_GRANULES];
} bp_stream_probe;

typedef struct {
    uint8_t sample_rate;  /* one byte in this many is counted, at most */
    uint8_t stride;       /* between the positions recorded for matches; 0 always searches */
    uint16_t spacing;     /* between lookups of them */
    uint8_t min_saving;   /* in 256ths; what saves less is better left raw */
    uint8_t price;        /* the 256ths of a bit that runs, or a search, must save on each byte */
    uint8_t match_toll;   /* the bits of each match's saving that do not count towards that */
    uint8_t large_saving; /* in 256ths; a search that saves this much pays whatever the toll */
    uint16_t granule;     /* the least length of one */
    uint8_t short_run_saving; /* in 256ths, what short runs must save; 0 for half of large_saving */
    uint8_t run_bits;         /* what a match saves on each long run inside it, besides literals */
    size_t other_bytes; /* of output elsewhere, which count with this stream's for large_saving */
} bp_probe_effort;

bp_probe_effort bp_probe_effort_at(int clevel);

/* `window` is the longest distance of a match. The result lasts until the workspace's next probe;
 * it is NULL if memory is out. */
const bp_stream_probe *bp_probe_stream(bp_workspace *workspace, const uint8_t *data, size_t length,
                                       size_t window, bp_probe_effort effort, bp_strategy strategy);
