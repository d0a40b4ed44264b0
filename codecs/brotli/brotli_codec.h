/* Brotli, as in RFC 7932. */
#pragma once

#include "codecs/codec.h"

extern const bp_codec bp_brotli_codec;
