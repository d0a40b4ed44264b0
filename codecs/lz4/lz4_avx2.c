#include "codecs/lz4/decode_template.h"
#include "codecs/lz4/encode_template.h"

int64_t bp_lz4_encode_avx2(bp_workspace *workspace, const bp_stream *stream, bp_effort effort) {
    return encode_stream(workspace, stream, effort);
}

const char *bp_lz4_decode_avx2(const bp_stream *stream) {
    return decode_stream(stream);
}
