/* Any bytes as a chunk. Where it decodes whole, a range of it and a read block by block, as from a
 * frame, give the same bytes; where it does not, each of them stays within its buffers. */
#include "tests/fuzz/support.h"
#include "native/chunk/checksums.h"

enum { CBYTES_AT = 12 };

static struct {
    const uint8_t *bytes;
    size_t length;
} file;

static int64_t read_file(int descriptor, void *dst, size_t length, int64_t position) {
    (void)descriptor;
    CHECK(position >= 0 && (size_t)position + length <= file.length, "a read outside the file");
    memcpy(dst, file.bytes + position, length);
    return (int64_t)length;
}

static int read_by_blocks(const bp_header *header, size_t start, size_t stop, uint8_t *dst,
                          uint8_t choice, bp_error *error) {
    /* An array's blocks are usually its chunks' blocks, but need not be. */
    size_t block = header->blocksize && choice % 8 ? header->blocksize : header->nbytes;
    bp_axis axis = {
        header->nbytes, (int64_t)block, 1, (int64_t)start, 1, (int64_t)(stop - start), 1};
    bp_selection selection = {
        .axes = &axis, .ndim = 1, .itemsize = 1, .chunk_nbytes = header->nbytes, .items = dst};
    bp_piece whole = {0, (int64_t)file.length, file.bytes};
    bp_chunk_map storage = {.pieces = &whole, .piece_count = 1, .end = whole.stop};
    if (choice % 3)
        storage = (bp_chunk_map){.read = read_file, .end = whole.stop};
    bp_progress progress = {0};
    return bp_read_selection(&storage, &selection, &progress, 1, error);
}

static void check_reads(const bp_header *header, chunk_input input) {
    size_t nbytes = header->nbytes;
    uint64_t from = BP_MIN(input.start, input.stop), to = BP_MAX(input.start, input.stop) + 1u;
    size_t start = (size_t)(from * nbytes >> 16);
    size_t stop = BP_MIN(start + MAX_CONTENT, (size_t)(to * nbytes >> 16));
    bp_error error;
    uint8_t *whole = nbytes <= MAX_CONTENT ? exact_copy(NULL, nbytes) : NULL;
    bool is_known = whole && !bp_decompress(file.bytes, file.length, 0, nbytes, whole, 1, &error);

    uint8_t *part = exact_buffer(stop - start);
    int status = bp_decompress(file.bytes, file.length, start, stop, part, 1, &error);
    CHECK(!is_known || (status == BP_OK && memcmp(part, whole + start, stop - start) == 0),
          "bytes %zu to %zu gave status %d", start, stop, status);
    if (whole && start < stop) {
        /* This way is stricter: it refuses blocks that overlap. */
        memset(part, 1, stop - start);
        status = read_by_blocks(header, start, stop, part, input.level / 4, &error);
        CHECK(!is_known || status < 0 || memcmp(part, whole + start, stop - start) == 0,
              "bytes %zu to %zu, by blocks", start, stop);
    }
    free(part);
    free(whole);
}

/* As if the writer had stored just these bytes. */
static void repair(uint8_t *chunk, size_t size) {
    bp_header header;
    bp_error error;
    bp_store32(chunk + CBYTES_AT, (uint32_t)size);
    if (bp_inspect_chunk(chunk, size, &header, &error) != BP_BAD_CHECKSUM && !header.has_checksums)
        return;
    size_t count = header.block_count, table = bp_block_checksums_offset(&header);
    if (header.length + 4 * (uint64_t)count + bp_checksum_table_length(count) > size)
        return;
    for (size_t index = 0; index < count; index++) {
        const uint8_t *starts = chunk + header.length + 4 * index;
        size_t start = bp_load32(starts), end = index + 1 < count ? bp_load32(starts + 4) : size;
        if (start <= end && end <= size)
            bp_store32(chunk + table + 4 * index, bp_crc32c(chunk + start, end - start));
    }
    bp_seal_checksums(chunk, &header);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    chunk_input input;
    if (!take_front(&input, sizeof input, &data, &size))
        return 0;
    use_level(input.level);
    uint8_t *chunk = exact_copy(data, size);
    if (input.exact % 2 == 0 && size >= CBYTES_AT + 4)
        repair(chunk, size);
    file.bytes = chunk;
    file.length = size;

    bp_header header;
    bp_error error = {0};
    if (bp_inspect_chunk(chunk, size, &header, &error) < 0)
        CHECK(error.message[0], "an error with no message");
    else if ((header.variable_blocks ? header.nbytes : header.blocksize) <= MAX_CONTENT ||
             header.special)
        check_reads(&header, input);
    free(chunk);
    return 0;
}
