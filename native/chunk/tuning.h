/* The block size and split used where the caller leaves them open. */
#pragma once

#include "native/chunk/header.h"

/* bp_compress_bound relies on tuned blocks having at least this many bytes per byte of an item. */
enum { BP_MIN_TUNED_ITEMS = 256 };

/* Wider items are records or strings, whose planes gain from sharing a stream. */
enum { BP_MOST_SPLIT_PLANES = 16 };

/* Both look at the header's codec, typesize, filters and nbytes; the block size also at its split.
 */
bool bp_tuned_split(const bp_header *header);
size_t bp_tuned_blocksize(const bp_header *header, int clevel);
