/* What each compression level spends. */
#pragma once

#include "codecs/common/sampling/stream_probe.h"

typedef struct {
    uint8_t probe_level;   /* see bp_probe_effort_at */
    uint8_t sample_rate;   /* in place of that level's, unless 0 */
    uint8_t library_level; /* libzstd's own */
    uint8_t hash_log;      /* in place of that level's, unless 0 */
    bool short_blocks; /* libzstd's blocks are halved, to follow a plane's drifting statistics */
    /* libzstd is told a shortest match within these bounds, unless they are 0. Short matches cost
     * decoding time, and where literals are cheap, bytes too. */
    uint8_t least_min_match, most_min_match;
    uint8_t sparse_size; /* in 256ths; a stream that runs make smaller than this is also searched */
} zs_level;

/* Takes 1 to 9. */
const zs_level *zs_level_at(int clevel);

bp_probe_effort zs_probe_effort(int clevel);
