#include "codecs/brotli/brotli_codec.h"
#include "codecs/brotli/dictionary.h"
#include "codecs/brotli/format.h"
#include "tests/support/stretches.h"

enum { CASES = 180 };
static bp_workspace workspace;

static uint32_t crc32(const uint8_t *data, size_t length) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < 8 * length; i++)
        crc = crc >> 1 ^ ((crc ^ data[i / 8] >> i % 8) & 1 ? 0xEDB88320 : 0);
    return ~crc;
}

/* Against the check values in RFC 7932. */
static void test_constants(void) {
    br_context_table utf8, numbers;
    br_fill_context_table(&utf8, BR_UTF8);
    br_fill_context_table(&numbers, BR_SIGNED);
    CHECK(crc32(utf8.last, 256) == 0x8E91EFB7, "Lut0");
    CHECK(crc32(utf8.second_last, 256) == 0xD01A32F4, "Lut1");
    CHECK(crc32(numbers.second_last, 256) == 0x0DD7A0D6, "Lut2");
    CHECK(crc32(br_dictionary, BR_DICTIONARY_SIZE) == 0x5136CB04, "the dictionary");
}

/* Decodes from and to buffers with no slack. Returns whether the result is `expected`. */
static bool decodes_to(const uint8_t *packed, size_t size, const uint8_t *expected, size_t length) {
    uint8_t *in = memcpy(exact_buffer(size), packed, size), *out = exact_buffer(length);
    bp_stream stream = {.src = in, .src_length = size, .dst = out, .dst_length = length};
    workspace.reason = NULL;
    int status = bp_brotli_codec.decode(&bp_brotli_codec, &workspace, &stream);
    CHECK(status == BP_OK || (status == BP_CORRUPT && workspace.reason), "status %d", status);
    bool same = status == BP_OK && memcmp(out, expected, length) == 0;
    free(in);
    free(out);
    return same;
}

static void try_damage(uint8_t *packed, size_t size, const uint8_t *data, size_t length,
                       uint64_t *seed) {
    CHECK(!decodes_to(packed, next_random(seed) % size, data, length), "a cut stream");
    for (size_t round = 0; round < 12; round++) {
        size_t bit = next_random(seed) % (8 * (round % 2 ? size : BP_MIN(size, 60)));
        packed[bit / 8] ^= (uint8_t)(1 << bit % 8);
        decodes_to(packed, size, data, length);
        packed[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
}

static size_t encode(const uint8_t *data, size_t length, uint8_t *out, size_t room,
                     bp_encode_options options) {
    bp_stream stream = {.src = data, .src_length = length, .dst = out, .dst_length = room};
    int64_t size = bp_brotli_codec.encode(&bp_brotli_codec, &workspace, &stream, &options);
    CHECK(size >= 0 && (size_t)size <= room, "result %lld", (long long)size);
    return (size_t)size;
}

/* Each level of SIMD after the first also inherits a used workspace, and must not show it. */
static void test_streams(void) {
    static uint32_t checksums[CASES];
    uint64_t seed = 1;
    for (size_t i = 0; i < CASES; i++) {
        size_t length = next_random(&seed) % (i % 60 == 5 ? 600000 : 8u << i % 13);
        uint8_t *data = make_data(length, (data_kind)(i / 10 % (KINDS + 1)), &seed);
        bp_encode_options options = {.clevel = (int)(i % 10),
                                     .strategy = i % 7 < 3 ? (bp_strategy)(i % 7) : BP_PROBE,
                                     .item_width = 1};
        if (bp_cpu.level == BP_LEVEL_GENERIC)
            bp_workspace_clear(&workspace);
        uint8_t *packed = exact_buffer(bp_encode_bound(length));
        size_t size = encode(data, length, packed, bp_encode_bound(length), options);
        CHECK(size && decodes_to(packed, size, data, length), "case %zu", i);
        if (bp_cpu.level == BP_LEVEL_GENERIC)
            checksums[i] = crc32(packed, size);
        CHECK(checksums[i] == crc32(packed, size), "case %zu has other bytes", i);
        try_damage(packed, size, data, length, &seed);

        size_t room = i % 2 ? size : next_random(&seed) % size;
        uint8_t *tight = exact_buffer(room);
        CHECK(encode(data, length, tight, room, options) == (room == size ? size : 0),
              "case %zu in %zu bytes", i, room);
        CHECK(room < size || memcmp(tight, packed, size) == 0, "case %zu in exact room", i);
        free(tight);
        free(packed);
        free(data);
    }
}

int main(void) {
    test_constants();
    at_every_level(test_streams);
    bp_workspace_clear(&workspace);
    return 0;
}
