/* Entropy coding of a string of bytes, for other codecs to build on. It needs no libzstd.
 *
 * The coded form is the blocks of a Zstandard frame (RFC 8878) without the frame's header: raw
 * bytes, one repeated byte, or Huffman codes with runs where those pay. It records neither its own
 * length nor that of the content, so the caller stores both. Neither buffer needs slack. */
#pragma once

#include "codecs/codec.h"

/* Returns the coded length, 0 if that would pass `capacity`, or BP_NO_MEMORY. A capacity of
 * bp_encode_bound(length) is always enough. A higher `clevel`, 1 to 9, looks at more of the bytes
 * and takes smaller savings. This overwrites the workspace's last bp_probe_stream result. */
int64_t bp_entropy_encode(bp_workspace *workspace, const uint8_t *src, size_t length, uint8_t *dst,
                          size_t capacity, int clevel);

/* Consumes all of `src` and fills exactly `length` bytes. Returns BP_OK, BP_NO_MEMORY, or
 * BP_CORRUPT with workspace->reason set. */
int bp_entropy_decode(bp_workspace *workspace, const uint8_t *src, size_t src_length, uint8_t *dst,
                      size_t length);
