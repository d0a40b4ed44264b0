/* Zstandard's bit streams are read from their end towards their start, highest bit first.
 *
 * A position counts the bits before it from a base, which may lie before the stream. Bits between
 * the base and the stream's start may be read: they mean nothing, and a decoder that used them
 * learns so at the end, because its position is then not the stream's start. */
#pragma once

#include "codecs/common/entropy/bit_reader.h"

/* A load of eight bytes holds at least this many of the bits before a position. */
enum { ZS_WINDOW_BITS = 57 };

/* The position of the set bit that ends the stream from `start` to `end`, or -1 if it has none. */
BP_INLINE ptrdiff_t zs_stream_end(const uint8_t *base, const uint8_t *start, const uint8_t *end) {
    return end > start && end[-1] ? (end - 1 - base) * 8 + (ptrdiff_t)bp_floor_log2(end[-1]) : -1;
}

/* The bits before position `low` + ZS_WINDOW_BITS, at the top of a word. `low` is not negative. */
BP_INLINE uint64_t zs_window_above(const uint8_t *base, size_t low) {
    return bp_load64(base + low / 8) << (~low & 7);
}

/* The same for the bits before any position; those before the base are zeros. */
BP_INLINE uint64_t zs_window_before(const uint8_t *base, ptrdiff_t position) {
    if (BP_LIKELY(position >= ZS_WINDOW_BITS))
        return zs_window_above(base, (size_t)position - ZS_WINDOW_BITS);
    uint64_t bits = 0;
    for (ptrdiff_t byte = 0; 8 * byte < position; byte++)
        bits |= (uint64_t)base[byte] << 8 * byte;
    return position > 0 ? bits << (64 - position) : 0;
}

/* Takes up to 32 bits. */
BP_INLINE uint32_t zs_take_bits(const uint8_t *base, ptrdiff_t *position, unsigned count) {
    uint64_t window = zs_window_before(base, *position);
    *position -= (ptrdiff_t)count;
    return (uint32_t)(window >> 32 >> (32 - count));
}
