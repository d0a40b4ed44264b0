/* Sizes that wrap a 32-bit size_t. Every CPU must give the same answer to each. */
#include "native/chunk/header.h"
#include "native/threads/sequencer.h"
#include "tests/support/check.h"

enum { GIB = 1 << 30, VARIABLE_BLOCKS_BYTE = 30 };

static bp_error error;

/* A chunk of `cbytes` that has nothing but zeros after its header. */
static uint8_t *make_chunk(bp_header header) {
    uint8_t *chunk = exact_buffer(header.cbytes);
    header.version = BP_BLOSC2_VERSION;
    header.length = BP_LONG_HEADER;
    header.typesize = 1;
    bp_write_header(chunk, &header);
    chunk[VARIABLE_BLOCKS_BYTE] = header.variable_blocks;
    return chunk;
}

static void expect_refusal(uint8_t *chunk, size_t length, const char *cause) {
    bp_header header;
    CHECK(bp_inspect_chunk(chunk, length, &header, &error) == BP_CORRUPT, "%s", cause);
    CHECK(strstr(error.message, cause), "'%s' lacks '%s'", error.message, cause);
    free(chunk);
}

static void block_starts_of_4_gib_do_not_fit(void) {
    expect_refusal(make_chunk((bp_header){.nbytes = GIB + 1, .blocksize = 1, .cbytes = 64}), 64,
                   "no room");
}

/* The table would end 8 bytes for each block after the header, and begin at half that. */
static void no_checksums_are_sought_outside_the_chunk(void) {
    bp_header header = {
        .nbytes = GIB / 2 - 2, .blocksize = 1, .cbytes = BP_LONG_HEADER, .special = BP_ZEROS};
    uint8_t *chunk = make_chunk(header), byte = 1;
    CHECK(bp_decompress(chunk, header.cbytes, 5, 6, &byte, 1, &error) == BP_OK && !byte, "zeros");
    free(chunk);
}

static void variable_blocks_are_checked(void) {
    enum { COUNT = 5, STARTS_END = BP_LONG_HEADER + 4 * COUNT, LENGTH = STARTS_END + 4 };
    bp_header header = {
        .nbytes = GIB, .blocksize = COUNT, .cbytes = LENGTH, .variable_blocks = true};
    uint8_t *chunk = make_chunk(header);
    bp_store32(chunk + BP_LONG_HEADER, UINT32_MAX - 3);
    expect_refusal(chunk, LENGTH, "block 0 has an invalid start");

    chunk = make_chunk(header);
    for (size_t index = 0; index < COUNT; index++)
        bp_store32(chunk + BP_LONG_HEADER + 4 * index, STARTS_END);
    bp_store32(chunk + STARTS_END, GIB);
    expect_refusal(chunk, LENGTH, "add up to 5368709120 bytes");
}

/* `before` ends in the start of a match, whose length these bytes extend by exactly 2^32. */
static void expect_too_long(int codec_id, const char *before, size_t before_length,
                            const char *after, size_t after_length, size_t wrapped_length) {
    enum { FULL_BYTES = UINT32_MAX / 255 };
    size_t length = before_length + FULL_BYTES + 1 + after_length;
    uint8_t *stream = memset(exact_buffer(length), 255, length),
            *back = exact_buffer(wrapped_length);
    memcpy(stream, before, before_length);
    stream[before_length + FULL_BYTES] = 1;
    memcpy(stream + length - after_length, after, after_length);
    CHECK(bp_decode_bare(codec_id, stream, length, back, wrapped_length, &error) == BP_CORRUPT,
          "codec %d", codec_id);
    CHECK(strstr(error.message, BP_STREAM_TOO_LONG), "%s", error.message);
    free(stream);
    free(back);
}

static void match_lengths_do_not_wrap(void) {
    expect_too_long(BP_LZ4, "\x1Fx\x01\x00", 4, "\x10y", 2, 1 + 19 + 1);
    expect_too_long(BP_BLOSCLZ, "\x00x\xE0", 3, "\x00\x00y", 3, 1 + 9 + 1);
}

static void bounds_are_never_too_small(void) {
    bp_settings settings = {.typesize = 1, .blocksize = 1};
    uint64_t needed = (uint64_t)GIB * (1 + 4 + 4);
    CHECK(bp_compress_bound(&settings, GIB) >= BP_MIN(needed, (uint64_t)PTRDIFF_MAX), "a chunk");
    CHECK(bp_head_slot_length(GIB / 2) >= BP_MIN(4 * (uint64_t)GIB, (uint64_t)PTRDIFF_MAX),
          "a head");

    bp_workspace workspace = {0};
    bp_sequencer sequencer;
    CHECK(!bp_workspace_area(&workspace, &workspace, SIZE_MAX - 1), "an area of all memory");
    if (SIZE_MAX == UINT32_MAX) /* elsewhere there may be memory enough */
        CHECK(!bp_sequencer_open(&sequencer, NULL, 0, NULL, GIB / 2, 8, &workspace),
              "12 GiB of slots");
}

static const uint8_t *file_start;

static int64_t read_file(int file, void *dst, size_t length, int64_t position) {
    (void)file;
    memset(dst, 0, length);
    if (position == 0)
        memcpy(dst, file_start, BP_MIN(length, BP_LONG_HEADER));
    return (int64_t)length;
}

static void a_file_may_go_on_for_4_gib(void) {
    enum { NBYTES = 100 };
    uint8_t items[NBYTES] = {1}, *chunk = make_chunk((bp_header){.nbytes = NBYTES,
                                                                 .blocksize = NBYTES,
                                                                 .cbytes = BP_LONG_HEADER + NBYTES,
                                                                 .memcpyed = true});
    file_start = chunk;
    bp_axis axis = {NBYTES, NBYTES, 1, 0, 1, NBYTES, 1};
    bp_selection all = {
        .axes = &axis, .ndim = 1, .itemsize = 1, .chunk_nbytes = NBYTES, .items = items};
    bp_chunk_map map = {.read = read_file, .end = 4 * (int64_t)GIB + 1};
    CHECK(bp_read_selection(&map, &all, &(bp_progress){0}, 1, &error) == BP_OK && !items[0], "%s",
          error.message);
    free(chunk);
}

int main(void) {
    bp_init(NULL);
    block_starts_of_4_gib_do_not_fit();
    no_checksums_are_sought_outside_the_chunk();
    variable_blocks_are_checked();
    match_lengths_do_not_wrap();
    bounds_are_never_too_small();
    a_file_may_go_on_for_4_gib();
}
