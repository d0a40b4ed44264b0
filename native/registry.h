/* Codecs by id, and their failures as messages. */
#pragma once

#include "codecs/codec.h"

int bp_require_codec(int id, const bp_codec **codec, bp_error *error);

/* `block` is SIZE_MAX outside a chunk. Returns `status`. */
int bp_codec_failed(const bp_codec *codec, int status, bp_workspace *workspace, size_t block,
                    bp_error *error);
