/* Zstandard. We write the streams in which a probe sees no matches worth a search, and read nearly
 * all frames. libzstd does the search, and reads the rest. */
#include "codecs/zstd/zstd_codec.h"

#include "codecs/zstd/decode.h"
#include "codecs/zstd/encode.h"
#include "codecs/zstd/levels.h"
#include "codecs/zstd/library.h"

/* How far back the probe looks for matches. */
enum { WINDOW = 1 << 19 };

/* A plane's savings are weighed against its own size plus this fraction of the planes before it. */
enum { EARLIER_DIVISOR = 8 };

typedef int64_t frame_writer(bp_workspace *workspace, const bp_stream *stream,
                             const bp_stream_probe *probe, int clevel);

/* Replaces the `size` bytes of output if `write` needs at most `limit`. Returns the final size. */
static int64_t try_instead(frame_writer *write, size_t size, size_t limit, bp_workspace *workspace,
                           const bp_stream *stream, const bp_stream_probe *probe, int clevel) {
    static const char trial_area;
    bp_stream trial = *stream;
    trial.dst_length = limit;
    if (!(trial.dst = bp_workspace_area(workspace, &trial_area, limit)))
        return BP_NO_MEMORY;
    int64_t result = write(workspace, &trial, probe, clevel);
    if (result > 0)
        memcpy(stream->dst, trial.dst, (size_t)result);
    return result ? result : (int64_t)size;
}

/* libzstd takes every match that it finds, even where the literals would be cheaper. So we also try
 * if its result is worse than the probe expects of ours. */
static int64_t library_first(bp_workspace *workspace, const bp_stream *stream,
                             const bp_stream_probe *probe, int clevel) {
    int64_t result = zs_library_encode(workspace, stream, probe, clevel);
    size_t size = (size_t)result, limit = result ? size : stream->dst_length;
    if (result < 0 || limit <= probe->bits_with_runs / 8)
        return result;
    return try_instead(zs_encode_frame, size, limit, workspace, stream, probe, clevel);
}

/* Where a stream is mostly runs, the probe's samples land inside them and can miss that the runs
 * recur, as they do in the rows of an image. A search is quick there, so it is tried unless the
 * stream is too small to matter. It must save a good share, because runs alone decode faster. */
static int64_t runs_first(bp_workspace *workspace, const bp_stream *stream,
                          const bp_stream_probe *probe, int clevel, size_t other_bytes) {
    enum { LEAST_SIZE = 256, LEAST_SAVING = 16 /* in 256ths */ };
    int64_t result = zs_encode_frame(workspace, stream, probe, clevel);
    size_t size = (size_t)result;
    if (result < 0 || size < LEAST_SIZE + other_bytes ||
        size >= stream->src_length / 256 * zs_level_at(clevel)->sparse_size)
        return result;
    return try_instead(zs_library_encode, size, size - size / 256 * LEAST_SAVING, workspace, stream,
                       probe, clevel);
}

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    if (!options->clevel || !stream->src_length)
        return zs_encode_frame(workspace, stream, NULL, 0);
    bp_probe_effort effort = zs_probe_effort(options->clevel);
    effort.other_bytes = options->earlier_bytes / EARLIER_DIVISOR;
    const bp_stream_probe *probe = bp_probe_stream(workspace, stream->src, stream->src_length,
                                                   WINDOW, effort, options->strategy);
    if (!probe)
        return BP_NO_MEMORY;
    if (probe->treatment == BP_TREAT_RAW && stream->dst_length < stream->src_length)
        return 0;
    if (probe->treatment == BP_TREAT_MATCHES && zs_has_library())
        return library_first(workspace, stream, probe, options->clevel);
    if (probe->treatment == BP_TREAT_RUNS && zs_has_library())
        return runs_first(workspace, stream, probe, options->clevel, effort.other_bytes);
    return zs_encode_frame(workspace, stream, probe, options->clevel);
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
