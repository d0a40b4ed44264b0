/* Snappy's raw format, which Blosc 1 could write and Zarr's specification lists. We only read it.
 */
#pragma once

#include "codecs/codec.h"

enum { BP_SNAPPY = 3 };

extern const bp_codec bp_snappy_codec;
