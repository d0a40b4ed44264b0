#include "codecs/brotli/levels.h"

enum { KIB = 1024 };

// clang-format off
const br_level br_levels[BP_BROTLI_TOP_LEVEL + 1] = {
    [1] = {
        .block_length = 128 * KIB, .sample_length = 2 * KIB,
        .context_gain = BR_NEVER, .search_gain = 16,
        .finder = BR_ONE_SLOT, .patience = 2, .least_saving = 48,
        .literals = {.reach = 1, .code_toll = 999}, .others = {.reach = 1, .code_toll = 999}},
    [2] = {
        .block_length = 128 * KIB, .sample_length = 2 * KIB,
        .context_gain = BR_NEVER, .search_gain = 12,
        .finder = BR_ONE_SLOT, .lazy_below = 16, .patience = 4, .least_saving = 32,
        .literals = {.reach = 1, .code_toll = 999}, .others = {.reach = 1, .code_toll = 999}},
    [3] = {
        .block_length = 128 * KIB, .sample_length = 4 * KIB,
        .context_gain = 16, .search_gain = 12,
        .finder = BR_ONE_SLOT, .patience = 3, .least_saving = 32,
        .literals = {.reach = 1, .code_toll = 999}, .others = {.reach = 1, .code_toll = 400}},
    [4] = {
        .block_length = 128 * KIB, .sample_length = 4 * KIB,
        .context_gain = 10, .search_gain = 8,
        .finder = BR_TWO_SLOTS, .patience = 3, .least_saving = 32,
        .literals = {.reach = 1, .code_toll = 600}, .others = {.reach = 1, .code_toll = 200}},
    [5] = {
        .block_length = 128 * KIB, .sample_length = 4 * KIB,
        .context_gain = 6, .search_gain = 6,
        .finder = BR_TWO_SLOTS, .lazy_below = 32, .patience = 4, .least_saving = 24,
        .literals = {.reach = 1, .code_toll = 400}, .others = {.reach = 3, .code_toll = 100}},
    [6] = {
        .block_length = 128 * KIB, .sample_length = 16 * KIB,
        .context_gain = 2, .search_gain = 2,
        .finder = BR_CHAINS, .depth = 12, .window_bits = 18, .recent_codes = 4,
        .lazy_below = 64, .patience = 6,
        .literals = {.reach = 2, .code_toll = 100},
        .others = {.reach = 3, .split_rounds = 2, .code_toll = 50}},
    [7] = {
        .block_length = 256 * KIB, .sample_length = 32 * KIB,
        .context_gain = 1, .search_gain = 1,
        .finder = BR_CHAINS, .depth = 16, .window_bits = 20, .recent_codes = 10,
        .lazy_below = 128, .patience = 8,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 8, .split_rounds = 2, .code_toll = 20},
        .others = {.reach = 8, .split_rounds = 3, .code_toll = 20}},
    [8] = {
        .block_length = 256 * KIB, .sample_length = 64 * KIB,
        .context_gain = 1, .search_gain = 1,
        .finder = BR_TREES, .depth = 8, .window_bits = 20, .recent_codes = 10,
        .passes = 2, .sampled_passes = 1, .starts = 1, .cut_up_to = 12, .overtaking_margin = 0,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 16, .split_rounds = 4}, .others = {.reach = 32, .split_rounds = 4}},
    [9] = {
        .block_length = 256 * KIB, .sample_length = 128 * KIB, .search_gain = 1,
        .finder = BR_TREES, .depth = 16, .window_bits = 22, .recent_codes = 16,
        .passes = 3, .sampled_passes = 2, .starts = 1, .cut_up_to = 12, .overtaking_margin = -8,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 48, .split_rounds = 6}, .others = {.reach = 32, .split_rounds = 6}},
    [10] = {
        .block_length = 256 * KIB, .sample_length = 128 * KIB,
        .finder = BR_TREES, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 24, .window_bits = 22, .hash_width = 4, .recent_codes = 16,
        .passes = 3, .sampled_passes = 2, .starts = 2, .spare_codes = 4,
        .cut_up_to = 12, .overtaking_margin = -8,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 48, .split_rounds = 6},
        .others = {.reach = 32, .split_rounds = 6}},
    [11] = {
        .block_length = 256 * KIB, .sample_length = 128 * KIB,
        .finder = BR_TREES, .words = BR_ALL_WORDS, .words_below = 16,
        .depth = 48, .window_bits = 22, .hash_width = 4, .recent_codes = 16,
        .passes = 4, .sampled_passes = 2, .starts = 3, .spare_codes = 4,
        .cut_up_to = 32, .overtaking_margin = -8,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 64, .split_rounds = 10},
        .others = {.reach = 64, .split_rounds = 10}},
};

