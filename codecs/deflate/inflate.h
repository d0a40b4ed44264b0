/* The DEFLATE decoder. */
#pragma once

#include "codecs/common/entropy/channel_decoder.h"
#include "codecs/deflate/format.h"

/* Decodes up to the end of the final block, and adds the bytes to the Adler-32 in `checksum`.
 * Returns a bp_status. */
int bp_inflate(bp_workspace *workspace, bp_bit_reader *reader, bp_output *output,
               uint32_t *checksum);

/* Reads the header of a dynamic block into the layout of deflate_fixed_lengths. Returns why it is
 * invalid, or NULL. */
const char *bp_read_deflate_header(bp_bit_reader *reader, uint8_t lengths[DEFLATE_ALL_CODES]);

enum { DEFLATE_SYMBOL_ROOT_BITS = 11, DEFLATE_DISTANCE_ROOT_BITS = 8 };

/* The tables of the fast loop lie together, so that one register reaches all. */
typedef struct {
    uint32_t distances[BP_TABLE_SIZE(DEFLATE_DISTANCE_CODES, DEFLATE_DISTANCE_ROOT_BITS)];
    uint32_t symbols[BP_TABLE_SIZE(DEFLATE_SYMBOL_CODES, DEFLATE_SYMBOL_ROOT_BITS)];
    union {
        bp_mixed_group mixed[1 << BP_MIXED_GROUP_BITS];
        bp_literal_group literal[1 << BP_LITERAL_GROUP_BITS]; /* for the channel decoder */
    } groups;
} inflate_tables;

/* The fast loop. It stops near the end of either buffer, and before the end of the block or
 * anything invalid; the careful loop takes over there. With `group_bits` of 0 it uses no groups. */
typedef void bp_inflate_loop(const bp_channel_code *code, const inflate_tables *tables,
                             unsigned group_bits, bp_bit_reader *reader, bp_output *output);
bp_inflate_loop bp_inflate_fast_generic, bp_inflate_fast_avx2;
