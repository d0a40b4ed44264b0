/* The format's constants and the loops compiled for each instruction set. */
#pragma once

#include "codecs/common/byte_lz/sequences.h"

enum {
    MIN_MATCH = 4,
    FULL_NIBBLE = 15,                     /* a length in the token that extension bytes follow */
    LONG_MATCH = MIN_MATCH + FULL_NIBBLE, /* the shortest with extension bytes */
    DISTANCE_SIZE = 2
};

bp_sequence_encoder bp_lz4_encode_generic, bp_lz4_encode_avx2;
bp_sequence_decoder bp_lz4_decode_generic, bp_lz4_decode_avx2;
