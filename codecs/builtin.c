#include "codecs/builtin.h"

#include "codecs/blosclz/blosclz.h"
#include "codecs/brotli/brotli_codec.h"
#include "codecs/deflate/zlib_codec.h"
#include "codecs/lz4/lz4.h"
#include "codecs/numeric/numeric_codec.h"
#include "codecs/snappy/snappy.h"

const bp_codec *bp_builtin_codec(int id) {
    switch (id) {
    case BP_BLOSCLZ:
        return &bp_blosclz_codec;
    case BP_LZ4:
        return &bp_lz4_codec;
    case BP_LZ4HC:
        return &bp_lz4hc_codec;
    case BP_SNAPPY:
        return &bp_snappy_codec;
    case BP_ZLIB:
        return &bp_zlib_codec;
    case BP_BROTLI:
        return &bp_brotli_codec;
    case BP_NUMERIC:
        return &bp_numeric_codec;
    default:
        return NULL;
    }
}
