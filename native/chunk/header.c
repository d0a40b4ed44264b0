#include "native/chunk/header.h"

#include "native/error.h"
#include "native/filters/pipeline.h"

enum { TYPESIZE = 3, NBYTES = 4, BLOCKSIZE = 8, CBYTES = 12 };
enum { FILTER_IDS = 16, CODEC_ID = 22, FILTER_META = 24, LAYOUT_FLAGS = 30, CONTENT_FLAGS = 31 };

enum { SHUFFLED = 0x01, BITSHUFFLED = 0x04, EXTENDED = 0x05, DELTA = 0x08, UNSPLIT = 0x10 };
enum { VARIABLE_BLOCKS = 0x01 };
enum { DICTIONARY = 0x01, SPECIAL_SHIFT = 4, LAZY = 0x08, INSTRUMENTED = 0x80 };

/* The flags number the codecs in their own way. */
enum { FORMAT_SHIFT = 5, FORMAT_SNAPPY = 2, FORMAT_OTHER = 6 };
enum { SNAPPY = 3, ALPHA_VERSION = 3 };
static const uint8_t format_codecs[] = {BP_BLOSCLZ, BP_LZ4, SNAPPY, BP_ZLIB, BP_ZSTD};

static unsigned codec_format(unsigned codec_id) {
    for (unsigned format = 0; format < BP_COUNT(format_codecs); format++)
        if (format_codecs[format] == (codec_id == BP_LZ4HC ? BP_LZ4 : codec_id))
            return format;
    return FORMAT_OTHER;
}

void bp_write_header(uint8_t *chunk, const bp_header *header) {
    const bp_filters *filters = &header->filters;
    unsigned flags = codec_format(header->codec_id) << FORMAT_SHIFT;
    flags |= (header->split ? 0 : UNSPLIT) | (header->memcpyed ? BP_FLAG_MEMCPYED : 0);
    memset(chunk, 0, header->length);
    if (header->length == BP_LONG_HEADER) {
        flags |= EXTENDED | (bp_has_filter(filters, BP_DELTA) ? DELTA : 0);
        memcpy(chunk + FILTER_IDS, filters->ids, BP_FILTER_SLOTS);
        memcpy(chunk + FILTER_META, filters->meta, BP_FILTER_SLOTS);
        chunk[CODEC_ID] = header->codec_id;
        chunk[CONTENT_FLAGS] = (uint8_t)(header->special << SPECIAL_SHIFT);
    } else if (bp_has_filter(filters, BP_SHUFFLE)) {
        flags |= SHUFFLED;
    } else if (bp_has_filter(filters, BP_BITSHUFFLE)) {
        flags |= BITSHUFFLED;
    }
    chunk[0] = header->version;
    chunk[1] = 1; /* the codec's format version, which Blosc1 readers insist on */
    chunk[BP_FLAGS_BYTE] = (uint8_t)flags;
    chunk[TYPESIZE] = (uint8_t)header->typesize;
    bp_store32(chunk + NBYTES, header->nbytes);
    bp_store32(chunk + BLOCKSIZE, header->blocksize);
    bp_store32(chunk + CBYTES, header->cbytes);
}

static int read_extension(const uint8_t *chunk, bp_header *header, bp_error *error) {
    memcpy(header->filters.ids, chunk + FILTER_IDS, BP_FILTER_SLOTS);
    memcpy(header->filters.meta, chunk + FILTER_META, BP_FILTER_SLOTS);
    if (header->version == ALPHA_VERSION)
        header->filters.ids[BP_FILTER_SLOTS - 1] = BP_NO_FILTER;

    unsigned layout = chunk[LAYOUT_FLAGS], content = chunk[CONTENT_FLAGS];
    header->variable_blocks = layout & VARIABLE_BLOCKS;
    header->special = content >> SPECIAL_SHIFT & 7;
    header->has_dictionary = (content & DICTIONARY) && !header->memcpyed && !header->special;
    if (layout & ~VARIABLE_BLOCKS)
        return bp_fail(error, BP_UNSUPPORTED, "chunk of version %u has unknown layout flags 0x%02x",
                       header->version, layout);
    if (header->special > BP_UNINITIALISED)
        return bp_fail(error, BP_UNSUPPORTED, "special chunk kind %u is not supported",
                       header->special);
    if (content & INSTRUMENTED)
        return bp_fail(error, BP_UNSUPPORTED, "an instrumented chunk holds timings, not data");
    if (content & LAZY)
        return bp_fail(error, BP_UNSUPPORTED, "a lazy chunk does not hold its blocks");
    return BP_OK;
}

static int read_codec(const uint8_t *chunk, bp_header *header, bp_error *error) {
    unsigned format = chunk[BP_FLAGS_BYTE] >> FORMAT_SHIFT;
    bool extended = header->length == BP_LONG_HEADER;
    if (extended && (format == FORMAT_OTHER || codec_format(chunk[CODEC_ID]) == format))
        header->codec_id = chunk[CODEC_ID];
    else if (format < BP_COUNT(format_codecs))
        header->codec_id = format_codecs[format];
    else if (!header->memcpyed && !header->special)
        return bp_fail(error, BP_UNSUPPORTED, "codec format %u is not supported", format);
    return BP_OK;
}

static int check_special(const bp_header *header, bp_error *error) {
    uint32_t value_length = header->cbytes - header->length;
    if (header->special == BP_REPEATED) {
        if (value_length == 0 || header->nbytes % value_length)
            return bp_fail(error, BP_CORRUPT, "a repeated value of %u bytes cannot fill %u bytes",
                           value_length, header->nbytes);
    } else if (value_length) {
        return bp_fail(error, BP_CORRUPT, "a special chunk has %u surplus bytes", value_length);
    } else if (header->special == BP_NANS && ((header->typesize != 4 && header->typesize != 8) ||
                                              header->nbytes % header->typesize)) {
        return bp_fail(error, BP_CORRUPT, "NaNs of typesize %u cannot fill %u bytes",
                       header->typesize, header->nbytes);
    }
    return BP_OK;
}

