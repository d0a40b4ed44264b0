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
    return 3;
}

BP_INLINE size_t extension_size(size_t length) {
    return (length + 255 - 15) / 255;
}

BP_INLINE uint8_t *put_literals(uint8_t *out, const uint8_t *literals, size_t count,
                                size_t length_code) {
    *out++ = (uint8_t)(BP_MIN(count, 15) << 4 | length_code);
    if (count >= 15)
        out = bp_put_extension(out, count - 15);
    memcpy(out, literals, count);
    return out + count;
}

static BP_NOINLINE uint8_t *put_any_sequence(bp_sink sink, const uint8_t *literals, size_t count,
                                             size_t distance, size_t length) {
    size_t extra = length - 4;
    if (3 + extension_size(count) + count + extension_size(extra) > (size_t)(sink.end - sink.at))
        return NULL;
    uint8_t *out = put_literals(sink.at, literals, count, BP_MIN(extra, 15));
    bp_store16(out, (uint16_t)distance);
    return extra >= 15 ? bp_put_extension(out + 2, extra - 15) : out + 2;
}

enum { SHORT_LITERALS = 32, SHORT_LENGTH = 4 + 15 + 254 };

BP_INLINE uint8_t *put_short_sequence(uint8_t *out, const uint8_t *literals, size_t count,
                                      size_t distance, size_t length) {
    size_t extra = length - 4;
    out[0] = (uint8_t)(BP_MIN(count, 15) << 4 | BP_MIN(extra, 15));
    out[1] = (uint8_t)(count - 15);
    out += 1 + (count >= 15);
    bp_copy32(out, literals);
    out += count;
    bp_store32(out, (uint32_t)(distance | (extra - 15) << 16));
    return out + 2 + (extra >= 15);
}

BP_INLINE uint8_t *put_last_literals(bp_sink sink, const uint8_t *literals, size_t count) {
    if (1 + extension_size(count) + count > (size_t)(sink.end - sink.at))
        return NULL;
    return put_literals(sink.at, literals, count, 0);
}

#include "codecs/common/byte_lz/parse.h"
