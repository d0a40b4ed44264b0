/* The generic filter kernels against the filters' definitions, and the others against those. */
#include "tests/support/check.h"

typedef enum { SHUFFLE, SHUFFLE_DELTA, BITSHUFFLE } filter;

static const char *const filter_names[] = {"shuffle", "shuffle_delta", "bitshuffle"};
static uint64_t seed = 1;

enum { GUARD = 0xA5 };

/* Misaligned bytes that end where their allocation ends. Guard bytes fill the gap in front. */
typedef struct {
    uint8_t *allocation, *bytes;
} buffer;

static buffer random_buffer(size_t length) {
    const size_t gap = next_random(&seed) % 3 ? next_random(&seed) % 64 : 0;
    uint8_t *allocation = exact_buffer(gap + length);
    memset(allocation, GUARD, gap);
    for (size_t i = 0; i < length; i += 8) {
        const uint64_t word = next_random(&seed);
        memcpy(allocation + gap + i, &word, BP_MIN(8, length - i));
    }
    return (buffer){allocation, allocation + gap};
}

static void release(buffer used) {
    for (const uint8_t *at = used.allocation; at < used.bytes; at++)
        CHECK(*at == GUARD, "a kernel wrote in front of its buffer");
    free(used.allocation);
}

static void apply_definition(filter kind, uint8_t *dst, const uint8_t *src, size_t count,
                             size_t width) {
    for (size_t i = 0; i < count; i++) {
        for (size_t p = 0; p < width; p++) {
            const uint8_t byte = src[i * width + p];
            if (kind == BITSHUFFLE) {
                for (size_t bit = 0; bit < 8; bit++)
                    dst[(8 * p + bit) * (count / 8) + i / 8] |= (byte >> bit & 1) << i % 8;
            } else {
                const bool subtract = kind == SHUFFLE_DELTA && i > 0;
                dst[p * count + i] = byte - (subtract ? src[(i - 1) * width + p] : 0);
            }
        }
    }
}

static void check_filter(filter kind, size_t count, size_t width) {
    const bp_filter_kernels *kernels = &bp_cpu.filter;
    bp_to_planes *const generic[] = {bp_shuffle_generic, bp_shuffle_delta_generic,
                                     bp_bitshuffle_generic};
    bp_to_planes *const forward[] = {kernels->shuffle, kernels->shuffle_delta, kernels->bitshuffle};
    bp_from_planes *const reverse[] = {kernels->unshuffle, kernels->unshuffle_delta,
                                       kernels->bitunshuffle};
    const size_t length = count * width;
    buffer elements = random_buffer(length), filtered = random_buffer(length);
    uint8_t *expected = exact_buffer(length);
    if (bp_cpu.level == BP_LEVEL_GENERIC)
        apply_definition(kind, expected, elements.bytes, count, width);
    else
        generic[kind](expected, elements.bytes, count, width);

    forward[kind](filtered.bytes, elements.bytes, count, width);
    CHECK(memcmp(filtered.bytes, expected, length) == 0, "%s of %zu x %zu bytes",
          filter_names[kind], count, width);

    buffer restored = random_buffer(length), separate[255];
    const uint8_t *planes[255];
    for (size_t p = 0; p < width; p++) {
        separate[p] = random_buffer(count);
        planes[p] = memcpy(separate[p].bytes, expected + p * count, count);
    }
    reverse[kind](restored.bytes, planes, count, width);
    CHECK(memcmp(restored.bytes, elements.bytes, length) == 0, "undoing %s of %zu x %zu bytes",
          filter_names[kind], count, width);

    for (size_t p = 0; p < width; p++)
        release(separate[p]);
    release(restored);
    release(filtered);
    release(elements);
    free(expected);
}

static void check_filters(size_t count, size_t width) {
    static size_t case_count;
    if (!takes_case(case_count++))
        return;
    check_filter(SHUFFLE, count, width);
    check_filter(SHUFFLE_DELTA, count, width);
    check_filter(BITSHUFFLE, count / 8 * 8, width);
}

static void every_width(void) {
    for (size_t width = 1; width <= 255; width++) {
        check_filters(next_random(&seed) % 72, width);
        check_filters(256 + next_random(&seed) % 400, width);
    }
}

static void every_count_near_a_step(void) {
    for (size_t width = 1; width <= 18; width++) {
        for (size_t count = 0; count <= 140; count++)
            check_filters(count, width);
        for (size_t count = 248; count <= 1032; count += count % 128 == 8 ? 112 : 8)
            check_filters(count, width);
    }
}

static void several_tiles(void) {
    static const size_t widths[] = {1, 2, 3, 4, 6, 8, 12, 16, 17, 24, 32, 255};
    for (size_t i = 0; i < BP_COUNT(widths); i++) {
        const size_t count = BP_MAX(65536 / widths[i], 2048);
        check_filters(count, widths[i]);
        check_filters(count + 8, widths[i]);
        check_filters(count - 1 - next_random(&seed) % 600, widths[i]);
    }
}

static void bytedelta_of_one_plane(void) {
    for (size_t length = 0; length < 5000; length += length < 300 ? 1 : 937) {
        buffer plane = random_buffer(length), output = random_buffer(length);
        uint8_t *deltas = exact_buffer(length);
        apply_definition(SHUFFLE_DELTA, deltas, plane.bytes, length, 1);
        bp_cpu.filter.bytedelta(output.bytes, plane.bytes, length);
        CHECK(memcmp(output.bytes, deltas, length) == 0, "bytedelta of %zu bytes", length);
        bp_cpu.filter.unbytedelta(output.bytes, deltas, length);
        CHECK(memcmp(output.bytes, plane.bytes, length) == 0, "unbytedelta of %zu bytes", length);
        free(deltas);
        release(output);
        release(plane);
    }
}

static void any_odd_byte_ends_a_run(void) {
    for (size_t length = 1; length < 1200; length += length < 270 ? 1 : 301) {
        buffer run = random_buffer(length);
        memset(run.bytes, (int)length, length);
        CHECK(bp_cpu.filter.is_run(run.bytes, length), "%zu equal bytes", length);
        for (size_t odd = 0; odd < length && length > 1; odd++) {
            run.bytes[odd] ^= 1 << odd % 8;
            CHECK(!bp_cpu.filter.is_run(run.bytes, length), "byte %zu of %zu", odd, length);
            run.bytes[odd] ^= 1 << odd % 8;
        }
        release(run);
    }
}

int main(void) {
    at_every_level(every_width);
    at_every_level(every_count_near_a_step);
    at_every_level(several_tiles);
    at_every_level(bytedelta_of_one_plane);
    at_every_level(any_odd_byte_ends_a_run);
}
