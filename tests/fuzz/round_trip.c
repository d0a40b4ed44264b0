/* Any content under any lossless settings comes back, in bytes that do not depend on the SIMD level
 * or on earlier calls. A bare stream fits its buffer, and the reference decoder reads it. */
#include "codecs/brotli/brotli_codec.h"
#include "tests/fuzz/support.h"
#include "tests/support/stretches.h"

#define CHOOSE(byte, choices) (choices)[(byte) % BP_COUNT(choices)]

static const int codecs[] = {BP_BLOSCLZ, BP_LZ4,  BP_LZ4HC, BP_ZLIB,    BP_ZLIB, BP_BROTLI,
                             BP_BROTLI,  BP_ZSTD, BP_ZSTD,  BP_NUMERIC, BP_AUTO, BP_AUTO};

/* A short recipe stands for content that is long enough for the probes and for several blocks. */
static uint8_t *follow_recipe(const uint8_t *recipe, size_t size, size_t limit, size_t *length) {
    static uint8_t data[MAX_CONTENT];
    *length = 0;
    for (size_t at = 0; at + 8 <= size; at += 8) {
        uint64_t draw = bp_load64(recipe + at), seed = draw;
        *length = add_stretch(data, *length, limit, draw % 256 % KINDS, 17, draw, &seed);
    }
    return exact_copy(data, *length);
}

static bp_settings settings_of(const round_trip_input *input) {
    static const uint8_t filters[] = {BP_NO_FILTER, BP_NO_FILTER,  BP_NO_FILTER, BP_SHUFFLE,
                                      BP_DELTA,     BP_BITSHUFFLE, BP_BYTEDELTA};
    bp_settings settings = {
        .codec_id = CHOOSE(input->codec, codecs),
        .clevel = input->clevel % 10,
        .typesize =
            input->typesize < 192 ? 1u << input->typesize % 4 : input->typesize * 5u % 255 + 1,
        .blocksize = input->blocksize % 2 ? input->blocksize / 2u : 0,
        .split = input->split % 3 - 1,
        .blosc1 = input->format % 8 == 0,
        .checksum = input->format % 8 > 4,
    };
    settings.blosc1 &= settings.codec_id != BP_BROTLI && settings.codec_id != BP_NUMERIC;
    settings.specials = settings.blosc1 || settings.checksum ? BP_NO_SPECIALS : BP_ALL_SPECIALS;
    settings.choose_filters = settings.codec_id == BP_AUTO && input->strategy % 4;
    if (settings.choose_filters || settings.blosc1)
        settings.filters.ids[BP_FILTER_SLOTS - 1] =
            settings.blosc1 ? input->filters[0] % 3 : BP_SHUFFLE;
    else
        for (size_t i = 0; i < BP_COUNT(input->filters); i++)
            settings.filters.ids[BP_FILTER_SLOTS - 1 - i] = CHOOSE(input->filters[i], filters);
    return settings;
}

static void check_chunk(const round_trip_input *input, const uint8_t *data, size_t length) {
    bp_settings settings = settings_of(input);
    size_t bound = bp_compress_bound(&settings, length);
    uint8_t *chunk = exact_copy(NULL, bound), *back = exact_copy(NULL, length);
    bp_error error;
    int64_t size = bp_compress(&settings, data, length, chunk, 1, &error);
    CHECK(size > 0, "%s", error.message);
    use_level(input->other_level);
    if (input->other_level >= 128) {
        uint8_t *again = exact_buffer(bound);
        CHECK(bp_compress(&settings, data, length, again, 1, &error) == size &&
                  memcmp(again, chunk, (size_t)size) == 0,
              "a second call wrote other bytes");
        free(again);
    }
    CHECK(!bp_decompress(chunk, (size_t)size, 0, length, back, 1, &error), "%s", error.message);
    CHECK(memcmp(back, data, length) == 0, "the chunk holds other bytes");
    free(chunk);
    free(back);
}

static void check_bare(const round_trip_input *input, int id, const uint8_t *data, size_t length) {
    size_t bound = bp_encode_bound(length);
    size_t room = input->room < 128 ? bound : length * (input->room - 128u) / 100;
    uint8_t *stream = exact_copy(NULL, room), *back = exact_copy(NULL, length);
    bp_error error;
    int clevel = input->clevel % (id == BP_BROTLI ? BP_BROTLI_TOP_LEVEL + 1 : 10);
    int64_t size =
        bp_encode_bare(id, clevel, input->strategy % 3, data, length, stream, room, &error);
    CHECK(size >= 0 && (size_t)size <= room && (size || room < bound || !length), "size %lld",
          (long long)size);
    if (size) {
        CHECK(!bp_decode_bare(id, stream, (size_t)size, back, length, &error), "%s", error.message);
        CHECK(memcmp(back, data, length) == 0, "the stream holds other bytes");
    }
    if (size && id != BP_NUMERIC) {
        reference_result result =
            decode_by_reference(id, &(bp_stream){.src = stream, .src_length = (size_t)size}, NULL);
        CHECK(result.valid && result.consumed == (size_t)size && result.length == length &&
                  memcmp(result.content, data, length) == 0,
              "the reference decoder disagrees");
    }
    free(stream);
    free(back);
}

int LLVMFuzzerTestOneInput(const uint8_t *body, size_t size) {
    round_trip_input input;
    if (!take_front(&input, sizeof input, &body, &size))
        return 0;
    use_level(input.level);
    /* Long content is slow, so most recipes are cut short. */
    size_t limit = MAX_CONTENT >> BP_MIN(input.recipe / 16, 6), length = BP_MIN(size, MAX_CONTENT);
    uint8_t *data =
        input.recipe % 2 ? follow_recipe(body, size, limit, &length) : exact_copy(body, length);
    int id = CHOOSE(input.codec, codecs);
    if (id != BP_AUTO && input.bare % 2)
        check_bare(&input, id, data, length);
    else
        check_chunk(&input, data, length);
    free(data);
    return 0;
}
