#include "codecs/zstd/library.h"

#include "codecs/zstd/levels.h"
#include "codecs/zstd/zstd_codec.h"

/* Values from zstd.h. A library that refuses MAX_BLOCK_SIZE, which is experimental, still writes a
 * valid frame. */
enum { LEVEL = 100, HASH_LOG = 102, MIN_MATCH = 105, MAX_BLOCK_SIZE = 1015, RESET_ALL = 3 };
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
    X(unsigned, isError, size_t)                                                                   \
    X(const char *, getErrorName, size_t)

#define AS_MEMBER(result, name, ...) result (*name)(__VA_ARGS__);
#define AS_SYMBOL(result, name, ...) "ZSTD_" #name,

static struct {
    FUNCTIONS(AS_MEMBER)
} zstd;

/* An error is returned as its code, negated. Some builds do not export ZSTD_getErrorCode. */
static int error_code(size_t result) {
    return zstd.isError(result) ? (int)(0 - result) : 0;
}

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

/* A parameter of 0 keeps the level's own. */
static void configure(void *encoder, const zs_level *level, const bp_stream_probe *probe) {
    enum { SHORT_BLOCK = 1 << 16 };
    unsigned min_match =
        BP_MIN(BP_MAX(probe->min_match + 1, level->least_min_match), level->most_min_match);
    zstd.CCtx_reset(encoder, RESET_ALL);
    zstd.CCtx_setParameter(encoder, LEVEL, level->library_level);
    zstd.CCtx_setParameter(encoder, HASH_LOG, level->hash_log);
    zstd.CCtx_setParameter(encoder, MIN_MATCH, (int)min_match);
    if (level->short_blocks)
        zstd.CCtx_setParameter(encoder, MAX_BLOCK_SIZE, SHORT_BLOCK);
}

bool zs_has_library(void) {
    return zstd.compress2;
}

int64_t zs_library_encode(bp_workspace *workspace, const bp_stream *stream,
                          const bp_stream_probe *probe, int clevel) {
    contexts *own = thread_contexts(workspace);
    if (!own || (!own->encoder && !(own->encoder = zstd.createCCtx())))
        return BP_NO_MEMORY;
    configure(own->encoder, zs_level_at(clevel), probe);
    size_t result = zstd.compress2(own->encoder, stream->dst, stream->dst_length, stream->src,
                                   stream->src_length);
    switch (error_code(result)) {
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

int zs_library_decode(bp_workspace *workspace, const bp_stream *stream) {
    contexts *own = thread_contexts(workspace);
    if (!own || (!own->decoder && !(own->decoder = zstd.createDCtx())))
        return BP_NO_MEMORY;
    size_t result = zstd.decompress_usingDict(own->decoder, stream->dst, stream->dst_length,
                                              stream->src, stream->src_length, stream->dictionary,
                                              stream->dictionary_length);
    int code = error_code(result);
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
    memcpy(&zstd, addresses, sizeof zstd);
    return &bp_zstd_codec;
}
