/* Puts a third party's two functions behind the codec struct, and distrusts what they return. */
#include "codecs/codec.h"

static int64_t encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options) {
    const bp_plugin *plugin = codec->context;
    int64_t length = plugin->encode(stream->src, stream->src_length, stream->dst,
                                    stream->dst_length, options->clevel);
    if (length >= 0 && (uint64_t)length <= stream->dst_length)
        return length;
    workspace->reason = length < 0 ? "the encoder failed" : "the encoder overran its output";
    return BP_CODEC_FAILED;
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    const bp_plugin *plugin = codec->context;
    int64_t length =
        plugin->decode(stream->src, stream->src_length, stream->dst, stream->dst_length);
    if (length == (int64_t)stream->dst_length)
        return BP_OK;
    return bp_corrupt(workspace,
                      length < 0 ? "the decoder refused it" : "it decodes to the wrong length");
}

void bp_adapt_plugin(bp_plugin *plugin) {
    plugin->codec.encode = encode;
    plugin->codec.decode = decode;
    plugin->codec.context = plugin;
}
