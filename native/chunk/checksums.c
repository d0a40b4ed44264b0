#include "native/chunk/checksums.h"

#include "native/error.h"
#include "native/kernels/kernels.h"

/* Its first four bytes are no valid stream size, block start or dictionary size. */
static const uint8_t magic[BP_CHECKSUM_MAGIC_LENGTH] = {'c', 'r', 'c', 0xB2, '3', '2', 'c', 1};

static size_t table_end(size_t header_length, size_t block_count) {
    return header_length + 4 * block_count + bp_checksum_table_length(block_count);
}

static bool has_magic(const uint8_t *chunk, size_t cbytes, size_t header_length,
                      size_t block_count) {
    return table_end(header_length, block_count) <= cbytes &&
           memcmp(chunk + header_length + 4 * block_count, magic, sizeof magic) == 0;
}

/* As the writer saw it: it never sets the memcpy flag. */
static uint32_t head_checksum(const uint8_t *chunk, size_t end) {
    uint8_t start[] = {chunk[0], chunk[1], chunk[BP_FLAGS_BYTE] & ~BP_FLAG_MEMCPYED};
    uint32_t crc = bp_cpu.checksum.crc32c(0, start, sizeof start);
    return bp_cpu.checksum.crc32c(crc, chunk + sizeof start, end - 4 - sizeof start);
}

void bp_seal_checksums(uint8_t *chunk, const bp_header *header) {
    size_t end = table_end(header->length, header->block_count);
    memcpy(chunk + bp_block_checksums_offset(header) - sizeof magic, magic, sizeof magic);
    bp_store32(chunk + end - 4, head_checksum(chunk, end));
}

/* Damage to the header can move the place where the table is expected. Block 0 starts right after
 * the table, which gives a second way to it that needs no header field. */
static bool has_displaced_table(const uint8_t *chunk, size_t cbytes, size_t header_length) {
    size_t empty_end = table_end(header_length, 0);
    if (cbytes < empty_end)
        return false;
    size_t first_block = bp_load32(chunk + header_length);
    return first_block > empty_end && (first_block - empty_end) % 8 == 0 &&
           has_magic(chunk, cbytes, header_length, (first_block - empty_end) / 8);
}

int bp_find_checksums(const uint8_t *chunk, bp_header *header, bp_error *error) {
    bool damaged;
    if (has_magic(chunk, header->cbytes, header->length, header->block_count)) {
        size_t end = table_end(header->length, header->block_count);
        bool matches = bp_load32(chunk + end - 4) == head_checksum(chunk, end);
        /* Uncompressed data may hold anything, but not the CRC of its own header by chance. */
        damaged = header->memcpyed ? matches : !matches;
        header->has_checksums = !header->memcpyed;
    } else {
        damaged =
            !header->memcpyed && (has_displaced_table(chunk, header->cbytes, BP_LONG_HEADER) ||
                                  has_displaced_table(chunk, header->cbytes, BP_SHORT_HEADER));
    }
    if (damaged)
        return bp_fail(error, BP_BAD_CHECKSUM, "the chunk's header fails its checksum");
    return BP_OK;
}
