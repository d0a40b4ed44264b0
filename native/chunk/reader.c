/* What lies between a chunk's header and its blocks, and the chunks that have no blocks. */
#include "native/chunk/reader.h"

#include "native/chunk/checksums.h"
#include "native/error.h"
#include "native/registry.h"

enum { MAX_DICTIONARY = 32768 };

static int find_dictionary(bp_chunk *chunk, bp_error *error) {
    size_t room = chunk->header.cbytes - chunk->blocks_offset;
    size_t length = room >= 4 ? bp_load32(chunk->bytes + chunk->blocks_offset) : 0;
    if (length == 0 || length > MAX_DICTIONARY || length > room - 4)
        return bp_fail(error, BP_CORRUPT, "the chunk's dictionary has the invalid size %zu",
                       length);
    chunk->dictionary = chunk->bytes + chunk->blocks_offset + 4;
    chunk->dictionary_length = length;
    chunk->blocks_offset += 4 + length;
    return BP_OK;
}

size_t bp_decoded_length(const bp_chunk *chunk, size_t index) {
    const bp_header *header = &chunk->header;
    if (!header->variable_blocks)
        return bp_block_length(header, index);
    size_t start = bp_load32(chunk->bytes + header->length + 4 * index);
    if (start < chunk->blocks_offset || start > header->cbytes - 4)
        return 0;
    size_t length = bp_load32(chunk->bytes + start);
    return length <= header->nbytes ? length : 0;
}

static int check_variable_blocks(const bp_chunk *chunk, bp_error *error) {
    uint64_t total = 0;
    for (size_t index = 0; index < chunk->header.block_count; index++) {
        size_t length = bp_decoded_length(chunk, index);
        if (!length)
            return bp_fail(error, BP_CORRUPT, "block %zu has an invalid start or size", index);
        total += length;
    }
    if (total != chunk->header.nbytes)
        return bp_fail(error, BP_CORRUPT, "the blocks add up to %llu bytes, but the header says %u",
                       (unsigned long long)total, chunk->header.nbytes);
    return BP_OK;
}

static int read_layout(bp_chunk *chunk, const uint8_t *bytes, size_t length, bp_error *error) {
    *chunk = (bp_chunk){.bytes = bytes};
    bp_header *header = &chunk->header;
    int status = bp_read_header(bytes, length, header, error);
    if (status < 0)
        return status;
    if (length < header->cbytes)
        return bp_fail(error, BP_CORRUPT, "the chunk is cut: it has %zu of its %u bytes", length,
                       header->cbytes);
    if ((status = bp_find_checksums(bytes, header, error)) < 0 || bp_is_plain(header))
        return status;

    chunk->blocks_offset = bp_head_length(header);
    if (header->has_dictionary && (status = find_dictionary(chunk, error)) < 0)
        return status;
    return header->variable_blocks ? check_variable_blocks(chunk, error) : BP_OK;
}

int bp_inspect_chunk(const void *bytes, size_t length, bp_header *header, bp_error *error) {
    bp_chunk chunk;
    int status = read_layout(&chunk, bytes, length, error);
    *header = chunk.header;
    return status;
}

int bp_open_chunk(bp_chunk *chunk, const uint8_t *bytes, size_t length, bp_error *error) {
    const bp_header *header = &chunk->header;
    int status = read_layout(chunk, bytes, length, error);
    if (status < 0 || bp_is_plain(header) || !header->nbytes)
        return status;
    if ((status = bp_require_codec(header->codec_id, &chunk->codec, error)) < 0)
        return status;
    if (!chunk->codec->takes_dictionary && chunk->dictionary)
        return bp_fail(error, BP_UNSUPPORTED, "codec %s does not take a dictionary",
                       chunk->codec->name);
    return bp_build_pipeline(&chunk->pipeline, &header->filters, header->typesize, header->version,
                             true, error);
}

static void repeat_value(uint8_t *dst, size_t length, const uint8_t *value, size_t width,
                         size_t phase) {
    enum { IN_CACHE = 16 << 10 };
    size_t filled = BP_MIN(width, length);
    for (size_t i = 0; i < filled; i++)
        dst[i] = value[(phase + i) % width];
    for (size_t period = filled; filled < length;) {
        size_t step = BP_MIN(period, length - filled);
        memcpy(dst + filled, dst, step);
        filled += step;
        if (period < IN_CACHE)
            period = filled;
    }
}

void bp_read_plain(const bp_chunk *chunk, size_t start, size_t length, uint8_t *dst) {
    static const uint8_t nan32[] = {0, 0, 0xC0, 0x7F}, nan64[] = {0, 0, 0, 0, 0, 0, 0xF8, 0x7F};
    const bp_header *header = &chunk->header;
    const uint8_t *payload = chunk->bytes + header->length;
    switch (header->special) {
    case BP_NOT_SPECIAL:
        memcpy(dst, payload + start, length);
        break;
    case BP_REPEATED:
        repeat_value(dst, length, payload, header->cbytes - header->length, start);
        break;
    case BP_NANS:
        repeat_value(dst, length, header->typesize == 4 ? nan32 : nan64, header->typesize, start);
        break;
    case BP_ZEROS:
    case BP_UNINITIALISED: /* never show what the memory held before */
        memset(dst, 0, length);
        break;
    }
}
