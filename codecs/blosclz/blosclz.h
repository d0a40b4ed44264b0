/* The BloscLZ format. A control byte below 32 announces that many literals and one more. Any other
 * holds 3 bits of a match's length and the high 5 bits of its distance; the rest of the length, the
 * distance's low byte and, for far matches, two more bytes follow. Literals come first and last. */
#pragma once

#include "codecs/codec.h"

extern const bp_codec bp_blosclz_codec;
