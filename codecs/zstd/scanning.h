/* The encoder's passes over its input. */
#pragma once

#include "codecs/zstd/block_writer.h"

/* The fewest repeats that are worth a sequence. */
typedef struct {
    unsigned least;        /* of any byte: ZS_SHORTEST_MATCH to 8 */
    uint8_t least_of[256]; /* of each byte, if that is more */
} zs_run_rule;

enum { ZS_PARSE_SLACK = 32 };

/* Takes block->source apart into `literals`, which has room for all of it and ZS_PARSE_SLACK more,
 * and `runs`. */
typedef void zs_run_parser(zs_block *block, uint8_t *literals, zs_run *runs,
                           const zs_run_rule *rule);
zs_run_parser zs_parse_runs_generic, zs_parse_runs_avx2;

/* Gives a count of 1 to each byte that occurs but has none, because a sample missed it. To give
 * every byte a code instead would waste up to an eighth of the code space. */
typedef void zs_missed_counter(uint32_t counts[256], const uint8_t *data, size_t length);
zs_missed_counter zs_count_missed_bytes_generic, zs_count_missed_bytes_avx2;
