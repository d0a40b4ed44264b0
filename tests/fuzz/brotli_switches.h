/* Short Brotli streams that switch block types, which our encoder does only in long ones: a valid
 * header of small random codes, then random bits.
 * RFC 7932, section 9.2, has the fields. */
#pragma once

#include "codecs/common/entropy/bit_writer.h"
#include "tests/fuzz/support.h"

typedef struct {
    bp_bit_writer writer;
    uint64_t *random;
} dice_writer;

static unsigned roll(dice_writer *out, unsigned sides) {
    return (unsigned)(next_random(out->random) % sides);
}

static unsigned put(dice_writer *out, unsigned value, unsigned bits) {
    bp_write_bits(&out->writer, value, bits);
    return value;
}

static void put_noise(dice_writer *out, size_t bits) {
    while (bits--)
        put(out, roll(out, 2), 1);
}

/* 1 to 4. */
static unsigned put_count(dice_writer *out) {
    if (!put(out, roll(out, 4) > 0, 1))
        return 1;
    return put(out, roll(out, 2), 3) ? 3 + put(out, roll(out, 2), 1) : 2;
}

/* A simple code of `count` symbols below `limit`. */
static void put_code(dice_writer *out, unsigned alphabet, unsigned limit, unsigned count) {
    put(out, 1 | (count - 1) << 2, 4);
    for (unsigned i = 0, step = limit / count; i < count; i++)
        put(out, i * step + roll(out, step), bp_floor_log2(alphabet - 1) + 1);
    put_noise(out, count == 4);
}

static unsigned put_switch_codes(dice_writer *out) {
    unsigned types = put_count(out);
    if (types > 1) {
        put_code(out, types + 2, types + 2, 1 + roll(out, 4));
        put_code(out, 26, 4, 2);
        put_noise(out, 1 + 2); /* the first block's length */
    }
    return types;
}

static unsigned put_context_map(dice_writer *out, size_t size) {
    unsigned codes = put_count(out);
    if (codes > 1) {
        put(out, 0, 1);
        put_code(out, codes, codes, 2);
        put_noise(out, size + 1);
    }
    return codes;
}

/* Fills all of `stream`. Whether the commands come out valid is up to chance. */
static void draw_switching_stream(uint8_t *stream, size_t room, uint64_t *random) {
    dice_writer out = {bp_start_writing(stream, room), random};
    put(&out, 2, 5); /* a window of 16 bits, and the last meta-block */
    put(&out, roll(&out, 2000), 16);
    unsigned types[3];
    for (size_t i = 0; i < BP_COUNT(types); i++)
        types[i] = put_switch_codes(&out);
    unsigned postfix = put(&out, roll(&out, 4), 2);
    unsigned direct = put(&out, roll(&out, 16), 4) << postfix;
    put_noise(&out, 2 * types[0]);
    unsigned literal_codes = put_context_map(&out, 64 * types[0]);
    unsigned distance_codes = put_context_map(&out, 4 * types[2]);
    while (literal_codes--)
        put_code(&out, 256, 256, 1 + roll(&out, 4));
    while (types[1]--)
        put_code(&out, 704, 320, 1 + roll(&out, 4));
    while (distance_codes--)
        put_code(&out, 16 + direct + (48 << postfix), 24 + direct, 1 + roll(&out, 4));
    while (!out.writer.overflowed)
        put(&out, roll(&out, 1 << 16), 16);
}
