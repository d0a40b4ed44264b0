/* The zlib wrapper: two header bytes, the DEFLATE blocks, and the Adler-32 of the content. */
#include "codecs/deflate/zlib_codec.h"

#include "codecs/deflate/deflate.h"
#include "codecs/deflate/inflate.h"

enum { METHOD_DEFLATE = 8, LARGEST_WINDOW = 7, PRESET_DICTIONARY = 0x20, HEADER_DIVISOR = 31 };
enum { LEVEL_CLASS_SHIFT = 6, EMPTY_CHECKSUM = 1 };

/* The checksum is stored big-endian. */
static uint32_t as_stored(uint32_t checksum) {
    return __builtin_bswap32(checksum);
}

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    unsigned method = LARGEST_WINDOW << 4 | METHOD_DEFLATE;
    /* As zlib names them: fastest, fast, default, best. Decoders ignore it. */
    unsigned level_class = (options->clevel > 1) + (options->clevel > 5) + (options->clevel > 6);
    unsigned flags = level_class << LEVEL_CLASS_SHIFT;
    flags += HEADER_DIVISOR - (method << 8 | flags) % HEADER_DIVISOR;
    bp_bit_writer writer = bp_start_writing(stream->dst, stream->dst_length);
    bp_write_bits(&writer, flags << 8 | method, 16);
    int status = bp_deflate(workspace, &writer, stream->src, stream->src_length, options);
    if (status || writer.overflowed)
        return status;
    bp_align_writer(&writer);
    uint32_t checksum = bp_cpu.checksum.adler32(EMPTY_CHECKSUM, stream->src, stream->src_length);
    bp_write_bits(&writer, as_stored(checksum), 32);
    return (int64_t)bp_finish_writing(&writer);
}

static const char *read_header(bp_bit_reader *reader) {
    unsigned method = bp_read_bits(reader, 8), flags = bp_read_bits(reader, 8);
    if (bp_read_past_end(reader))
        return BP_STREAM_IS_CUT;
    if ((method & 15) != METHOD_DEFLATE || method >> 4 > LARGEST_WINDOW ||
        (method << 8 | flags) % HEADER_DIVISOR)
        return "the stream does not begin with a zlib header";
    return flags & PRESET_DICTIONARY ? "the stream needs a preset dictionary" : NULL;
}

static const char *read_trailer(bp_bit_reader *reader, const bp_output *output, uint32_t checksum) {
    bp_align_reader(reader);
    const uint8_t *stored = bp_take_bytes(reader, 4);
    if (!stored)
        return BP_STREAM_IS_CUT;
    if (output->next != output->end)
        return BP_STREAM_TOO_SHORT;
    if (bp_load32(stored) != as_stored(checksum))
        return "the Adler-32 checksum does not match the content";
    return stored + 4 == reader->end ? NULL : "bytes follow the end of the stream";
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    bp_bit_reader reader = bp_start_reading(stream->src, stream->src_length);
    bp_output output = {stream->dst, stream->dst, stream->dst + stream->dst_length};
    const char *error = read_header(&reader);
    if (!error) {
        uint32_t checksum = EMPTY_CHECKSUM;
        int status = bp_inflate(workspace, &reader, &output, &checksum);
        if (status)
            return status;
        error = read_trailer(&reader, &output, checksum);
    }
    return error ? bp_corrupt(workspace, error) : BP_OK;
}

const bp_codec bp_zlib_codec = {.name = "zlib", .encode = encode, .decode = decode};
