/* Zstandard, through function pointers into a libzstd that the Python layer finds.
 * Our probe spares the library the planes that are noise, and the search where it cannot pay. */
#include "codecs/common/sampling/stream_probe.h"

/* Values from zstd.h. A library that refuses LITERAL_MODE, which is experimental, stores literals
 * raw at this setting: still a valid frame. */
enum { LEVEL = 100, HASH_LOG = 102, MIN_MATCH = 105, TARGET_LENGTH = 106, LITERAL_MODE = 1002 };
enum { ALWAYS_HUFFMAN = 1, RESET_ALL = 3, WINDOW = 1 << 19 };
enum { ERROR_NO_MEMORY = 64, ERROR_DST_TOO_SMALL = 70 };

#define FUNCTIONS(X)                                                                               \
    X(void *, createCCtx, void)                                                                    \
    X(size_t, freeCCtx, void *)                                                                    \
    X(size_t, CCtx_reset, void *, int)                                                             \
    X(size_t, CCtx_setParameter, void *, int, int)                                                 \
    X(size_t, compress2, void *, void *, size_t, const void *, size_t)                             \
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

static void configure(void *encoder, int clevel, const bp_stream_probe *probe) {
    static const int levels[] = {-100000, 1, 3, 5, 6, 8, 11, 13, 17, 19};
    zstd.CCtx_reset(encoder, RESET_ALL);
    zstd.CCtx_setParameter(encoder, LEVEL, levels[clevel]);
    if (!probe)
        return;
    if (probe->treatment <= BP_TREAT_LITERALS) {
        /* A search whose step is a whole block leaves only the entropy coder. */
        zstd.CCtx_setParameter(encoder, LEVEL, 1);
        zstd.CCtx_setParameter(encoder, HASH_LOG, 6);
        zstd.CCtx_setParameter(encoder, TARGET_LENGTH, 1 << 17);
        zstd.CCtx_setParameter(encoder, LITERAL_MODE, ALWAYS_HUFFMAN);
    } else if (clevel > 2 && (clevel <= 5 || probe->min_match > 5)) {
        /* Short matches cost decoding time, and where literals are cheap, bytes too. */
        zstd.CCtx_setParameter(encoder, MIN_MATCH, 6);
    }
}

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    contexts *own = thread_contexts(workspace);
    if (!own || (!own->encoder && !(own->encoder = zstd.createCCtx())))
        return BP_NO_MEMORY;
    const bp_stream_probe *probe = NULL;
    if (options->clevel && stream->src_length) {
        probe = bp_probe_stream(workspace, stream->src, stream->src_length, WINDOW,
                                bp_probe_effort_at(options->clevel), options->strategy);
        if (!probe)
            return BP_NO_MEMORY;
        if (probe->treatment == BP_TREAT_RAW && stream->dst_length < stream->src_length)
            return 0;
    }
    configure(own->encoder, options->clevel, probe);
    size_t result = zstd.compress2(own->encoder, stream->dst, stream->dst_length, stream->src,
                                   stream->src_length);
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
