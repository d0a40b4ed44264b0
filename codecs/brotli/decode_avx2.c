#include "codecs/brotli/decode_template.h"

int br_decode_commands_avx2(br_decoder *decoder, size_t length) {
    return decode_commands(decoder, length);
}
