/* The LZ4 block format. A sequence is a token with two 4-bit lengths, the literals, a 16-bit
 * distance and the rest of the match length. The last sequence has literals only. */
#pragma once

#include "codecs/codec.h"

extern const bp_codec bp_lz4_codec, bp_lz4hc_codec;
