/* The 16- and 32-byte chunk headers. bp_read_header is in bloscpy.h. */
#pragma once

#include "bloscpy.h"
#include "native/platform/portable.h"

enum {
    BP_BLOSC1_VERSION = 2,
    BP_BLOSC2_VERSION = 5,
    BP_SHORT_HEADER = 16,
    BP_LONG_HEADER = 32,
    BP_FLAGS_BYTE = 2,
    BP_FLAG_MEMCPYED = 0x02,
};

void bp_write_header(uint8_t *chunk, const bp_header *header);

/* Blosc1 readers split a block only within these limits, whatever the flag says. */
BP_INLINE bool bp_blosc1_can_split(size_t typesize, size_t blocksize) {
    return typesize <= 16 && blocksize / typesize >= 128;
}

/* For chunks with blocks of one size. */
BP_INLINE size_t bp_block_length(const bp_header *header, size_t index) {
    return BP_MIN(header->blocksize, header->nbytes - index * header->blocksize);
}

/* A short last block is never split. */
BP_INLINE size_t bp_stream_count(const bp_header *header, size_t block_length) {
    return header->split && block_length == header->blocksize ? header->typesize : 1;
}
