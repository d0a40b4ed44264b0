#include "codecs/common/sequences.h"

const char bp_parser_area = 0;

static bp_effort effort_at(const bp_effort levels[10], const bp_encode_options *options) {
    return levels[BP_MIN(BP_MAX(options->clevel, 0), 9)];
}

/* clang-format off */
bp_effort bp_fast_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        /* depth, hash bits, hash width, min saving, first step, growth, price, rest, gap */
        [1] = {0, 12, 8, 12, 768, 256, 20, 63, 7},
        [2] = {0, 12, 8,  8, 512, 128, 12, 31, 7},
        [3] = {0, 12, 7,  6, 512,  80,  8, 31, 5},
        [4] = {0, 13, 7,  4, 384,  64,  6, 15, 3},
        [5] = {0, 13, 6,  2, 384,  40,  4, 15, 3},
        [6] = {0, 14, 6,  2, 256,  16,  2,  7, 2},
        [7] = {0, 14, 6,  1, 256,   8,  1,  7, 1},
        [8] = {0, 14, 5,  1, 256,   6,  1,  3, 0},
        [9] = {0, 15, 5,  0, 256,   3,  0,  0, 0},
    };
    return effort_at(levels, options);
}

bp_effort bp_thorough_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        [1] = {  2, 15, 4, 1, 256, 4, 0, 0, 0},
        [2] = {  3, 15, 4, 1, 256, 4, 0, 0, 0},
        [3] = {  4, 15, 4, 1, 256, 3, 0, 0, 0},
        [4] = {  8, 15, 4, 0, 256, 2, 0, 0, 0},
        [5] = { 16, 15, 4, 0, 256, 1, 0, 0, 0},
        [6] = { 32, 15, 4, 0, 256, 1, 0, 0, 0},
        [7] = { 64, 15, 4, 0, 256, 1, 0, 0, 0},
        [8] = {128, 16, 4, 0, 256, 0, 0, 0, 0},
        [9] = {255, 16, 4, 0, 256, 0, 0, 0, 0},
    };
    return effort_at(levels, options);
}
/* clang-format on */
