/* Our table of CRC32Cs, between the block starts and the first block, where other readers do not
 * look: a magic word, a CRC of each block's stored bytes, and a CRC of all that came before. */
#pragma once

#include "native/chunk/header.h"

enum { BP_CHECKSUM_MAGIC_LENGTH = 8 };

/* A header may claim 2^31 blocks, whose table is longer than a 32-bit size_t can tell. */
BP_INLINE uint64_t bp_checksum_table_length(uint64_t block_count) {
    return BP_CHECKSUM_MAGIC_LENGTH + 4 * block_count + 4;
}

/* The header, the block starts and the table, if there is one. They are known to fit the chunk. */
BP_INLINE size_t bp_head_length(const bp_header *header) {
    uint64_t table = header->has_checksums ? bp_checksum_table_length(header->block_count) : 0;
    return header->length + 4 * (size_t)header->block_count + (size_t)table;
}

/* Where the CRC of block 0 lies. */
BP_INLINE size_t bp_block_checksums_offset(const bp_header *header) {
    return header->length + 4 * (size_t)header->block_count + BP_CHECKSUM_MAGIC_LENGTH;
}

/* Completes the table, once the header, the block starts and the blocks' CRCs are written. */
void bp_seal_checksums(uint8_t *chunk, const bp_header *header);

/* Sets header->has_checksums, and verifies everything before the first block if it is set. */
int bp_find_checksums(const uint8_t *chunk, bp_header *header, bp_error *error);
