/* Decodes the Huffman streams of one or two blocks side by side. */
#pragma once

#include "codecs/zstd/table_read.h"

enum { ZS_CHANNELS = 2 * ZS_STREAMS, ZS_GROUP_SIZE = 3 };

/* One literal: its code's length in the low byte, and itself in the high one. */
typedef uint16_t zs_single;

/* One to three literals. Bits 0-5: the bits to drop; 6-29: the literals; 30-31: their count. */
typedef uint32_t zs_group;
enum { ZS_GROUP_LITERALS_SHIFT = 6, ZS_GROUP_COUNT_SHIFT = 30 };

typedef struct {
    _Alignas(64) union {
        zs_single singles[1 << ZS_LONGEST_CODE];
        zs_group groups[1 << ZS_LONGEST_CODE];
    };
    unsigned bits; /* how many index it; 0 until it is built for `code` */
    bool grouped;
    zs_huffman_code code;
} zs_literal_table;

typedef struct {
    ptrdiff_t position, start; /* in bits from the base; see backward_bits.h */
    uint8_t *out, *end;
} zs_literal_stream;

/* Decodes up to ZS_CHANNELS streams, and builds the table first if its `bits` is 0. Returns whether
 * each stream ended with its last literal. */
typedef bool zs_literal_loop(zs_literal_table *table, const uint8_t *base,
                             zs_literal_stream *streams, size_t count);
zs_literal_loop zs_decode_literals_generic, zs_decode_literals_avx2;
