#include "codecs/deflate/inflate_loop.h"

void bp_inflate_fast_generic(const bp_channel_code *code, const inflate_tables *tables,
                             unsigned group_bits, bp_bit_reader *reader, bp_output *output) {
    inflate_fast(code, tables, group_bits, reader, output);
}
