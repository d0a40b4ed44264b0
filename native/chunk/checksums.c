#include "native/chunk/checksums.h"

#include "native/error.h"
#include "native/kernels/kernels.h"

/* Its first four bytes are no valid stream size, block start or dictionary size. */
static const uint8_t magic[BP_CHECKSUM_MAGIC_LENGTH] = {'c', 'r', 'c', 0xB2, '3', '2', 'c', 1};

static uint64_t table_end(size_t header_length, uint64_t block_count) {
    return header_length + 4 * block_count + bp_checksum_table_length(block_count);
}

static bool has_magic(const uint8_t *chunk, size_t cbytes, size_t header_length,
                      size_t block_count) {
    return table_end(header_length, block_count) <= cbytes &&
           memcmp(chunk + header_length + 4 * block_count, magic, sizeof magic) == 0;
}

/* Of the head as its writer saw it: a chunk with a table is never memcpyed or special. */
static uint32_t head_checksum(const uint8_t *chunk, size_t header_length, size_t end) {
    enum { SPECIAL_BITS = 0x70 };
    uint8_t header[BP_LONG_HEADER] = {0};
    memcpy(header, chunk, header_length);
    header[BP_FLAGS_BYTE] &= ~BP_FLAG_MEMCPYED;
    header[BP_LONG_HEADER - 1] &= ~SPECIAL_BITS;
    uint32_t crc = bp_cpu.checksum.crc32c(0, header, header_length);
    return bp_cpu.checksum.crc32c(crc, chunk + header_length, end - 4 - header_length);
}

void bp_seal_checksums(uint8_t *chunk, const bp_header *header) {
    size_t end = (size_t)table_end(header->length, header->block_count);
    memcpy(chunk + bp_block_checksums_offset(header) - sizeof magic, magic, sizeof magic);
    bp_store32(chunk + end - 4, head_checksum(chunk, header->length, end));
}

/* Whether the blocks begin where a chunk without a table has them, and no later than `position`. */
static bool is_in_blocks(const uint8_t *chunk, const bp_header *header, size_t position) {
    size_t first_block = bp_load32(chunk + header->length);
    return first_block == header->length + 4 * (uint64_t)header->block_count &&
           first_block <= position;
}

/* Damage to the header can move the place where the table is expected. Block 0 starts right after
 * the table, which gives a second way to it that needs no header field. Content may hold the magic
 * too, so what precedes it must be block starts in the order that we write them. */
static bool has_displaced_table(const uint8_t *chunk, const bp_header *header,
                                size_t header_length) {
    size_t empty_end = (size_t)table_end(header_length, 0);
    if (header->cbytes < empty_end || header->cbytes < header->length + 4u)
        return false;
    const uint8_t *starts = chunk + header_length;
    size_t first_block = bp_load32(starts);
    if (first_block <= empty_end || first_block > header->cbytes || (first_block - empty_end) % 8)
        return false;
    size_t block_count = (first_block - empty_end) / 8;
    if (!has_magic(chunk, header->cbytes, header_length, block_count) ||
        is_in_blocks(chunk, header, header_length + 4 * block_count))
        return false;
    for (size_t index = 1; index < block_count; index++)
        if (bp_load32(starts + 4 * index) <= bp_load32(starts + 4 * (index - 1)))
            return false;
    return true;
}

int bp_find_checksums(const uint8_t *chunk, bp_header *header, bp_error *error) {
    bool damaged, is_plain_content = header->memcpyed || header->special == BP_REPEATED;
    if (has_magic(chunk, header->cbytes, header->length, header->block_count)) {
        size_t end = (size_t)table_end(header->length, header->block_count);
        bool matches = bp_load32(chunk + end - 4) == head_checksum(chunk, header->length, end);
        /* Uncompressed data may hold anything, but not the CRC of its own header by chance. */
        damaged = is_plain_content ? matches : !matches || header->special;
        header->has_checksums = !is_plain_content;
    } else {
        damaged = !is_plain_content && (has_displaced_table(chunk, header, BP_LONG_HEADER) ||
                                        has_displaced_table(chunk, header, BP_SHORT_HEADER));
    }
    if (damaged)
        return bp_fail(error, BP_BAD_CHECKSUM, "the chunk's header fails its checksum");
    return BP_OK;
}
