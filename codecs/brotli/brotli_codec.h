/* Brotli, as in RFC 7932. */
#pragma once

#include "codecs/codec.h"

/* Levels above 9 are for bare streams only. */
enum { BP_BROTLI_TOP_LEVEL = 11 };

extern const bp_codec bp_brotli_codec;
