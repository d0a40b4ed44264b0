/* Writes BloscLZ tokens for the shared parsers. The common sequence takes no branch on its lengths
 * or its distance: each optional byte is always stored, and kept only if it is needed. */
#pragma once

#include "codecs/blosclz/format.h"

enum {
    LAST_LITERALS = 1, /* no match covers the last byte */
    LAST_START = 12    /* nor starts this close to the end */
};

/* With the control byte of the literals that follow it. */
BP_INLINE size_t match_cost(size_t distance) {
    return distance < FAR_DISTANCE ? 3 : 5;
}

BP_INLINE size_t literals_size(size_t count) {
    return count + bp_ceil_div(count, MAX_LITERALS);
}

BP_INLINE uint8_t *put_literals(uint8_t *out, const uint8_t *literals, size_t count) {
    for (; count >= MAX_LITERALS; count -= MAX_LITERALS, literals += MAX_LITERALS) {
        *out++ = MAX_LITERALS - 1;
        bp_copy32(out, literals);
        out += MAX_LITERALS;
    }
    if (count) {
        *out++ = (uint8_t)(count - 1);
        memcpy(out, literals, count);
    }
    return out + count;
}

BP_INLINE uint8_t match_control(size_t distance, size_t length) {
    return (uint8_t)((BP_MIN(length, LONG_MATCH) - LENGTH_BIAS) << LENGTH_SHIFT |
                     (BP_MIN(distance, FAR_DISTANCE) - 1) >> 8);
}

/* The low byte, then the two bytes that only a far match keeps. */
BP_INLINE uint32_t distance_bytes(size_t distance) {
    return (uint8_t)(BP_MIN(distance, FAR_DISTANCE) - 1) |
           (uint32_t)__builtin_bswap16((uint16_t)(distance - FAR_DISTANCE)) << 8;
}

static BP_NOINLINE uint8_t *put_any_sequence(bp_sink sink, const uint8_t *literals, size_t count,
                                             size_t distance, size_t length) {
    size_t distance_size = distance < FAR_DISTANCE ? 1 : 3;
    size_t match_size = 1 + bp_extension_size(length, LONG_MATCH) + distance_size;
    /* Two bytes of literals are still to come, which leaves room for the wide store. */
    if (literals_size(count) + match_size + 2 > (size_t)(sink.end - sink.at))
        return NULL;
    uint8_t *out = put_literals(sink.at, literals, count);
    *out++ = match_control(distance, length);
    if (length >= LONG_MATCH)
        out = bp_put_extension(out, length - LONG_MATCH);
    uint32_t bytes = bp_little32(distance_bytes(distance));
    memcpy(out, &bytes, 3);
    return out + distance_size;
}

enum { SHORT_LITERALS = MAX_LITERALS, SHORT_LENGTH = LONG_MATCH + BP_FULL_BYTE - 1 };

BP_INLINE uint8_t *put_short_sequence(uint8_t *out, const uint8_t *literals, size_t count,
                                      size_t distance, size_t length) {
    out[0] = (uint8_t)(count - 1);
    bp_copy32(out + 1, literals);
    out += count + (count > 0);
    out[0] = match_control(distance, length);
    out[1] = (uint8_t)(length - LONG_MATCH);
    out += 1 + (length >= LONG_MATCH);
    bp_store32(out, distance_bytes(distance));
    return out + 1 + 2 * (distance >= FAR_DISTANCE);
}

BP_INLINE uint8_t *put_last_literals(bp_sink sink, const uint8_t *literals, size_t count) {
    if (literals_size(count) > (size_t)(sink.end - sink.at))
        return NULL;
    return put_literals(sink.at, literals, count);
}

#include "codecs/common/byte_lz/parse.h"
