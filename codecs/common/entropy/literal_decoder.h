/* Decodes a known number of literals under one prefix code. */
#pragma once

#include "codecs/codec.h"
#include "codecs/common/entropy/bit_reader.h"

/* Builds the tables that `count` literals are worth, and decodes them. `lengths` covers the first
 * `symbol_count` byte values, and must be a complete code. The caller checks bp_read_past_end.
 * Returns a bp_status. */
int bp_decode_literals(bp_workspace *workspace, const uint8_t *lengths, size_t symbol_count,
                       bp_bit_reader *reader, uint8_t *out, size_t count);
