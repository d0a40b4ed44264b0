/* Buffer bounds, determinism and damage, which the Python tests against other decoders cannot see.
 */
#include "codecs/deflate/zlib_codec.h"
#include "tests/support/check.h"

enum { TRIALS = 270, KINDS = 7 };

static void fill_plane(uint8_t *data, size_t length, int kind, uint64_t *seed) {
    for (size_t i = 0; i < length;) {
        uint64_t random = next_random(seed);
        size_t count = 1 + next_random(seed) % (2u << random % 11);
        size_t distance = 1 + next_random(seed) % (2u << random % 17);
        int part = kind < 4 ? kind : (int)(next_random(seed) % (kind == 4 ? 64 : 5));
        for (; count-- && i < length; i++) {
            random = next_random(seed);
            if (part == 0)
                data[i] = (uint8_t)random;
            else if (part == 1)
                data[i] = (uint8_t)bp_lowest_bit(random | 1u << 30);
            else if (part == 2 && i >= distance)
                data[i] = data[i - distance];
            else if (part == 4)
                data[i] = (uint8_t)distance;
            else
                data[i] = (uint8_t)(bp_lowest_bit(random | 1u << 30) * 8 + (random >> 61));
        }
    }
}

static int64_t encode(bp_workspace *workspace, const uint8_t *data, size_t length, uint8_t *out,
                      size_t room, const bp_encode_options *options) {
    bp_stream stream = {.src = data, .src_length = length, .dst = out, .dst_length = room};
    return bp_zlib_codec.encode(&bp_zlib_codec, workspace, &stream, options);
}

static int decode(bp_workspace *workspace, const uint8_t *encoded, size_t size, uint8_t *out,
                  size_t length) {
    uint8_t *exact = memcpy(exact_buffer(size), encoded, size);
    bp_stream stream = {.src = exact, .src_length = size, .dst = out, .dst_length = length};
    int status = bp_zlib_codec.decode(&bp_zlib_codec, workspace, &stream);
    free(exact);
    return status;
}

static void one_stream(bp_workspace *workspace, int trial) {
    static uint32_t generic_checksums[TRIALS];
    uint64_t seed = (uint64_t)trial;
    size_t length = next_random(&seed) % (8u << trial % 17), room = bp_encode_bound(length);
    bp_encode_options options = {.clevel = trial % 10, .strategy = trial / 10 % 3, .item_width = 1};
    uint8_t *data = exact_buffer(length), *encoded = exact_buffer(room),
            *out = exact_buffer(length);
    fill_plane(data, length, trial % KINDS, &seed);
    /* The generic level starts afresh each time; the others keep what earlier streams left. */
    if (bp_cpu.level == BP_LEVEL_GENERIC)
        bp_workspace_clear(workspace);
    int64_t result = encode(workspace, data, length, encoded, room, &options);
    CHECK(result > 0, "trial %d", trial);
    size_t size = (size_t)result;
    uint32_t checksum = bp_cpu.checksum.crc32c(0, encoded, size);
    if (bp_cpu.level == BP_LEVEL_GENERIC)
        generic_checksums[trial] = checksum;
    CHECK(checksum == generic_checksums[trial], "other bytes in trial %d", trial);
    CHECK(decode(workspace, encoded, size, out, length) == BP_OK, "%d: %s", trial,
          workspace->reason);
    CHECK(!memcmp(out, data, length), "trial %d", trial);

    size_t tight = trial % 2 ? size : next_random(&seed) % size;
    uint8_t *small = exact_buffer(tight);
    result = encode(workspace, data, length, small, tight, &options);
    CHECK(result == (tight == size ? (int64_t)size : 0), "room for %zu in trial %d", tight, trial);

    CHECK(decode(workspace, encoded, next_random(&seed) % size, out, length) == BP_CORRUPT, "cut");
    for (int flip = 0; flip < 4; flip++) {
        size_t at = next_random(&seed) % (flip % 2 ? size : BP_MIN(size, 80));
        uint8_t bit = (uint8_t)(1 << next_random(&seed) % 8);
        encoded[at] ^= bit;
        int status = decode(workspace, encoded, size, out, length);
        CHECK(status == BP_CORRUPT || !memcmp(out, data, length), "flip in trial %d", trial);
        encoded[at] ^= bit;
    }
    free(data), free(encoded), free(out), free(small);
}

static void streams_of_every_kind(void) {
    bp_workspace workspace = {0};
    for (int trial = 0; trial < TRIALS; trial++)
        if (takes_case((size_t)trial))
            one_stream(&workspace, trial);
    bp_workspace_clear(&workspace);
}

int main(void) {
    at_every_level(streams_of_every_kind);
}
