/* Seeded settings and data for tests of the chunk engine. */
#pragma once

#include "bloscpy.h"
#include "codecs/zstd/zstd_codec.h"
#include "tests/support/check.h"

#define PICK(random, choices) (choices)[next_random(random) % BP_COUNT(choices)]

/* Only the Python layer can find libzstd. Without it our codec takes runs in place of a search. */
static inline void stand_in_for_zstd(void) {
    bp_register_codec(BP_ZSTD, &bp_zstd_codec);
}

/* Always lossless. */
static inline bp_settings random_settings(uint64_t *random) {
    static const int codecs[] = {BP_BLOSCLZ, BP_LZ4, BP_LZ4HC, BP_ZLIB, BP_AUTO, BP_AUTO};
    static const uint8_t typesizes[] = {1, 2, 3, 4, 4, 8, 8, 12, 16, 255};
    static const uint8_t filters[] = {BP_SHUFFLE, BP_SHUFFLE, BP_BITSHUFFLE, BP_DELTA,
                                      BP_BYTEDELTA};
    static const uint32_t blocksizes[] = {0, 0, 0, 7, 500, 1001, 4096, 65536};
    bp_settings settings = {0};
    settings.codec_id = PICK(random, codecs);
    settings.typesize = PICK(random, typesizes);
    settings.blocksize = PICK(random, blocksizes);
    settings.clevel = (int)(next_random(random) % 10);
    settings.split = (int)(next_random(random) % 3) - 1;
    settings.checksum = next_random(random) % 2;
    settings.specials = settings.checksum ? BP_NO_SPECIALS : BP_ALL_SPECIALS;
    for (size_t slot = 3 + next_random(random) % 4; slot < BP_FILTER_SLOTS; slot++)
        settings.filters.ids[slot] = PICK(random, filters);
    if (settings.codec_id == BP_AUTO && next_random(random) % 4) {
        settings.filters = (bp_filters){.ids[BP_FILTER_SLOTS - 1] = BP_SHUFFLE};
        settings.choose_filters = true;
    }
    return settings;
}

/* Each byte plane is noise, skewed, slowly changing, periodic, zero or constant. */
static inline void fill_planes(uint8_t *data, size_t nbytes, size_t typesize, uint64_t *random) {
    for (size_t plane = 0; plane < typesize; plane++) {
        uint64_t kind = next_random(random) % 6;
        for (size_t at = plane, item = 0; at < nbytes; at += typesize, item++) {
            uint64_t noise = next_random(random);
            const uint64_t values[] = {noise, bp_lowest_bit(noise | 256), item / 37, item % 91, 0,
                                       7};
            data[at] = (uint8_t)values[kind];
        }
    }
}
