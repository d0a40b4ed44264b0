#include "codecs/deflate/effort.h"

enum { LAST_FAST_LEVEL = 5 };

deflate_effort bp_deflate_effort(int clevel) {
    /* clang-format off */
    static const deflate_effort levels[10] = {
        [1] = {.patience = 6, .depth = 0, .split_price = 3000, .code_limit = 12},
        [2] = {.patience = 6, .depth = 0, .split_price = 2000, .code_limit = 12},
        [3] = {.patience = 7, .depth = 0, .split_price = 1500, .code_limit = 12},
        [4] = {.patience = 6, .depth = 2, .nice_length = 128, .lazy_length = 16,
               .split_price = 1000, .code_limit = 12},
        [5] = {.patience = 7, .depth = 6, .nice_length = 128, .lazy_length = 64,
               .split_price = 600, .code_limit = 12},
        [6] = {.patience = 8, .depth = 16, .nice_length = 258, .lazy_length = 128,
               .split_price = 300, .code_limit = 12},
        [7] = {.patience = 10, .depth = 48, .nice_length = 258, .lazy_length = 258,
               .split_price = 100, .code_limit = 15},
        [8] = {.patience = 12, .depth = 150, .nice_length = 258, .lazy_length = 258,
               .split_price = 0, .code_limit = 15},
        [9] = {.patience = 15, .depth = 600, .nice_length = 258, .lazy_length = 258,
               .split_price = 0, .code_limit = 15},
    };
    /* clang-format on */
    deflate_effort effort = levels[BP_MIN(clevel, 9)];
    effort.probe = bp_probe_effort_at(clevel);
    /* Even a few matches keep a block from the decoder's fastest path, so they must save more. */
    if (clevel <= LAST_FAST_LEVEL)
        effort.probe.match_toll += effort.probe.match_toll / 2;
    return effort;
}
