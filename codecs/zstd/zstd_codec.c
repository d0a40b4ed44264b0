/* Zstandard. We write the streams in which a probe sees no matches worth a search, and read nearly
 * all frames. libzstd does the search, and reads the rest. */
#include "codecs/zstd/zstd_codec.h"

#include "codecs/zstd/decode.h"
#include "codecs/zstd/encode.h"
#include "codecs/zstd/library.h"

/* How far back the probe looks for matches. */
enum { WINDOW = 1 << 19 };

/* A stream is mostly runs if they leave less than this many 256ths of it for each level. */
enum { SPARSE_SIZE = 6 };

/* A search has too little to gain on fewer bytes of output. */
enum { LEAST_SEARCHED = 256 };

/* Where a stream is mostly runs, the probe's samples land inside them and miss that the runs
 * themselves recur, as they do in the rows of an image. A search is quick there, so it is tried. It
 * must save a good share, because runs alone decode faster. */
static int64_t search_among_runs(bp_workspace *workspace, const bp_stream *stream, size_t size,
                                 const bp_stream_probe *probe, int clevel) {
    enum { LEAST_SAVING = 16 /* in 256ths */ };
    static const char rival_area;
    bp_stream rival = *stream;
    rival.dst_length = size - size / 256 * LEAST_SAVING;
    if (!(rival.dst = bp_workspace_area(workspace, &rival_area, size)))
        return BP_NO_MEMORY;
    int64_t result = zs_library_encode(workspace, &rival, probe, clevel);
    if (result > 0)
        memcpy(stream->dst, rival.dst, (size_t)result);
    return result ? result : (int64_t)size;
}

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    if (!options->clevel || !stream->src_length)
        return zs_encode_frame(workspace, stream, NULL, 0);
    const bp_stream_probe *probe =
        bp_probe_stream(workspace, stream->src, stream->src_length, WINDOW,
                        zs_probe_effort(options->clevel), options->strategy);
    if (!probe)
        return BP_NO_MEMORY;
    if (probe->treatment == BP_TREAT_RAW && stream->dst_length < stream->src_length)
        return 0;
    if (probe->treatment == BP_TREAT_MATCHES && zs_has_library()) {
        int64_t size = zs_library_encode(workspace, stream, probe, options->clevel);
        /* libzstd takes every match that it finds, even where the literals would be cheaper. */
        uint64_t bits = 8 * (size > 0 ? (uint64_t)size : stream->dst_length);
        if (size < 0 || bits + bits * 0 / 256 <= probe->bits_with_runs || 0)
            return size;
    }
    int64_t size = zs_encode_frame(workspace, stream, probe, options->clevel);
    if (probe->treatment == BP_TREAT_RUNS && zs_has_library() && size >= LEAST_SEARCHED &&
        (uint64_t)size * 256 <
            (uint64_t)stream->src_length * SPARSE_SIZE * (unsigned)options->clevel)
        return search_among_runs(workspace, stream, (size_t)size, probe, options->clevel);
    return size;
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    int status = zs_decode_frame(workspace, stream);
    if (status != BP_UNSUPPORTED || !zs_has_library())
        return status;
    workspace->reason = NULL;
    return zs_library_decode(workspace, stream);
}

const bp_codec bp_zstd_codec = {
    .name = "zstd", .encode = encode, .decode = decode, .takes_dictionary = true};
