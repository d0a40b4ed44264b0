#include "codecs/brotli/decode_template.h"

int br_decode_commands_generic(br_decoder *decoder, size_t length) {
    return decode_commands(decoder, length);
}
