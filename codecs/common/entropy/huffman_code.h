/* Canonical prefix codes, as DEFLATE and Brotli define them. A length of 0 means "not used". */
#pragma once

#include "native/platform/portable.h"

enum { BP_MAX_CODE_LENGTH = 15, BP_MAX_SYMBOLS = 1128 };

/* Chooses lengths of at most `limit` bits that form a complete code, and returns how many symbols
 * are used, which must not exceed 2^limit. A lone symbol gets length 1. The counts must sum to
 * less than 2^31. */
size_t bp_choose_code_lengths(uint8_t *lengths, const uint32_t *counts, size_t symbol_count,
                              unsigned limit);

/* The codes for those lengths, bit-reversed and so ready for the bit writer; 0 where unused. */
void bp_assign_codes(uint16_t *codes, const uint8_t *lengths, size_t symbol_count);

/* The sum of count * length. */
uint64_t bp_coded_bits(const uint32_t *counts, const uint8_t *lengths, size_t symbol_count);

extern const uint8_t bp_reversed_bytes[256];

/* The low `length` bits of `code` in the opposite order. */
BP_INLINE unsigned bp_reverse_code(unsigned code, unsigned length) {
    unsigned low = bp_reversed_bytes[code & 255], high = bp_reversed_bytes[code >> 8 & 255];
    return (low << 8 | high) >> (16 - length);
}
