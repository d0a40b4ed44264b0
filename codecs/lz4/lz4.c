#include "codecs/lz4/lz4.h"

#include "codecs/lz4/format.h"

static int64_t encode_fast(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                           const bp_encode_options *options) {
    (void)codec;
    return BP_BEST_LOOP(bp_lz4_encode)(workspace, stream, bp_lz4_effort(options));
}

static int64_t encode_thoroughly(const bp_codec *codec, bp_workspace *workspace,
                                 const bp_stream *stream, const bp_encode_options *options) {
    (void)codec;
    return BP_BEST_LOOP(bp_lz4_encode)(workspace, stream, bp_lz4hc_effort(options));
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    const char *fault = BP_BEST_LOOP(bp_lz4_decode)(stream);
    return fault ? bp_corrupt(workspace, fault) : BP_OK;
}

const bp_codec bp_lz4_codec = {
    .name = "lz4", .encode = encode_fast, .decode = decode, .takes_dictionary = true};
const bp_codec bp_lz4hc_codec = {
    .name = "lz4hc", .encode = encode_thoroughly, .decode = decode, .takes_dictionary = true};
