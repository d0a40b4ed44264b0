/* Zstandard, through function pointers into a libzstd that the Python layer finds. */
#include "codecs/codec.h"

/* Values from libzstd's stable interface. */
enum { ERROR_NO_MEMORY = 64, ERROR_DST_TOO_SMALL = 70 };

#define FUNCTIONS(X)                                                                               \
    X(void *, createCCtx, void)                                                                    \
    X(size_t, freeCCtx, void *)                                                                    \
    X(size_t, compressCCtx, void *, void *, size_t, const void *, size_t, int)                     \
    X(void *, createDCtx, void)                                                                    \
    X(size_t, freeDCtx, void *)                                                                    \
    X(size_t, decompress_usingDict, void *, void *, size_t, const void *, size_t, const void *,    \
      size_t)                                                                                      \
    X(int, getErrorCode, size_t)                                                                   \
    X(const char *, getErrorName, size_t)

#define AS_MEMBER(result, name, ...) result (*name)(__VA_ARGS__);
#define AS_SYMBOL(result, name, ...) "ZSTD_" #name,

static struct {
    FUNCTIONS(AS_MEMBER)
} zstd;

typedef struct {
    void *encoder, *decoder;
} contexts;

static void free_contexts(void *memory) {
    contexts *own = memory;
    zstd.freeCCtx(own->encoder);
    zstd.freeDCtx(own->decoder);
}

static contexts *thread_contexts(bp_workspace *workspace) {
    return bp_workspace_handles(workspace, &zstd, sizeof(contexts), free_contexts);
}

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    static const int levels[] = {-100000, 1, 3, 5, 7, 9, 11, 13, 17, 19};
    contexts *own = thread_contexts(workspace);
    if (!own || (!own->encoder && !(own->encoder = zstd.createCCtx())))
        return BP_NO_MEMORY;
    size_t result = zstd.compressCCtx(own->encoder, stream->dst, stream->dst_length, stream->src,
                                      stream->src_length, levels[options->clevel]);
    switch (zstd.getErrorCode(result)) {
    case 0:
        return (int64_t)result;
    case ERROR_DST_TOO_SMALL:
        return 0;
    case ERROR_NO_MEMORY:
        return BP_NO_MEMORY;
    default:
        workspace->reason = zstd.getErrorName(result);
        return BP_CODEC_FAILED;
    }
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    contexts *own = thread_contexts(workspace);
    if (!own || (!own->decoder && !(own->decoder = zstd.createDCtx())))
        return BP_NO_MEMORY;
    if (!stream->src_length)
        return bp_corrupt(workspace, "it is empty");
    size_t result = zstd.decompress_usingDict(own->decoder, stream->dst, stream->dst_length,
                                              stream->src, stream->src_length, stream->dictionary,
                                              stream->dictionary_length);
    int code = zstd.getErrorCode(result);
    if (code == ERROR_NO_MEMORY)
        return BP_NO_MEMORY;
    if (code && code != ERROR_DST_TOO_SMALL)
        return bp_corrupt(workspace, zstd.getErrorName(result));
    return result == stream->dst_length ? BP_OK
                                        : bp_corrupt(workspace, "it decodes to the wrong length");
}

const char *bp_zstd_symbol(size_t index) {
    static const char *const symbols[] = {FUNCTIONS(AS_SYMBOL)};
    return index < BP_COUNT(symbols) ? symbols[index] : NULL;
}

const bp_codec *bp_bind_zstd(void *const *addresses) {
    static const bp_codec codec = {
        .name = "zstd", .encode = encode, .decode = decode, .takes_dictionary = true};
    memcpy(&zstd, addresses, sizeof zstd);
    return &codec;
}
