#include "codecs/blosclz/blosclz.h"

#include "codecs/blosclz/format.h"

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    int64_t size = BP_BEST_LOOP(bp_blosclz_encode)(workspace, stream, bp_blosclz_effort(options));
    if (size > 0)
        stream->dst[0] |= FIRST_MARKER;
    return size;
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    const char *fault = BP_BEST_LOOP(bp_blosclz_decode)(stream);
    return fault ? bp_corrupt(workspace, fault) : BP_OK;
}

const bp_codec bp_blosclz_codec = {.name = "blosclz", .encode = encode, .decode = decode};
