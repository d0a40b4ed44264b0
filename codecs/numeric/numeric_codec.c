#include "codecs/numeric/numeric_codec.h"

const bp_codec bp_numeric_codec = {
    .name = "numeric", .encode = bp_numeric_encode, .decode = bp_numeric_decode};
