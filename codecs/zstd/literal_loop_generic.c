#include "codecs/zstd/literal_loop.h"

bool zs_decode_literals_generic(zs_literal_table *table, const uint8_t *base,
                                zs_literal_stream *streams, size_t count) {
    return decode_literals(table, base, streams, count);
}
