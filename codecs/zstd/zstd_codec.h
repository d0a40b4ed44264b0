#pragma once

#include "codecs/codec.h"

/* bp_bind_zstd returns this. Before that call it still works, but it finds no matches beyond runs,
 * and gives BP_UNSUPPORTED for the frames that zs_decode_frame declines. */
extern const bp_codec bp_zstd_codec;