static int count_blocks(bp_header *header, bp_error *error) {
    if (header->variable_blocks) {
        /* The blocksize field holds the count. */
        header->block_count = header->blocksize;
        header->blocksize = 0;
        header->split = false;
        if (header->memcpyed || header->special || header->block_count > header->nbytes)
            return bp_fail(error, BP_CORRUPT, "the header contradicts its variable-length blocks");
        return BP_OK;
    }
    if (header->nbytes)
        header->blocksize = BP_MIN(header->blocksize, header->nbytes);
    header->block_count = (uint32_t)bp_ceil_div(header->nbytes, header->blocksize);
    if (header->memcpyed || header->special || !header->nbytes ||
        (header->version <= BP_BLOSC1_VERSION &&
         !bp_blosc1_can_split(header->typesize, header->blocksize)))
        header->split = false;
    if (header->split && header->blocksize % header->typesize)
        return bp_fail(error, BP_CORRUPT, "blocks of %u bytes cannot be split into %u streams",
                       header->blocksize, header->typesize);
    return BP_OK;
}

static int check_sizes(bp_header *header, bp_error *error) {
    if (header->typesize == 0)
        return bp_fail(error, BP_CORRUPT, "the chunk header has typesize 0");
    if (header->nbytes > (uint32_t)INT32_MAX - header->length)
        return bp_fail(error, BP_CORRUPT, "the chunk header claims %u bytes; the limit is %u",
                       header->nbytes, (uint32_t)INT32_MAX - header->length);
    if (header->cbytes < header->length || header->cbytes > INT32_MAX)
        return bp_fail(error, BP_CORRUPT, "the chunk header has the impossible stored size %u",
                       header->cbytes);
    if (header->blocksize == 0 || header->blocksize > BP_MAX_BLOCKSIZE)
        return bp_fail(error, BP_CORRUPT, "the chunk header has blocksize %u, outside 1 to %u",
                       header->blocksize, BP_MAX_BLOCKSIZE);
    int status = count_blocks(header, error);
    if (status < 0)
        return status;

    size_t payload = header->cbytes - header->length;
    if (header->special)
        return check_special(header, error);
    if (header->memcpyed && payload != header->nbytes)
        return bp_fail(error, BP_CORRUPT, "an uncompressed chunk of %u bytes holds %zu",
                       header->nbytes, payload);
    if (!header->memcpyed && payload / 4 < header->block_count)
        return bp_fail(error, BP_CORRUPT, "a chunk of %u bytes has no room for its %u blocks",
                       header->cbytes, header->block_count);
    if (!header->nbytes && payload)
        return bp_fail(error, BP_CORRUPT, "an empty chunk has %zu surplus bytes", payload);
    /* A frame can name one chunk millions of times, so reading it must cost little more than its
     * content. The bound has room for a dictionary and for blocks of one byte. */
    if (payload > 32 * (uint64_t)header->nbytes + (64 << 10))
        return bp_fail(error, BP_CORRUPT, "a chunk of %u bytes cannot need %u to be stored",
                       header->nbytes, header->cbytes);
    return BP_OK;
}

int bp_read_header(const void *bytes, size_t length, bp_header *header, bp_error *error) {
    const uint8_t *chunk = bytes;
    unsigned flags = length > BP_FLAGS_BYTE ? chunk[BP_FLAGS_BYTE] : 0;
    uint8_t header_length = (flags & EXTENDED) == EXTENDED ? BP_LONG_HEADER : BP_SHORT_HEADER;
    if (length < header_length)
        return bp_fail(error, BP_CORRUPT, "the chunk is cut: its header needs %u bytes, not %zu",
                       header_length, length);
    if (length >= 10 && memcmp(chunk + 1,
                               "\xa8"
                               "b2frame",
                               9) == 0)
        return bp_fail(error, BP_CORRUPT, "this is a frame, not a chunk: use unpack or load");
    *header = (bp_header){.version = chunk[0],
                          .length = header_length,
                          .typesize = chunk[TYPESIZE],
                          .nbytes = bp_load32(chunk + NBYTES),
                          .blocksize = bp_load32(chunk + BLOCKSIZE),
                          .cbytes = bp_load32(chunk + CBYTES),
                          .split = !(flags & UNSPLIT),
                          .memcpyed = flags & BP_FLAG_MEMCPYED};
    if (header->version == 0)
        return bp_fail(error, BP_CORRUPT, "not a Blosc chunk: its version byte is 0");

    /* Sizes come first in the report: bytes that are no chunk at all should be called corrupt. */
    bp_error later_error;
    int later = BP_OK;
    if (header_length == BP_LONG_HEADER) {
        later = read_extension(chunk, header, &later_error);
    } else {
        header->filters.ids[BP_FILTER_SLOTS - 2] = flags & DELTA ? BP_DELTA : BP_NO_FILTER;
        header->filters.ids[BP_FILTER_SLOTS - 1] = flags & SHUFFLED      ? BP_SHUFFLE
                                                   : flags & BITSHUFFLED ? BP_BITSHUFFLE
                                                                         : BP_NO_FILTER;
    }
    int status = check_sizes(header, error);
    if (status < 0)
        return status;
    if (later < 0) {
        *error = later_error;
        return later;
    }
    return read_codec(chunk, header, error);
}
