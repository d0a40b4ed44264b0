/* Brotli, as in RFC 7932. */
#pragma once

#include "codecs/codec.h"

/* Levels above 9 are for bare streams only. */
enum { BP_BROTLI_TOP_LEVEL = 11 };

extern const bp_codec bp_brotli_codec;

/* Decodes a stream whose content may have any length, and returns that length or a bp_status. A
 * result above dst_length means that the content is at least so long, and was not decoded. */
int64_t bp_brotli_decode_unsized(bp_workspace *workspace, const bp_stream *stream);
