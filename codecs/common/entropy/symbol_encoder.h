/* Writes long runs of symbols under one prefix code. */
#pragma once

#include "codecs/common/entropy/bit_writer.h"

/* A code of 0 to 24 bits in the form that the loops take: its bits on top, its length below. */
typedef uint64_t bp_packed_code;

BP_INLINE bp_packed_code bp_pack_code(uint32_t bits, unsigned length) {
    return (uint64_t)bits << (63 - length) << 1 | length;
}

/* `total_bits`, a guess at the size of the result, only affects speed. The writer must be flushed,
 * and is again afterwards. */
void bp_encode_bytes(bp_bit_writer *writer, const bp_packed_code *codes, const uint8_t *symbols,
                     size_t count, uint64_t total_bits);
void bp_encode_words(bp_bit_writer *writer, const bp_packed_code *codes, const uint16_t *symbols,
                     size_t count, uint64_t total_bits);

/* The same from the last of at least one symbol to the first. */
void bp_encode_bytes_backwards(bp_bit_writer *writer, const bp_packed_code *codes,
                               const uint8_t *symbols, size_t count, uint64_t total_bits);

/* For the loops: each symbol lies `step` bytes after the last (1, -1 or 2), and `batch` of them
 * should fit one flush. */
typedef void bp_symbol_loop(bp_bit_writer *writer, const bp_packed_code *codes, const void *symbols,
                            size_t count, ptrdiff_t step, size_t batch);
bp_symbol_loop bp_encode_symbols_generic, bp_encode_symbols_avx2;
