/* What bloscpy.js calls. It copies the input to where `reserve_input` says, calls one operation,
 * copies the output out piece by piece and calls `release`. An operation returns the output's
 * length, or a negative bp_status with its cause in `error_message`. No 64-bit integer crosses the
 * border. */
#include <stdlib.h>

#include "codecs/brotli/brotli_codec.h"
#include "native/error.h"
#include "native/registry.h"
#include "native/threads/pool.h"
#include "native/wasm/libzstd.h"

#define EXPORT(name) __attribute__((export_name(#name))) name

enum { CACHE_LINE = 64, MOST_ZSTD_SYMBOLS = 32 };

typedef struct {
    uint8_t *bytes;
    size_t length;
} buffer;

static buffer input, output;
static bool is_decoding_chunk; /* which `next_piece` does; other operations finish at once */
static bp_error error;

/* bp_settings with items of one field, as words that JavaScript can write without knowing how C
 * lays out structs. `engineRequest` in bloscpy.js lists them in this order. */
static struct {
    int32_t codec_id, clevel, filter_ids[BP_FILTER_SLOTS], filter_meta[BP_FILTER_SLOTS];
    int32_t choose_filters, choose_typesize, typesize, blocksize, split, blosc1, checksum;
    int32_t field_count; /* 0 if the items are not described */
    int32_t field_width, field_kind, big_endian, lengths[BP_MODELLED_AXES];
} request;

static bool allocate(buffer *room, size_t length) {
    free(room->bytes);
    *room = (buffer){0};
    if (length <= INT32_MAX)
        room->bytes = aligned_alloc(CACHE_LINE, bp_round_up(length + 1, CACHE_LINE));
    if (room->bytes)
        room->length = length;
    return room->bytes;
}

void EXPORT(start)(void) {
    bp_init(NULL);
    void *addresses[MOST_ZSTD_SYMBOLS] = {0};
    for (size_t i = 0; bp_zstd_symbol(i); i++)
        addresses[i] = bp_linked_zstd_function(bp_zstd_symbol(i));
    bp_register_codec(BP_ZSTD, bp_bind_zstd(addresses));
}

/* NULL if memory is out. */
void *EXPORT(reserve_input)(size_t length) {
    allocate(&input, length);
    return input.bytes;
}

void EXPORT(release)(void) {
    free(input.bytes);
    free(output.bytes);
    input = output = (buffer){0};
    is_decoding_chunk = false;
}

void *EXPORT(cleared_request)(void) {
    return memset(&request, 0, sizeof request);
}

const void *EXPORT(output_bytes)(void) {
    return output.bytes;
}

const char *EXPORT(error_message)(void) {
    return error.message;
}

int32_t EXPORT(compress)(void) {
    bp_field field = {.count = (uint32_t)request.field_count,
                      .width = (uint8_t)request.field_width,
                      .kind = (uint8_t)request.field_kind,
                      .big_endian = request.big_endian};
    bp_items items = {.fields = &field, .field_count = 1, .itemsize = field.count * field.width};
    for (size_t axis = 0; axis < BP_MODELLED_AXES; axis++)
        items.lengths[axis] = (size_t)request.lengths[axis];
    bp_settings settings = {
        .codec_id = request.codec_id,
        .clevel = request.clevel,
        .choose_filters = request.choose_filters,
        .choose_typesize = request.choose_typesize,
        .typesize = (uint32_t)request.typesize,
        .blocksize = (uint32_t)request.blocksize,
        .split = request.split,
        .blosc1 = request.blosc1,
        .checksum = request.checksum,
        .specials = request.blosc1 || request.checksum ? BP_NO_SPECIALS : BP_ALL_SPECIALS,
        .items = field.count ? &items : NULL,
    };
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++) {
        settings.filters.ids[slot] = (uint8_t)request.filter_ids[slot];
        settings.filters.meta[slot] = (uint8_t)request.filter_meta[slot];
    }
    if (!allocate(&output, bp_compress_bound(&settings, input.length)))
        return bp_out_of_memory(&error);
    return (int32_t)bp_compress(&settings, input.bytes, input.length, output.bytes, 1, &error);
}

/* The two decoders return a length above `limit`, and no output, if the content is too long. */

/* Content is decoded some blocks at a time, so that it is still in the cache when it is copied out,
 * and never takes its whole length twice. Each piece opens the chunk anew, so they must be few. */
static size_t piece_length(const bp_header *header) {
    enum { CACHED_BYTES = 256 << 10, MOST_PIECES = 256 };
    bool has_delta = memchr(header->filters.ids, BP_DELTA, BP_FILTER_SLOTS);
    if (has_delta ||
        !header->blocksize) /* Then each piece would need the first block, or a list. */
        return header->nbytes;
    size_t least = BP_MAX(CACHED_BYTES, header->nbytes / MOST_PIECES);
    size_t block = header->special || header->memcpyed ? 1 : header->blocksize;
    return BP_MIN(BP_MAX(least / block, 1) * block, header->nbytes);
}

int32_t EXPORT(decompress)(size_t limit) {
    bp_header header;
    int status = bp_inspect_chunk(input.bytes, input.length, &header, &error);
    if (status < 0)
        return status;
    if (header.nbytes <= limit && !allocate(&output, piece_length(&header)))
        return bp_out_of_memory(&error);
    is_decoding_chunk = true;
    return (int32_t)header.nbytes;
}

/* Puts the output from `start` on at `output_bytes`. Returns how much of it, or a bp_status. */
int32_t EXPORT(next_piece)(size_t start, size_t left) {
    if (!is_decoding_chunk)
        return (int32_t)left;
    size_t length = BP_MIN(left, output.length);
    int status =
        bp_decompress(input.bytes, input.length, start, start + length, output.bytes, 1, &error);
    return status < 0 ? status : (int32_t)length;
}

/* A Brotli stream does not state its length. So this guesses generously, which costs little since
 * memory that is never touched takes no pages, and starts again with more if it must. */
static int64_t decode_with_enough_room(bp_workspace *workspace, size_t limit) {
    enum { GUESSED_RATIO = 32, LARGEST_GUESS = 64 << 20, GROWTH = 4 };
    uint64_t room = BP_MIN((uint64_t)input.length * GUESSED_RATIO, LARGEST_GUESS);
    for (;;) {
        if (!allocate(&output, (size_t)BP_MIN(room, limit)))
            return BP_NO_MEMORY;
        bp_stream stream = {.src = input.bytes,
                            .src_length = input.length,
                            .dst = output.bytes,
                            .dst_length = output.length};
        int64_t length = bp_brotli_decode_unsized(workspace, &stream);
        if (length <= (int64_t)output.length || length > (int64_t)limit)
            return length;
        room = BP_MAX((uint64_t)length, room * GROWTH);
    }
}

int32_t EXPORT(decompress_brotli)(size_t limit) {
    bp_workspace *workspace = bp_borrow_workspace();
    if (!workspace)
        return bp_out_of_memory(&error);
    int64_t length = decode_with_enough_room(workspace, limit);
    if (length < 0)
        bp_codec_failed(&bp_brotli_codec, (int)length, workspace, SIZE_MAX, &error);
    bp_return_workspace(workspace);
    return (int32_t)BP_MIN(length, INT32_MAX);
}

int32_t EXPORT(compress_brotli)(int clevel) {
    if (!allocate(&output, bp_encode_bound(input.length)))
        return bp_out_of_memory(&error);
    return (int32_t)bp_encode_bare(BP_BROTLI, clevel, BP_PROBE, input.bytes, input.length,
                                   output.bytes, output.length, &error);
}
