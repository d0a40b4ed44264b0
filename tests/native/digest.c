/* Prints a hash of what every codec, level and filter writes for seeded data, after checking that
 * it reads back. Every CPU, compiler and SIMD level must print the same; the argument caps the
 * level. */
#include <inttypes.h>

#include "tests/support/chunk_cases.h"
#include "tests/support/numbers.h"
#include "tests/support/stretches.h"

static void print_digest(bp_settings settings, const uint8_t *data, size_t nbytes) {
    static size_t case_count;
    if (!takes_case(case_count++))
        return;
    uint8_t *chunk = exact_buffer(bp_compress_bound(&settings, nbytes));
    uint8_t *back = exact_buffer(nbytes), filter = settings.filters.ids[0];
    bp_error error;
    int64_t size = bp_compress(&settings, data, nbytes, chunk, 2, &error);
    CHECK(size > 0 && !bp_decompress(chunk, (size_t)size, 0, nbytes, back, 2, &error), "%s",
          error.message);
    CHECK(filter == BP_TRUNC_PREC || filter == BP_INT_TRUNC || memcmp(back, data, nbytes) == 0,
          "codec %d gave other bytes back", settings.codec_id);
    uint64_t hash = 0;
    for (int64_t i = 0; i < size; i++)
        hash = (hash ^ chunk[i]) * 0x100000001B3u + (hash >> 40);
    printf("codec %d, clevel %d, filters %u %u, typesize %u: %zu to %" PRId64 " bytes, %016" PRIx64
           "\n",
           settings.codec_id, settings.clevel, filter, settings.filters.ids[1], settings.typesize,
           nbytes, size, hash);
    free(chunk);
    free(back);
}

static void print_codec(int codec_id, int clevel, uint64_t *random) {
    bp_settings settings = {
        .codec_id = codec_id, .clevel = clevel, .typesize = 1, .split = BP_AUTO, .checksum = true};
    for (data_kind kind = 0; kind <= KINDS; kind++) {
        size_t nbytes = next_random(random) % (kind == KINDS ? 150000 : 20000);
        uint8_t *data = make_data(nbytes, kind, random);
        print_digest(settings, data, nbytes);
        free(data);
    }
    settings.filters.ids[0] = BP_SHUFFLE;
    settings.choose_filters = codec_id == BP_AUTO;
    for (settings.typesize = 2; settings.typesize <= 8; settings.typesize *= 2) {
        size_t nbytes = next_random(random) % (settings.choose_filters ? 600000 : 100000);
        uint8_t *data = exact_buffer(nbytes);
        fill_planes(data, nbytes, settings.typesize, random);
        print_digest(settings, data, nbytes);
        free(data);
    }
}

static void print_filters(uint32_t typesize, uint64_t *random) {
    static const bp_filters choices[] = {
        {.ids = {BP_SHUFFLE}},
        {.ids = {BP_BITSHUFFLE}},
        {.ids = {BP_DELTA, BP_SHUFFLE}},
        {.ids = {BP_BYTEDELTA}},
        {.ids = {BP_SHUFFLE, BP_BYTEDELTA}},
        {.ids = {BP_TRUNC_PREC, BP_SHUFFLE}, .meta = {10}},
        {.ids = {BP_INT_TRUNC, BP_BITSHUFFLE}, .meta = {(uint8_t)-5}}};
    size_t count = BP_COUNT(choices) - (typesize == 4 || typesize == 8 ? 0 : 2);
    size_t nbytes = typesize * (3000 + next_random(random) % 3000);
    uint8_t *data = exact_buffer(nbytes);
    fill_planes(data, nbytes, typesize, random);
    bp_settings settings = {.codec_id = BP_LZ4, .clevel = 5, .typesize = typesize, .split = 1};
    for (size_t i = 0; i < count; i++) {
        settings.filters = choices[i];
        print_digest(settings, data, nbytes);
    }
    free(data);
}

static void print_numeric(int clevel, uint64_t *random) {
    for (int turn = 0; turn < 24; turn++) {
        numbers data;
        make_any_numbers(&data, next_random(random) % (turn ? 60000 : 600000), random);
        bp_settings settings = {.codec_id = BP_NUMERIC,
                                .clevel = clevel,
                                .typesize = data.field.width,
                                .items = &data.items};
        print_digest(settings, data.bytes, data.length);
        free(data.bytes);
    }
}

int main(int argc, char **argv) {
    static const int codecs[] = {BP_BLOSCLZ, BP_LZ4, BP_LZ4HC, BP_ZLIB, BP_BROTLI, BP_AUTO};
    const char *level = argc > 1 ? argv[1] : NULL;
    CHECK(bp_init(level) && (!level || strcmp(level, bp_simd_level()) == 0),
          "this CPU does not have that level");
    stand_in_for_zstd();
    uint64_t random = 1;
    for (size_t i = 0; i < BP_COUNT(codecs); i++)
        for (int clevel = 0; clevel <= 9; clevel++)
            print_codec(codecs[i], clevel, &random);
    for (uint32_t typesize = 1; typesize <= 17; typesize++)
        print_filters(typesize, &random);
    for (int clevel = 1; clevel <= 9; clevel++)
        print_numeric(clevel, &random);
}
