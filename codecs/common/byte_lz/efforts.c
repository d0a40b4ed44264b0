#include "codecs/common/byte_lz/sequences.h"

const char bp_parser_area = 0;

static bp_effort effort_at(const bp_effort levels[10], const bp_encode_options *options) {
    return levels[BP_MIN(BP_MAX(options->clevel, 0), 9)];
}

/* clang-format off */
bp_effort bp_fast_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        /* depth, hash bits, hash width, min saving, first step, growth, price, rest, gap */
        [1] = {0, 12, 7, 6, 640, 128, 10, 31, 7},
        [2] = {0, 12, 7, 4, 512,  96,  8, 31, 5},
        [3] = {0, 13, 7, 3, 384,  80,  6, 31, 5},
        [4] = {0, 13, 6, 3, 384,  64,  5, 15, 3},
        [5] = {0, 13, 6, 2, 384,  40,  4, 15, 3},
        [6] = {0, 13, 6, 2, 320,  28,  4, 15, 3},
        [7] = {0, 14, 6, 2, 256,  24,  3, 15, 2},
        [8] = {0, 14, 6, 1, 256,  16,  2,  7, 2},
        [9] = {0, 14, 6, 1, 256,   8,  1,  7, 1},
    };
    return effort_at(levels, options);
}

bp_effort bp_thorough_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        [1] = {  0, 15, 6, 1, 256, 2, 0, 0, 0},
        [2] = {  2, 15, 5, 1, 256, 8, 0, 0, 0},
        [3] = {  6, 15, 5, 1, 256, 3, 0, 0, 0},
        [4] = { 12, 15, 4, 0, 256, 2, 0, 0, 0},
        [5] = { 24, 15, 4, 0, 256, 1, 0, 0, 0},
        [6] = { 48, 15, 4, 0, 256, 1, 0, 0, 0},
        [7] = { 96, 15, 4, 0, 256, 1, 0, 0, 0},
        [8] = {160, 16, 4, 0, 256, 0, 0, 0, 0},
        [9] = {255, 16, 4, 0, 256, 0, 0, 0, 0},
    };
    return effort_at(levels, options);
}
/* clang-format on */
