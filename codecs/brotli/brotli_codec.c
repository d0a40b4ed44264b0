#include "codecs/brotli/brotli_codec.h"

#include "codecs/brotli/decoder.h"
#include "codecs/brotli/encoder.h"

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    (void)codec;
    return br_encode(workspace, stream, options);
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    int64_t result = br_decode(workspace, stream, true);
    return result < 0 ? (int)result : BP_OK;
}

int64_t bp_brotli_decode_unsized(bp_workspace *workspace, const bp_stream *stream) {
    return br_decode(workspace, stream, false);
}

const bp_codec bp_brotli_codec = {.name = "brotli", .encode = encode, .decode = decode};
