/* The inner loop of symbol_encoder.c. Codes enter a word from the top, so that one table entry
 * serves as the shift, the code and the length: a symbol takes two loads and three operations.
 * Batches are sized for the mean code length rather than the longest, which halves the flushes; a
 * batch that turns out too long is written again, one symbol at a time. */
#pragma once

#include "codecs/common/entropy/symbol_encoder.h"

/* The lengths leave their traces in the lowest five bits of the word. */
enum { WORD_CAPACITY = 64 - 5 };

/* The top `count` bits of `word` are not yet whole bytes at `next`. */
typedef struct {
    uint64_t word, count;
    uint8_t *next;
} top_writer;

BP_INLINE bp_packed_code code_at(const bp_packed_code *codes, const uint8_t *at, ptrdiff_t step) {
    return codes[step == 2 ? *(const uint16_t *)at : *at];
}

BP_INLINE void append(top_writer *top, uint64_t bits, uint64_t length, uint64_t total) {
    top->word = top->word >> (length & 63) | bits;
    bp_store64(top->next, top->word >> (-total & 63));
    top->next += total >> 3;
    top->count = total & 7;
}

/* Returns how many symbols it wrote: all but the last few that there are, or that fit. */
BP_INLINE size_t encode_batches(bp_bit_writer *writer, const bp_packed_code *codes,
                                const uint8_t *symbols, size_t count, ptrdiff_t step,
                                size_t batch) {
    enum { LONGEST_CODE_BYTES = 3 };
    top_writer top = {writer->bits << (63 - writer->count) << 1, writer->count, writer->next};
    size_t done = 0;
    while (writer->end - top.next > 8) {
        size_t fitting = (size_t)(writer->end - top.next - 8) / LONGEST_CODE_BYTES;
        size_t safe = BP_MIN(count - done, fitting) / batch * batch;
        if (!safe)
            break;
        const uint8_t *at = symbols + (ptrdiff_t)done * step, *end = at + (ptrdiff_t)safe * step;
        for (; at != end; at += (ptrdiff_t)batch * step) {
            uint64_t bits = code_at(codes, at, step), length = bits;
#pragma GCC unroll 16
            for (size_t i = 1; i < batch; i++) {
                bp_packed_code code = code_at(codes, at + (ptrdiff_t)i * step, step);
                bits = bits >> (code & 63) | code;
                length += code;
                __asm__("" : "+r"(length), "+r"(bits)); /* or gcc postpones the sums and spills */
            }
            uint64_t total = top.count + (uint32_t)length;
            if (BP_LIKELY(total <= WORD_CAPACITY)) {
                append(&top, bits, length, total);
            } else {
                for (size_t i = 0; i < batch; i++) {
                    bp_packed_code code = code_at(codes, at + (ptrdiff_t)i * step, step);
                    append(&top, code, code, (uint32_t)(top.count + code));
                }
            }
        }
        done += safe;
    }
    writer->bits = top.word >> (63 - top.count) >> 1;
    writer->count = (unsigned)top.count;
    writer->next = top.next;
    return done;
}

BP_INLINE void encode_by_step(bp_bit_writer *writer, const bp_packed_code *codes,
                              const uint8_t *symbols, size_t count, ptrdiff_t step, size_t batch) {
    size_t done = batch >= 16  ? encode_batches(writer, codes, symbols, count, step, 12)
                  : batch >= 8 ? encode_batches(writer, codes, symbols, count, step, 8)
                  : batch >= 7 ? encode_batches(writer, codes, symbols, count, step, 7)
                               : encode_batches(writer, codes, symbols, count, step, 6);
    for (; done < count && !writer->overflowed; done++) {
        bp_packed_code code = code_at(codes, symbols + (ptrdiff_t)done * step, step);
        unsigned length = (uint8_t)code;
        bp_write_bits(writer, code >> (63 - length) >> 1, length);
    }
}

BP_INLINE void encode_symbols(bp_bit_writer *writer, const bp_packed_code *codes,
                              const void *symbols, size_t count, ptrdiff_t step, size_t batch) {
    if (step == 1)
        encode_by_step(writer, codes, symbols, count, 1, batch);
    else if (step == -1)
        encode_by_step(writer, codes, symbols, count, -1, batch);
    else
        encode_by_step(writer, codes, symbols, count, 2, batch);
}
