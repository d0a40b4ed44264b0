#include "codecs/blosclz/decode_template.h"
#include "codecs/blosclz/encode_template.h"

int64_t bp_blosclz_encode_avx2(bp_workspace *workspace, const bp_stream *stream, bp_effort effort) {
    return encode_stream(workspace, stream, effort);
}

const char *bp_blosclz_decode_avx2(const bp_stream *stream) {
    return decode_stream(stream);
}
