/* Blosc's `zlib` codec: DEFLATE (RFC 1951) in the zlib wrapper (RFC 1950). */
#pragma once

#include "codecs/codec.h"

extern const bp_codec bp_zlib_codec;
