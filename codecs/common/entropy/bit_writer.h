/* Writes bits, lowest first, as DEFLATE and Brotli store them. Codes gather in a 64-bit word, and a
 * flush is one unaligned store with no branch on the bit count. A full buffer is noted, not
 * overrun, so an encoder checks once at the end.
 *
 * Hot loops should work on a local copy of the writer, which the compiler keeps in registers.
 * Assigning an earlier copy back undoes all that was written since. */
#pragma once

#include "native/platform/portable.h"

enum { BP_BITS_PER_FLUSH = 56 };

typedef struct {
    uint64_t bits;  /* zeros above `count` */
    unsigned count; /* at most 7 after a flush */
    uint8_t *next, *start, *end;
    bool overflowed;
} bp_bit_writer;

BP_INLINE bp_bit_writer bp_start_writing(uint8_t *buffer, size_t capacity) {
    return (bp_bit_writer){.next = buffer, .start = buffer, .end = buffer + capacity};
}

BP_INLINE size_t bp_unwritten_bytes(const bp_bit_writer *writer) {
    return (size_t)(writer->end - writer->next);
}

/* `value` must fit in `count` bits. Put at most BP_BITS_PER_FLUSH between flushes. */
BP_INLINE void bp_put_bits(bp_bit_writer *writer, uint64_t value, unsigned count) {
    writer->bits |= value << writer->count;
    writer->count += count;
}

/* Needs 8 unwritten bytes, and uses up at most 7. */
BP_INLINE void bp_flush_unchecked(bp_bit_writer *writer) {
    bp_store64(writer->next, writer->bits);
    writer->next += writer->count >> 3;
    writer->bits >>= writer->count & 56;
    writer->count &= 7;
}

BP_INLINE void bp_flush_bits(bp_bit_writer *writer) {
    if (BP_LIKELY(bp_unwritten_bytes(writer) >= 8)) {
        bp_flush_unchecked(writer);
        return;
    }
    for (; writer->count >= 8; writer->count -= 8, writer->bits >>= 8) {
        if (writer->next < writer->end)
            *writer->next++ = (uint8_t)writer->bits;
        else
            writer->overflowed = true;
    }
}

BP_INLINE void bp_write_bits(bp_bit_writer *writer, uint64_t value, unsigned count) {
    bp_put_bits(writer, value, count);
    bp_flush_bits(writer);
}

/* Meaningful until the writer overflows. */
BP_INLINE uint64_t bp_bits_written(const bp_bit_writer *writer) {
    return (uint64_t)(writer->next - writer->start) * 8 + writer->count;
}

/* Pads a flushed writer with zeros to a byte boundary. */
BP_INLINE void bp_align_writer(bp_bit_writer *writer) {
    bp_write_bits(writer, 0, -writer->count % 8);
}

/* Appends whole bytes to an aligned writer. */
BP_INLINE void bp_write_bytes(bp_bit_writer *writer, const uint8_t *data, size_t length) {
    if (length > bp_unwritten_bytes(writer)) {
        writer->overflowed = true;
    } else if (length) {
        memcpy(writer->next, data, length);
        writer->next += length;
    }
}

/* Aligns, and returns the length in bytes, or 0 if the buffer was too small. */
BP_INLINE size_t bp_finish_writing(bp_bit_writer *writer) {
    bp_align_writer(writer);
    return writer->overflowed ? 0 : (size_t)(writer->next - writer->start);
}
