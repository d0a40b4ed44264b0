#include "codecs/common/byte_lz/sequences.h"

const char bp_parser_area = 0;

static bp_effort effort_at(const bp_effort levels[10], const bp_encode_options *options) {
    return levels[BP_MIN(BP_MAX(options->clevel, 0), 9)];
}

/* clang-format off */
/* Narrow hashes, which find short matches. */
static bp_effort close_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        [1] = {.hash_bits = 12, .hash_width = 7, .min_saving = 6, .first_step = 640,
               .step_growth = 128, .match_price = 10, .max_pause = 31, .max_gap = 7},
        [2] = {.hash_bits = 12, .hash_width = 7, .min_saving = 4, .first_step = 512,
               .step_growth = 96, .match_price = 8, .max_pause = 31, .max_gap = 5},
        [3] = {.hash_bits = 13, .hash_width = 7, .min_saving = 3, .first_step = 384,
               .step_growth = 80, .match_price = 6, .max_pause = 31, .max_gap = 5},
        [4] = {.hash_bits = 13, .hash_width = 6, .min_saving = 3, .first_step = 384,
               .step_growth = 64, .match_price = 6, .max_pause = 15, .max_gap = 3},
        [5] = {.hash_bits = 13, .hash_width = 6, .min_saving = 2, .first_step = 384,
               .step_growth = 40, .match_price = 6, .max_pause = 15, .max_gap = 3},
        [6] = {.hash_bits = 13, .hash_width = 6, .min_saving = 2, .first_step = 320,
               .step_growth = 28, .match_price = 4, .max_pause = 15, .max_gap = 3},
        [7] = {.hash_bits = 14, .hash_width = 6, .min_saving = 2, .first_step = 256,
               .step_growth = 24, .match_price = 3, .max_pause = 15, .max_gap = 2},
        [8] = {.hash_bits = 14, .hash_width = 6, .min_saving = 1, .first_step = 256,
               .step_growth = 16, .match_price = 2, .max_pause = 7, .max_gap = 2},
        [9] = {.hash_bits = 14, .hash_width = 6, .min_saving = 1, .first_step = 256,
               .step_growth = 8, .match_price = 1, .max_pause = 7, .max_gap = 1},
    };
    return effort_at(levels, options);
}

/* Wide hashes, which find fewer and longer matches. */
static bp_effort wide_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        [1] = {.hash_bits = 12, .hash_width = 8, .min_saving = 6, .first_step = 640,
               .step_growth = 160, .skip_after_match = 2, .match_price = 14,
               .uses_grid = true, .max_pause = 31, .max_gap = 7},
        [2] = {.hash_bits = 12, .hash_width = 8, .min_saving = 4, .first_step = 512,
               .step_growth = 128, .skip_after_match = 2, .match_price = 12,
               .uses_grid = true, .max_pause = 31, .max_gap = 5},
        [3] = {.hash_bits = 12, .hash_width = 8, .min_saving = 3, .first_step = 384,
               .step_growth = 112, .skip_after_match = 2, .match_price = 10,
               .uses_grid = true, .max_pause = 31, .max_gap = 5},
        [4] = {.hash_bits = 12, .hash_width = 8, .min_saving = 3, .first_step = 320,
               .step_growth = 96, .skip_after_match = 2, .match_price = 8,
               .uses_grid = true, .max_pause = 15, .max_gap = 3},
        [5] = {.hash_bits = 12, .hash_width = 8, .min_saving = 2, .first_step = 256,
               .step_growth = 80, .skip_after_match = 2, .match_price = 8,
               .uses_grid = true, .max_pause = 15, .max_gap = 3},
        [6] = {.hash_bits = 13, .hash_width = 7, .min_saving = 2, .first_step = 256,
               .step_growth = 40, .skip_after_match = 0, .match_price = 5,
               .max_pause = 15, .max_gap = 3},
        [7] = {.hash_bits = 13, .hash_width = 6, .min_saving = 2, .first_step = 256,
               .step_growth = 24, .skip_after_match = 0, .match_price = 3,
               .max_pause = 15, .max_gap = 2},
        [8] = {.hash_bits = 14, .hash_width = 6, .min_saving = 1, .first_step = 256,
               .step_growth = 16, .skip_after_match = 0, .match_price = 2,
               .max_pause = 7, .max_gap = 2},
        [9] = {.hash_bits = 14, .hash_width = 6, .min_saving = 1, .first_step = 256,
               .step_growth = 8, .skip_after_match = 0, .match_price = 1,
               .max_pause = 7, .max_gap = 1},
    };
    return effort_at(levels, options);
}

bp_effort bp_lz4hc_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        [1] = {.depth = 0, .hash_bits = 15, .hash_width = 6, .min_saving = 1,
               .first_step = 256, .step_growth = 2},
        [2] = {.depth = 2, .hash_bits = 15, .hash_width = 5, .min_saving = 1,
               .first_step = 256, .step_growth = 8},
        [3] = {.depth = 6, .hash_bits = 15, .hash_width = 5, .min_saving = 1,
               .first_step = 256, .step_growth = 3},
        [4] = {.depth = 12, .hash_bits = 15, .hash_width = 4, .min_saving = 0,
               .first_step = 256, .step_growth = 2},
        [5] = {.depth = 24, .hash_bits = 15, .hash_width = 4, .min_saving = 0,
               .first_step = 256, .step_growth = 1},
        [6] = {.depth = 48, .hash_bits = 15, .hash_width = 4, .min_saving = 0,
               .first_step = 256, .step_growth = 1},
        [7] = {.depth = 96, .hash_bits = 15, .hash_width = 4, .min_saving = 0,
               .first_step = 256, .step_growth = 1},
        [8] = {.depth = 160, .hash_bits = 16, .hash_width = 4, .min_saving = 0,
               .first_step = 256, .step_growth = 0},
        [9] = {.depth = 255, .hash_bits = 16, .hash_width = 4, .min_saving = 0,
               .first_step = 256, .step_growth = 0},
    };
    return effort_at(levels, options);
}
/* clang-format on */

bp_effort bp_blosclz_effort(const bp_encode_options *options) {
    bp_effort effort = close_effort(options);
    /* Bit planes are rich in literals, which cost more here than in LZ4: search them longer. */
    if (options->bit_planes)
        effort.step_growth /= 2;
    return effort;
}

/* In a byte plane, a short match saves little in this format and often hides a longer one. In bit
 * planes and in whole items, short matches are most of what there is. */
bp_effort bp_lz4_effort(const bp_encode_options *options) {
    bool is_byte_plane = options->item_width <= 1 && !options->bit_planes;
    return is_byte_plane ? wide_effort(options) : close_effort(options);
}
