/* Writes LZ4 sequences for the shared parsers. The common one takes no branch on its lengths: each
 * extension byte is always stored, and kept only if it is needed. */
#pragma once

#include "codecs/lz4/format.h"

enum {
    LAST_LITERALS = 5, /* no match covers the last bytes */
    LAST_START = 12    /* nor starts this close to the end */
};

BP_INLINE size_t match_cost(size_t distance) {
    (void)distance;
    return 1 + DISTANCE_SIZE;
}

BP_INLINE size_t extension_size(size_t length) {
    return bp_extension_size(length, FULL_NIBBLE);
}

BP_INLINE uint8_t *put_literals(uint8_t *out, const uint8_t *literals, size_t count,
                                size_t length_code) {
    *out++ = (uint8_t)(BP_MIN(count, FULL_NIBBLE) << 4 | length_code);
    if (count >= FULL_NIBBLE)
        out = bp_put_extension(out, count - FULL_NIBBLE);
    memcpy(out, literals, count);
    return out + count;
}

static BP_NOINLINE uint8_t *put_any_sequence(bp_sink sink, const uint8_t *literals, size_t count,
                                             size_t distance, size_t length) {
    size_t extra = length - MIN_MATCH;
    if (1 + DISTANCE_SIZE + extension_size(count) + count + extension_size(extra) >
        (size_t)(sink.end - sink.at))
        return NULL;
    uint8_t *out = put_literals(sink.at, literals, count, BP_MIN(extra, FULL_NIBBLE));
    bp_store16(out, (uint16_t)distance);
    return extra >= FULL_NIBBLE ? bp_put_extension(out + DISTANCE_SIZE, extra - FULL_NIBBLE)
                                : out + DISTANCE_SIZE;
}

enum { SHORT_LITERALS = 32, SHORT_LENGTH = LONG_MATCH + BP_FULL_BYTE - 1 };

BP_INLINE uint8_t *put_short_sequence(uint8_t *out, const uint8_t *literals, size_t count,
                                      size_t distance, size_t length) {
    size_t extra = length - MIN_MATCH;
    out[0] = (uint8_t)(BP_MIN(count, FULL_NIBBLE) << 4 | BP_MIN(extra, FULL_NIBBLE));
    out[1] = (uint8_t)(count - FULL_NIBBLE);
    out += 1 + (count >= FULL_NIBBLE);
    bp_copy32(out, literals);
    out += count;
    bp_store32(out, (uint32_t)(distance | (extra - FULL_NIBBLE) << 16));
    return out + DISTANCE_SIZE + (extra >= FULL_NIBBLE);
}

BP_INLINE uint8_t *put_last_literals(bp_sink sink, const uint8_t *literals, size_t count) {
    if (1 + extension_size(count) + count > (size_t)(sink.end - sink.at))
        return NULL;
    return put_literals(sink.at, literals, count, 0);
}

#include "codecs/common/byte_lz/parse.h"
