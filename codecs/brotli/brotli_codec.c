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
    return br_decode(workspace, stream);
}

const bp_codec bp_brotli_codec = {.name = "brotli", .encode = encode, .decode = decode};
