/* The format's constants and the loops compiled for each instruction set. */
#pragma once

#include "codecs/common/byte_lz/sequences.h"

enum {
    MAX_LITERALS = 32,   /* in one token */
    LONG_MATCH = 9,      /* from this length on, length bytes follow */
    FAR_DISTANCE = 8192, /* from this distance on, two more bytes follow */
    LENGTH_SHIFT = 5,    /* a control byte has the length above this bit, and the distance below */
    LOW_CONTROL_BITS = (1 << LENGTH_SHIFT) - 1,
    LENGTH_BIAS = 2,    /* what the length there leaves out */
    FIRST_MARKER = 0x20 /* in the first control byte, where decoders ignore it */
};

bp_sequence_encoder bp_blosclz_encode_generic, bp_blosclz_encode_avx2;
bp_sequence_decoder bp_blosclz_decode_generic, bp_blosclz_decode_avx2;
