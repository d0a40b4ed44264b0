/* The parts of a meta-block header. */
#pragma once

#include "codecs/brotli/format.h"
#include "codecs/common/entropy/symbol_encoder.h"

/* A number from 1 to 256. */
void br_write_count(bp_bit_writer *writer, size_t count);

/* Makes a prefix code of at most `limit` bits for the counts, and writes its description. */
void br_write_code(bp_bit_writer *writer, bp_packed_code *codes, const uint32_t *counts,
                   size_t symbol_count, unsigned limit);

/* The number of codes, and the map if there are several. */
void br_write_context_map(bp_bit_writer *writer, const uint8_t *map, size_t size,
                          size_t code_count);

BP_INLINE void br_put_code(bp_bit_writer *writer, bp_packed_code code) {
    unsigned length = (uint8_t)code;
    bp_put_bits(writer, code >> (63 - length) >> 1, length);
}
