#include "native/chunk/auto/levels.h"

const bp_auto_level *bp_auto_level_at(int clevel) {
    static const bp_auto_level levels[10] = {
        [1] = {.lz4_clevel = 5, .time_weight = 20, .sample_share = 256},
        [2] = {.lz4_clevel = 5, .zstd_clevel = 1, .time_weight = 80, .sample_share = 256},
        [3] = {.zstd_clevel = 1, .time_weight = 96, .sample_share = 256},
        [4] = {.zstd_clevel = 1, .closer_clevel = 2, .time_weight = 56, .sample_share = 256},
        [5] = {.zstd_clevel = 1, .closer_clevel = 2, .time_weight = 16, .sample_share = 160},
        [6] = {.zstd_clevel = 3, .time_weight = 10, .sample_share = 64},
        [7] = {.zstd_clevel = 4, .time_weight = 8, .sample_share = 64, .trial_share = 16},
        [8] = {.zstd_clevel = 5, .time_weight = 4, .sample_share = 32, .trial_share = 8},
        [9] = {.zstd_clevel = 6, .time_weight = 2, .sample_share = 32, .trial_share = 4},
    };
    return &levels[BP_MAX(clevel, 1)];
}
