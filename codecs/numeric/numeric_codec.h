/* The `numeric` codec, which models values and their neighbours instead of bytes. */
#pragma once

#include "codecs/codec.h"

extern const bp_codec bp_numeric_codec;

/* Its two halves, for a program that needs only one. */
int64_t bp_numeric_encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                          const bp_encode_options *options);
int bp_numeric_decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream);

/* The default size of the blocks of `nbytes`: whole rows or planes, where those fit. */
size_t bp_numeric_blocksize(const bp_items *items, size_t typesize, size_t nbytes, int clevel);
