/* Reads bits, lowest first, as DEFLATE and Brotli store them. A refill is one unaligned load with
 * no branch on the bit count. Past the end the reader supplies zeros and notes it, so a decoder
 * checks for cut input once in a while rather than at each symbol.
 *
 * Hot loops should work on a local copy of the reader, which the compiler keeps in registers. */
#pragma once

#include "native/platform/portable.h"

#if defined(__BMI2__)
#include <immintrin.h>
#endif

enum { BP_REFILLED_BITS = 56 };

typedef struct {
    uint64_t bits;  /* above `count` are zeros or the stream's next bits */
    unsigned count; /* at most 63 */
    const uint8_t *next, *start, *end;
    size_t padding; /* zero bytes supplied after the end */
} bp_bit_reader;

BP_INLINE bp_bit_reader bp_start_reading(const uint8_t *data, size_t length) {
    return (bp_bit_reader){.next = data, .start = data, .end = data + length};
}

BP_INLINE uint64_t bp_low_bits(uint64_t value, unsigned count) {
#if defined(__BMI2__)
    /* Left to itself, gcc takes up to three instructions for this in a loop. */
    if (!__builtin_constant_p(count))
        return _bzhi_u64(value, count);
#endif
    return value & (((uint64_t)1 << count) - 1);
}

/* Bytes that no refill has taken yet. */
BP_INLINE size_t bp_unread_bytes(const bp_bit_reader *reader) {
    return (size_t)(reader->end - reader->next);
}

/* Needs 8 unread bytes, and takes at most 7. */
BP_INLINE void bp_refill_unchecked(bp_bit_reader *reader) {
    reader->bits |= bp_load64(reader->next) << reader->count;
    reader->next += 7 - (reader->count >> 3);
    reader->count |= BP_REFILLED_BITS;
}

/* Makes at least BP_REFILLED_BITS available. */
BP_INLINE void bp_refill(bp_bit_reader *reader) {
    if (BP_LIKELY(bp_unread_bytes(reader) >= 8)) {
        bp_refill_unchecked(reader);
        return;
    }
    for (; reader->count < BP_REFILLED_BITS; reader->count += 8) {
        if (reader->next < reader->end)
            reader->bits |= (uint64_t)*reader->next++ << reader->count;
        else
            reader->padding++;
    }
}

/* These three need `count` bits to be available. */
BP_INLINE uint32_t bp_peek_bits(const bp_bit_reader *reader, unsigned count) {
    return (uint32_t)bp_low_bits(reader->bits, count);
}
BP_INLINE void bp_drop_bits(bp_bit_reader *reader, unsigned count) {
    reader->bits >>= count;
    reader->count -= count;
}
BP_INLINE uint32_t bp_take_bits(bp_bit_reader *reader, unsigned count) {
    uint32_t value = bp_peek_bits(reader, count);
    bp_drop_bits(reader, count);
    return value;
}

/* Refills if it must, then takes up to 32 bits. */
BP_INLINE uint32_t bp_read_bits(bp_bit_reader *reader, unsigned count) {
    if (reader->count < count)
        bp_refill(reader);
    return bp_take_bits(reader, count);
}

/* Whether any bit taken so far lay past the end. */
BP_INLINE bool bp_read_past_end(const bp_bit_reader *reader) {
    return reader->padding * 8 > reader->count;
}

/* How many bits have been taken. */
BP_INLINE uint64_t bp_bit_position(const bp_bit_reader *reader) {
    return ((uint64_t)(reader->next - reader->start) + reader->padding) * 8 - reader->count;
}

/* Moves to any position, even past the end. Refill before taking bits. */
BP_INLINE void bp_seek_bit(bp_bit_reader *reader, uint64_t position) {
    size_t inside = (size_t)BP_MIN(position / 8, (uint64_t)(reader->end - reader->start));
    reader->next = reader->start + inside;
    reader->padding = (size_t)(position / 8 - inside);
    reader->bits = reader->count = 0;
    bp_read_bits(reader, position % 8);
}

/* Takes the bits up to the next byte boundary, and returns them. */
BP_INLINE uint32_t bp_align_reader(bp_bit_reader *reader) {
    return bp_take_bits(reader, reader->count % 8);
}

/* Takes whole bytes from an aligned reader. Returns NULL if there are too few. */
BP_INLINE const uint8_t *bp_take_bytes(bp_bit_reader *reader, size_t length) {
    uint64_t offset = bp_bit_position(reader) / 8;
    if (offset + length > (uint64_t)(reader->end - reader->start))
        return NULL;
    bp_seek_bit(reader, (offset + length) * 8);
    return reader->start + offset;
}
