#include "codecs/zstd/format.h"

const zs_field_format zs_field_formats[ZS_FIELDS] = {
    [ZS_LITERAL_LENGTH] =
        {
            .symbol_count = 36,
            .most_log = 9,
            .extra_bits = {[16] = 1, 1, 1, 1,  2,  2,  3,  3,  4,  6,
                           7,        8, 9, 10, 11, 12, 13, 14, 15, 16},
            .least_value = 0,
            .predefined = {.log = 6,
                           .symbol_count = 36,
                           .shares = {4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1,  1,  2,  2,
                                      2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1}},
        },
    [ZS_OFFSET] =
        {
            .symbol_count = 32,
            .most_log = 8,
            .extra_bits = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                           16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31},
            .least_value = 1,
            .predefined = {.log = 5,
                           .symbol_count = 29,
                           .shares = {1, 1, 1, 1, 1, 1, 2, 2, 2, 1,  1,  1,  1,  1, 1,
                                      1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1}},
        },
    [ZS_MATCH_LENGTH] =
        {
            .symbol_count = 53,
            .most_log = 9,
            .extra_bits = {[32] = 1, 1, 1, 1,  2,  2,  3,  3,  4,  4, 5,
                           7,        8, 9, 10, 11, 12, 13, 14, 15, 16},
            .least_value = ZS_SHORTEST_MATCH,
            .predefined = {.log = 6,
                           .symbol_count = 53,
                           .shares = {1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1,  1,  1,  1,  1,  1,  1, 1,
                                      1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,  1,  1,  1,  1,  1,  1, 1,
                                      1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1}},
        },
};

/* The symbols are first laid out in a row with wide stores, so that no loop depends on a share. */
void zs_spread_symbols(uint8_t symbols[ZS_MOST_STATES], const zs_distribution *distribution) {
    enum { WIDE = 32 };
    size_t size = (size_t)1 << distribution->log, common = size, laid = 0;
    uint8_t row[ZS_MOST_STATES + WIDE];
    for (unsigned symbol = 0; symbol < distribution->symbol_count; symbol++) {
        int share = distribution->shares[symbol], done = 0;
        if (share == ZS_RARE) {
            symbols[--common] = (uint8_t)symbol;
            continue;
        }
        do
            memset(row + laid + done, (int)symbol, WIDE);
        while ((done += WIDE) < share);
        laid += (size_t)share;
    }
    size_t step = size / 2 + size / 8 + 3, place = 0;
    for (size_t i = 0; i < common; i++) {
        while (BP_UNLIKELY(place >= common))
            place = (place + step) & (size - 1);
        symbols[place] = row[i];
        place = (place + step) & (size - 1);
    }
}
