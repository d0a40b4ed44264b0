/* The numeric codec: round trips, the same bytes from every kernel and float mode, outputs that are
 * too small, and damaged streams. An argument asks for more rounds. */
#include <fenv.h>

#include "codecs/numeric/numeric_codec.h"
#include "tests/support/numbers.h"

#if defined(BP_X86)
#include <xmmintrin.h>
#endif

static bp_workspace workspace;

static int64_t encode(const numbers *data, int clevel, uint8_t *dst, size_t capacity) {
    bp_stream stream = {data->bytes, data->length, dst, .dst_length = capacity};
    bp_encode_options options = {.clevel = clevel, .item_width = 1, .items = &data->items};
    return bp_numeric_codec.encode(&bp_numeric_codec, &workspace, &stream, &options);
}

static int decode(const uint8_t *src, size_t src_length, uint8_t *dst, size_t dst_length) {
    uint8_t *exact = memcpy(exact_buffer(src_length), src, src_length);
    bp_stream stream = {exact, src_length, dst, .dst_length = dst_length};
    workspace.reason = NULL;
    int status = bp_numeric_codec.decode(&bp_numeric_codec, &workspace, &stream);
    CHECK(status == BP_OK || (status == BP_CORRUPT && workspace.reason), "status %d", status);
    free(exact);
    return status;
}

/* Directed rounding, and subnormals flushed to zero, as a library may leave them. */
static void upset_floats(uint64_t choice) {
    static const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    fesetround(modes[choice % BP_COUNT(modes)]);
#if defined(BP_X86)
    _mm_setcsr(_mm_getcsr() | 0x8040);
#elif defined(BP_ARM)
    uint64_t control;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    __asm__ volatile("msr fpcr, %0" : : "r"(control | 3u << 24));
#endif
}

static void check_damage(uint8_t *stream, size_t size, const numbers *data, uint8_t *back,
                         uint64_t *random) {
    CHECK(decode(stream, next_random(random) % size, back, data->length) == BP_CORRUPT, "cut");
    if (data->length)
        CHECK(decode(stream, size, back, data->length - 1) == BP_CORRUPT, "too long");
    for (int turn = 0; turn < 6; turn++) {
        size_t at = next_random(random) % (turn % 2 ? size : BP_MIN(size, 60));
        uint8_t change = (uint8_t)(1 << next_random(random) % 8);
        stream[at] ^= change;
        decode(stream, size, back, data->length);
        stream[at] ^= change;
    }
}

static void check_one(const numbers *data, int clevel, uint64_t *random) {
    size_t capacity = bp_encode_bound(data->length);
    uint8_t *expected = exact_buffer(capacity), *back = exact_buffer(data->length);
    bp_build_kernels(&bp_cpu, BP_LEVEL_GENERIC);
    int64_t size = encode(data, clevel, expected, capacity);
    CHECK(size > 0, "no room at clevel %d", clevel);
    uint8_t *stream = exact_buffer(capacity);
    for (bp_level level = BP_LEVEL_GENERIC; level < BP_LEVEL_COUNT; level++) {
        bp_build_kernels(&bp_cpu, level);
        if (bp_cpu.level != level)
            continue;
        upset_floats(next_random(random));
        int mode = fegetround();
        CHECK(encode(data, clevel, stream, capacity) == size &&
                  !memcmp(stream, expected, (size_t)size),
              "other bytes at clevel %d", clevel);
        memset(back, 0xA5, data->length);
        CHECK(decode(stream, (size_t)size, back, data->length) == BP_OK, "%s", workspace.reason);
        CHECK(!memcmp(back, data->bytes, data->length), "other values at clevel %d", clevel);
        CHECK(fegetround() == mode, "the caller's rounding mode is lost");
        fesetenv(FE_DFL_ENV);
        check_damage(stream, (size_t)size, data, back, random);
    }
    /* With less room there is no stream, or another that is right. */
    size_t less = (size_t)size - next_random(random) % (next_random(random) % 2 ? (size_t)size : 2);
    uint8_t *tight = exact_buffer(less);
    size = encode(data, clevel, tight, less);
    CHECK(!size || (decode(tight, (size_t)size, back, data->length) == BP_OK &&
                    !memcmp(back, data->bytes, data->length)),
          "a wrong stream in little room");
    free(tight);
    free(stream);
    free(expected);
    free(back);
}

int main(int argc, char **argv) {
    int rounds = argc > 1 ? atoi(argv[1]) : 300;
    for (int round = argc > 2 ? atoi(argv[2]) : 0; round < rounds; round++) {
        if (!takes_case((size_t)round))
            continue;
        uint64_t random = (uint64_t)round;
        size_t most = round % 25 == 0 ? 400000 : round % 3 ? 40000 : 700;
        numbers data;
        make_any_numbers(&data, next_random(&random) % most, &random);
        check_one(&data, (int)(next_random(&random) % 10), &random);
        free(data.bytes);
    }
    bp_workspace_clear(&workspace);
}