const br_level br_text_levels[BP_BROTLI_TOP_LEVEL + 1] = {
    [3] = {
        .block_length = 128 * KIB, .sample_length = 4 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 1, .window_bits = 18, .recent_codes = 4, .patience = 3,
        .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 1, .code_toll = 999}, .others = {.reach = 1, .code_toll = 400}},
    [4] = {
        .block_length = 128 * KIB, .sample_length = 4 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 2, .window_bits = 18, .recent_codes = 4, .patience = 3,
        .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 1, .code_toll = 600}, .others = {.reach = 1, .code_toll = 200}},
    [5] = {
        .block_length = 256 * KIB, .sample_length = 4 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 4, .window_bits = 18, .recent_codes = 4, .lazy_below = 256, .patience = 4,
        .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 1, .code_toll = 400}, .others = {.reach = 3, .code_toll = 100}},
    [6] = {
        .block_length = 256 * KIB, .sample_length = 16 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 8, .window_bits = 20, .recent_codes = 4, .lazy_below = 512, .patience = 6,
        .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 2, .code_toll = 100},
        .others = {.reach = 3, .split_rounds = 2, .code_toll = 50}},
    [7] = {
        .block_length = 512 * KIB, .sample_length = 16 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 12, .window_bits = 22, .recent_codes = 4, .lazy_below = 512, .patience = 8,
        .favours_size = true, .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 8, .split_rounds = 1, .code_toll = 20},
        .others = {.reach = 8, .split_rounds = 3, .code_toll = 20}},
    [8] = {
        .block_length = 512 * KIB, .sample_length = 16 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 16, .window_bits = 22, .recent_codes = 4, .lazy_below = 512, .patience = 8,
        .favours_size = true, .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 16, .split_rounds = 2}, .others = {.reach = 32, .split_rounds = 3}},
    [9] = {
        .block_length = 1024 * KIB, .sample_length = 16 * KIB, .context_gain = BR_NEVER,
        .finder = BR_TEXT_CHAINS, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 24, .window_bits = 22, .recent_codes = 4, .lazy_below = 512, .patience = 8,
        .favours_size = true, .tries_modes = true, .context_toll = 11,
        .literals = {.reach = 16, .split_rounds = 2}, .others = {.reach = 32, .split_rounds = 4}},
    [10] = {
        .block_length = 512 * KIB, .sample_length = 32 * KIB,
        .finder = BR_TREES, .words = BR_WORD_STARTS, .words_below = 8,
        .depth = 20, .window_bits = 22, .hash_width = 6, .recent_codes = 10,
        .passes = 2, .sampled_passes = 1, .starts = 3, .spare_codes = 10,
        .cut_up_to = 12, .overtaking_margin = 16,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 48, .split_rounds = 4},
        .others = {.reach = 32, .split_rounds = 6}},
    [11] = {
        .block_length = 512 * KIB, .sample_length = 32 * KIB,
        .finder = BR_TREES, .words = BR_ALL_WORDS, .words_below = 12,
        .depth = 64, .window_bits = 22, .hash_width = 4, .recent_codes = 16,
        .passes = 3, .sampled_passes = 2, .starts = 4, .spare_codes = 10,
        .cut_up_to = 16, .overtaking_margin = -8,
        .favours_size = true, .tries_modes = true, .tries_layouts = true,
        .literals = {.reach = 64, .split_rounds = 10},
        .others = {.reach = 64, .split_rounds = 10}},
};
// clang-format on
