/* Decoders to compare ours with: zlib, libbrotlidec, libzstd, and for BloscLZ and LZ4 the plainest
 * reading of the format, which shares no code with the engine. */
#include <brotli/decode.h>
#include <dlfcn.h>
#include <zlib.h>

#include "tests/fuzz/support.h"

enum { MAX_DICTIONARY = 1 << 12 };

/* A dictionary goes right before the content. */
static uint8_t window[MAX_DICTIONARY + MAX_CONTENT];
static uint8_t *const content = window + MAX_DICTIONARY;

typedef struct {
    const bp_stream *stream;
    size_t in, out;
    bool failed;
} walk;

static size_t next_byte(walk *at) {
    at->failed |= at->in == at->stream->src_length;
    return at->failed ? 0 : at->stream->src[at->in++];
}

static size_t extension(walk *at) {
    size_t sum = 0, byte;
    do
        sum += byte = next_byte(at);
    while (byte == 255);
    return sum;
}

static void copy_literals(walk *at, size_t length) {
    at->failed |= length > at->stream->src_length - at->in || length > MAX_CONTENT - at->out;
    if (at->failed)
        return;
    memcpy(content + at->out, at->stream->src + at->in, length);
    at->in += length;
    at->out += length;
}

/* Unchecked only to be quick: the first line bounds it. */
__attribute__((no_sanitize("address", "undefined"))) static void
copy_match(walk *at, size_t distance, size_t length) {
    at->failed |= !distance || distance > at->out + at->stream->dictionary_length ||
                  length > MAX_CONTENT - at->out;
    if (at->failed)
        return;
    for (uint8_t *to = content + at->out, *end = to + length; to < end; to++)
        *to = *(to - distance);
    at->out += length;
}

static void walk_blosclz(walk *at) {
    while (!at->failed && at->in < at->stream->src_length) {
        size_t control = next_byte(at);
        if (at->in == 1 || control < 32) {
            copy_literals(at, control % 32 + 1);
            continue;
        }
        size_t length = control / 32 + 2 + (control / 32 == 7 ? extension(at) : 0);
        size_t distance = control % 32 * 256 + next_byte(at) + 1;
        if (distance == 8192) {
            distance += next_byte(at) * 256;
            distance += next_byte(at);
        }
        copy_match(at, distance, length);
        at->failed |= at->in == at->stream->src_length;
    }
}

static void walk_lz4(walk *at) {
    size_t back = at->stream->dictionary_length;
    if (back)
        memcpy(content - back, at->stream->dictionary, back);
    while (!at->failed) {
        size_t token = next_byte(at);
        copy_literals(at, token / 16 + (token / 16 == 15 ? extension(at) : 0));
        if (at->in == at->stream->src_length)
            return;
        size_t distance = next_byte(at);
        distance += next_byte(at) * 256;
        copy_match(at, distance, token % 16 + 4 + (token % 16 == 15 ? extension(at) : 0));
    }
}

static reference_result by_zlib(const bp_stream *stream, uint8_t *repaired) {
    z_stream state = {.next_in = (Bytef *)stream->src,
                      .avail_in = (uInt)stream->src_length,
                      .next_out = content,
                      .avail_out = MAX_CONTENT};
    CHECK(inflateInit(&state) == Z_OK && inflateValidate(&state, !repaired) == Z_OK, "zlib");
    bool valid = inflate(&state, Z_FINISH) == Z_STREAM_END;
    reference_result result = {valid, MAX_CONTENT - state.avail_out, content,
                               stream->src_length - state.avail_in};
    if (valid && repaired)
        bp_store32(repaired + result.consumed - 4,
                   __builtin_bswap32((uint32_t)adler32(1, content, (uInt)result.length)));
    inflateEnd(&state);
    return result;
}

static reference_result by_libbrotli(const bp_stream *stream) {
    BrotliDecoderState *state = BrotliDecoderCreateInstance(NULL, NULL, NULL);
    const uint8_t *in = stream->src;
    uint8_t *out = content;
    size_t unread = stream->src_length, room = MAX_CONTENT;
    bool valid = BrotliDecoderDecompressStream(state, &unread, &in, &room, &out, NULL) ==
                 BROTLI_DECODER_RESULT_SUCCESS;
    BrotliDecoderDestroyInstance(state);
    return (reference_result){valid, MAX_CONTENT - room, content, stream->src_length - unread};
}

void *libzstd_function(const char *name) {
    static void *library;
    CHECK(library || (library = dlopen("libzstd.so.1", RTLD_NOW)), "%s", dlerror());
    void *function = dlsym(library, name);
    CHECK(function, "libzstd has no %s", name);
    return function;
}

static reference_result by_libzstd(const bp_stream *stream) {
    static size_t (*decompress)(void *, void *, size_t, const void *, size_t, const void *, size_t);
    static void *context;
    if (!context) {
        decompress = libzstd_function("ZSTD_decompress_usingDict");
        context = ((void *(*)(void))libzstd_function("ZSTD_createDCtx"))();
    }
    size_t length = decompress(context, content, MAX_CONTENT, stream->src, stream->src_length,
                               stream->dictionary, stream->dictionary_length);
    bool valid = length <= MAX_CONTENT && stream->src_length;
    return (reference_result){valid, valid ? length : 0, content, stream->src_length};
}

reference_result decode_by_reference(int codec_id, const bp_stream *stream, uint8_t *repaired) {
    if (codec_id == BP_ZLIB)
        return by_zlib(stream, repaired);
    if (codec_id == BP_BROTLI)
        return by_libbrotli(stream);
    if (codec_id == BP_ZSTD)
        return by_libzstd(stream);
    walk at = {.stream = stream};
    (codec_id == BP_BLOSCLZ ? walk_blosclz : walk_lz4)(&at);
    return (reference_result){!at.failed, at.out, content, at.in};
}
