#include "codecs/zstd/levels.h"

const zs_level *zs_level_at(int clevel) {
    /* clang-format off */
    static const zs_level levels[10] = {
        [1] = {.probe_level = 1, .sample_rate = 16, .library_level = 1, .short_blocks = true,
               .sparse_size = 6},
        [2] = {.probe_level = 4, .library_level = 1, .hash_log = 15, .short_blocks = true,
               .sparse_size = 12},
        [3] = {.probe_level = 4, .library_level = 5, .short_blocks = true,
               .least_min_match = 5, .most_min_match = 6, .sparse_size = 18},
        [4] = {.probe_level = 4, .library_level = 6, .short_blocks = true,
               .least_min_match = 5, .most_min_match = 6, .sparse_size = 24},
        [5] = {.probe_level = 5, .library_level = 7, .short_blocks = true,
               .least_min_match = 5, .most_min_match = 6, .sparse_size = 30},
        [6] = {.probe_level = 6, .library_level = 11, .short_blocks = true,
               .least_min_match = 4, .most_min_match = 6, .sparse_size = 64},
        [7] = {.probe_level = 7, .library_level = 13, .sparse_size = 128},
        [8] = {.probe_level = 8, .library_level = 17, .sparse_size = 255},
        [9] = {.probe_level = 9, .library_level = 19},
    };
    /* clang-format on */
    return &levels[BP_MIN(BP_MAX(clevel, 1), 9)];
}

/* Runs and matches decode faster here than in DEFLATE, so smaller savings are worth taking. */
bp_probe_effort zs_probe_effort(int clevel) {
    enum { SHORT_RUN_SAVING = 4, LARGEST_SAVING = 32, RUN_BITS = 12 };
    const zs_level *level = zs_level_at(clevel);
    bp_probe_effort effort = bp_probe_effort_at(level->probe_level);
    effort.sample_rate = level->sample_rate ? level->sample_rate : effort.sample_rate;
    effort.large_saving = BP_MIN(effort.large_saving, LARGEST_SAVING);
    effort.short_run_saving = SHORT_RUN_SAVING;
    effort.run_bits = RUN_BITS;
    return effort;
}
