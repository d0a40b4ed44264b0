/* The DEFLATE encoder. */
#pragma once

#include "codecs/codec.h"
#include "codecs/common/entropy/bit_writer.h"

/* Writes all of `data` as blocks, the last one final. Gives up early once the writer overflows.
 * Returns a bp_status. */
int bp_deflate(bp_workspace *workspace, bp_bit_writer *writer, const uint8_t *data, size_t length,
               const bp_encode_options *options);
