/* The loops compiled for each instruction set. */
#pragma once

#include "codecs/common/byte_lz/sequences.h"

bp_sequence_encoder bp_lz4_encode_generic, bp_lz4_encode_avx2;
bp_sequence_decoder bp_lz4_decode_generic, bp_lz4_decode_avx2;
