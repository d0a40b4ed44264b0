#include "codecs/common/sequences.h"

static bp_effort effort_at(const bp_effort levels[10], const bp_encode_options *options) {
    return levels[BP_MIN(BP_MAX(options->clevel, 0), 9)];
}

bp_effort bp_fast_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        {0},
        {0, 12, 8, 2, 16},
        {0, 12, 8, 3, 12},
        {0, 12, 7, 3, 8},
        {0, 13, 7, 4, 6},
        {0, 13, 6, 5, 4},
        {0, 14, 5, 6, 3},
        {0, 14, 5, 7, 2},
        {2, 15, 5, 6, 1},
        {4, 15, 4, 7, 0},
    };
    return effort_at(levels, options);
}

bp_effort bp_thorough_effort(const bp_encode_options *options) {
    static const bp_effort levels[10] = {
        {0},
        {2, 15, 4, 6, 2},
        {3, 15, 4, 6, 2},
        {4, 15, 4, 7, 1},
        {8, 15, 4, 7, 1},
        {16, 15, 4, 8, 1},
        {32, 15, 4, 8, 0},
        {64, 15, 4, 9, 0},
        {128, 16, 4, 10, 0},
        {255, 16, 4, 12, 0},
    };
    return effort_at(levels, options);
}
