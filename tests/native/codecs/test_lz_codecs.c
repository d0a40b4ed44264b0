#include "codecs/blosclz/blosclz.h"
#include "codecs/lz4/lz4.h"
#include "tests/support/check.h"

static const bp_codec *const codecs[] = {&bp_blosclz_codec, &bp_lz4_codec, &bp_lz4hc_codec};
static bp_workspace workspace;

/* From 1 to 1 << (bits - 1), with every magnitude as likely. */
static size_t any_magnitude(size_t bits, uint64_t *seed) {
    size_t limit = (size_t)1 << next_random(seed) % bits;
    return 1 + next_random(seed) % limit;
}

/* Noise, runs and repeats, with lengths up to 1 << scale and distances of every magnitude. The
 * mixture changes now and then, as it does from one plane to the next. */
static uint8_t *mixed_data(size_t length, unsigned scale, uint64_t *seed) {
    uint8_t *data = exact_buffer(length);
    size_t region_end = 0, distance_bits = 0, noise_in_8 = 0, noise_mask = 0;
    for (size_t at = 0; at < length;) {
        if (at >= region_end) {
            region_end = at + next_random(seed) % 60000;
            distance_bits = next_random(seed) % 2 ? 18 : 1;
            noise_in_8 = 1 + next_random(seed) % 8;
            /* Noise of few values is full of short matches. */
            noise_mask = next_random(seed) % 3 ? 255 : 1 + 2 * (next_random(seed) % 2);
        }
        size_t span = any_magnitude(scale + 1, seed);
        size_t distance = any_magnitude(distance_bits, seed);
        bool repeat = distance <= at && next_random(seed) % 8 >= noise_in_8;
        for (; span && at < length; span--, at++)
            data[at] = repeat ? data[at - distance] : (uint8_t)(next_random(seed) & noise_mask);
    }
    return data;
}

static int64_t encode(const bp_codec *codec, int clevel, const uint8_t *data, size_t length,
                      uint8_t *out, size_t room) {
    bp_stream stream = {.src = data, .src_length = length, .dst = out, .dst_length = room};
    bp_encode_options options = {.clevel = clevel, .item_width = 1, .bit_planes = length % 2};
    return codec->encode(codec, &workspace, &stream, &options);
}

/* Decodes from and to buffers with no slack. Returns the status, or 1 for unexpected content. */
static int decode(const bp_codec *codec, const void *packed, size_t size, const void *expected,
                  size_t length, const char *dictionary) {
    uint8_t *in = memcpy(exact_buffer(size), packed, size), *out = exact_buffer(length);
    bp_stream stream = {
        in, size, out, length, (const uint8_t *)dictionary, dictionary ? strlen(dictionary) : 0, 0};
    workspace.reason = NULL;
    int status = codec->decode(codec, &workspace, &stream);
    CHECK(status == BP_OK || (status == BP_CORRUPT && workspace.reason), "status %d", status);
    if (status == BP_OK && expected && memcmp(out, expected, length))
        status = 1;
    free(in);
    free(out);
    return status;
}

static void check_damage(const bp_codec *codec, uint8_t *packed, size_t size, size_t length,
                         uint64_t *seed) {
    CHECK(decode(codec, packed, size, NULL, length + 1, NULL), "output too long");
    CHECK(decode(codec, packed, size, NULL, next_random(seed) % length, NULL), "output too short");
    for (int trial = 0; trial < 6; trial++) {
        CHECK(decode(codec, packed, next_random(seed) % size, NULL, length, NULL), "cut input");
        size_t altered = next_random(seed) % size;
        packed[altered] = trial % 2 ? 255 : (uint8_t)next_random(seed);
        decode(codec, packed, size, NULL, length, NULL);
    }
}

static void streams_round_trip_and_are_the_same_at_every_level(void) {
    static uint32_t generic_digest;
    uint32_t digest = 0;
    uint64_t seed = 1;
    for (size_t trial = 1; trial < 1500; trial++) {
        if (!takes_case(trial))
            continue;
        const bp_codec *codec = codecs[trial % 3];
        int clevel = next_random(&seed) % 10;
        size_t length = trial < 600 ? 1 + trial / 3 : 1 + next_random(&seed) % (2u << trial % 17);
        uint8_t *data = mixed_data(length, 1 + next_random(&seed) % 12, &seed);
        uint8_t *packed = exact_buffer(bp_encode_bound(length));
        int64_t size = encode(codec, clevel, data, length, packed, bp_encode_bound(length));
        CHECK(size > 0, "%s, trial %zu", codec->name, trial);
        CHECK(!decode(codec, packed, size, data, length, NULL), "%s, trial %zu", codec->name,
              trial);
        for (int64_t i = 0; i < size; i++)
            digest = digest * 31 + packed[i];

        size_t room = trial % 2 ? next_random(&seed) % size : (size_t)size + trial % 5;
        uint8_t *tight = exact_buffer(room);
        int64_t tight_size = encode(codec, clevel, data, length, tight, room);
        CHECK(tight_size >= 0 && (size_t)tight_size <= room, "trial %zu", trial);
        CHECK(!tight_size || !decode(codec, tight, tight_size, data, length, NULL), "%zu", trial);

        check_damage(codec, packed, size, length, &seed);
        free(data);
        free(packed);
        free(tight);
    }
    if (bp_cpu.level == BP_LEVEL_GENERIC)
        generic_digest = digest;
    CHECK(digest == generic_digest, "the bytes differ from the generic level's");
}

#define DECODE(codec, packed, expected, dictionary)                                                \
    decode(&bp_##codec##_codec, packed, sizeof(packed) - 1, expected, strlen(expected), dictionary)

static void hand_made_streams(void) {
    CHECK(!DECODE(blosclz, "\x21xy\x20\x01\x00z", "xyxyxz", NULL), "the shortest match");
    CHECK(!DECODE(blosclz, "\xE0x\xE0\x01\x00\x00z", "xxxxxxxxxxxz", NULL), "any marker");
    CHECK(DECODE(blosclz, "\x21xy\x20\x01", "xyxyx", NULL) == BP_CORRUPT, "ends in a match");
    CHECK(DECODE(blosclz, "\x21xy\x20\x02\x00z", "xyxyxz", NULL) == BP_CORRUPT, "too far back");
    CHECK(!DECODE(lz4, "\x00", "", NULL), "empty");
    CHECK(DECODE(lz4, "\x10x\x00\x00\x10z", "xxxxxz", NULL) == BP_CORRUPT, "distance 0");
    CHECK(!DECODE(lz4, "\x10x\x06\x00\x10z", "xhellz", "hello"), "inside the dictionary");
    CHECK(!DECODE(lz4, "\x13x\x03\x00\x10z", "xloxloxlz", "hello"), "out of the dictionary");
    CHECK(DECODE(lz4, "\x10x\x07\x00\x10z", "xhellz", "hello") == BP_CORRUPT, "before it");
}

int main(void) {
    at_every_level(streams_round_trip_and_are_the_same_at_every_level);
    at_every_level(hand_made_streams);
    bp_workspace_clear(&workspace);
}
