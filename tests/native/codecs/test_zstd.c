/* Our Zstandard coder without libzstd, in buffers with no slack. The Python tests compare it with
 * libzstd. */
#include "codecs/zstd/zstd_codec.h"
#include "tests/support/stretches.h"

static bp_workspace workspace;

/* Besides the usual kinds: runs of one byte or of many, whose mean length is 2^run_bits. */
static uint8_t *make_plane(size_t length, uint64_t *seed) {
    uint64_t draw = next_random(seed);
    uint8_t *data = make_data(length, draw % (KINDS + 1), seed);
    unsigned run_bits = (draw >> 8) % 16, shape = (draw >> 16) % 4;
    for (size_t at = 0; shape < 2 && at < length;) {
        size_t run = (size_t)(next_random(seed) % (2u << run_bits));
        run = BP_MIN(run, length - at);
        memset(data + at, shape ? data[at] : 0, run);
        at += run + (size_t)(next_random(seed) % (1u << (draw >> 24) % 10));
    }
    return data;
}

static int64_t encode(const uint8_t *data, size_t length, uint8_t *dst, size_t room, int clevel) {
    bp_stream stream = {.src = data, .src_length = length, .dst = dst, .dst_length = room};
    return bp_zstd_codec.encode(&bp_zstd_codec, &workspace, &stream,
                                &(bp_encode_options){.clevel = clevel});
}

/* Decodes an exact copy of `coded`. Returns the status, or 1 for other bytes than `expected`. */
static int decode(const uint8_t *coded, size_t size, const uint8_t *expected, size_t length,
                  size_t wanted) {
    uint8_t *src = memcpy(exact_buffer(size), coded, size), *dst = exact_buffer(length);
    bp_stream stream = {
        .src = src, .src_length = size, .dst = dst, .dst_length = length, .wanted = wanted};
    workspace.reason = NULL;
    int status = bp_zstd_codec.decode(&bp_zstd_codec, &workspace, &stream);
    CHECK(status == BP_OK || workspace.reason, "status %d has no reason", status);
    if (status == BP_OK && expected && memcmp(dst, expected, wanted ? wanted : length))
        status = 1;
    free(src);
    free(dst);
    return status;
}

static void check_damage(uint8_t *coded, size_t size, size_t length, uint64_t *seed) {
    CHECK(decode(coded, size, NULL, length + 1, 0) < 0, "too long an output");
    CHECK(!length || decode(coded, size, NULL, length - 1, 0) < 0, "too short an output");
    CHECK(decode(coded, next_random(seed) % size, NULL, length, 0) < 0, "a cut stream");
    for (int i = 0; i < 6; i++) {
        size_t at = (size_t)(next_random(seed) % (i % 2 ? size : BP_MIN(size, 60)));
        uint8_t flip = (uint8_t)(1 << next_random(seed) % 8);
        coded[at] ^= flip;
        int status = decode(coded, size, NULL, length, 0);
        CHECK(status == BP_OK || status == BP_CORRUPT || status == BP_UNSUPPORTED, "status %d",
              status);
        coded[at] ^= flip;
    }
}

static void test_round_trips(void) {
    static uint32_t first_digest;
    uint32_t digest = 0;
    uint64_t seed = 8878;
    for (int i = 0; i < 600; i++) {
        if (!takes_case((size_t)i))
            continue;
        size_t length = i < 20 ? (size_t)i : (size_t)(next_random(&seed) % (64u << i % 14));
        size_t bound = bp_encode_bound(length);
        int clevel = 1 + (int)(next_random(&seed) % 9);
        uint8_t *data = make_plane(length, &seed), *coded = exact_buffer(bound);
        int64_t result = encode(data, length, coded, bound, clevel);
        CHECK(result > 0, "case %d gave %lld", i, (long long)result);
        size_t size = (size_t)result;
        digest = bp_cpu.checksum.crc32c(digest, coded, size);
        CHECK(decode(coded, size, data, length, 0) == BP_OK, "case %d: %s", i, workspace.reason);
        if (length)
            CHECK(decode(coded, size, data, length, 1 + next_random(&seed) % length) == BP_OK,
                  "a part of case %d: %s", i, workspace.reason);

        size_t room = i % 2 ? size : (size_t)(next_random(&seed) % size);
        uint8_t *tight = exact_buffer(room);
        result = encode(data, length, tight, room, clevel);
        CHECK(room == size ? result == (int64_t)size && !memcmp(tight, coded, size) : result == 0,
              "case %d gave %lld with room for %zu of %zu", i, (long long)result, room, size);
        check_damage(coded, size, length, &seed);
        free(data);
        free(coded);
        free(tight);
    }
    first_digest = first_digest ? first_digest : digest;
    CHECK(digest == first_digest, "the output depends on the SIMD level");
}

/* A byte that occurs once escapes the sample, and still needs a code. */
static void test_rare_bytes(void) {
    enum { LENGTH = 100000 };
    uint64_t seed = 1;
    uint8_t *data = exact_buffer(LENGTH), *coded = exact_buffer(LENGTH);
    for (unsigned rare = 4; rare < 256; rare += 5) {
        for (size_t i = 0; i < LENGTH; i++)
            data[i] = next_random(&seed) % 4;
        data[rare % 2 ? LENGTH - 1 - rare % 64 : next_random(&seed) % LENGTH] = (uint8_t)rare;
        int64_t size = encode(data, LENGTH, coded, LENGTH, 1);
        CHECK(size > 0 && size < LENGTH * 0.29, "%lld bytes", (long long)size);
        CHECK(decode(coded, (size_t)size, data, LENGTH, 0) == BP_OK, "byte %u", rare);
    }
    free(data);
    free(coded);
}

/* The blocks after the wanted bytes are never looked at, so here they can be missing. */
static void test_stopping_early(void) {
    enum { LENGTH = 100000 };
    uint64_t seed = 2;
    uint8_t *data = make_data(LENGTH, SKEWED, &seed), *coded = exact_buffer(LENGTH);
    size_t cut = (size_t)encode(data, LENGTH, coded, LENGTH, 1) * 3 / 4;
    CHECK(decode(coded, cut, data, LENGTH, LENGTH / 2) == BP_OK, "%s", workspace.reason);
    CHECK(decode(coded, cut, data, LENGTH, LENGTH / 2 + 1) == BP_CORRUPT, "a missing byte");
    free(data);
    free(coded);
}

int main(void) {
    at_every_level(test_round_trips);
    at_every_level(test_rare_bytes);
    at_every_level(test_stopping_early);
    bp_workspace_clear(&workspace);
}
