#include "codecs/deflate/inflate_loop.h"

void bp_inflate_fast_generic(const bp_channel_code *code, const bp_mixed_group *groups,
                             unsigned group_bits, bp_bit_reader *reader, bp_output *output) {
    inflate_fast(code, groups, group_bits, reader, output);
}
