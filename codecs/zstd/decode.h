#pragma once

#include "codecs/codec.h"

/* Decodes a stream that is one frame. Returns a bp_status, which is BP_UNSUPPORTED for what is left
 * to libzstd: a dictionary, a checksum, several frames, or a frame of another kind. */
int zs_decode_frame(bp_workspace *workspace, const bp_stream *stream);
