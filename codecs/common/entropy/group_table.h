/* Decode tables whose entries hold a group of symbols, so that one lookup does the work of several.
 * Symbols below 256 are literals. An entry is 0 where the first code is too long for the table or
 * is of a kind that the table leaves out. */
#pragma once

#include "codecs/common/entropy/huffman_table.h"

/* Payload flags; a literal has neither. */
enum {
    BP_ENTRY_MATCH = 1 << 14, /* the value is a match length; a distance code follows */
    BP_ENTRY_STOP = 1 << 13   /* anything else: the format's own business */
};

/* Up to three literals. Bits 0-5: the bits to drop; 6-7: how many literals; 8-31: the literals. */
typedef uint32_t bp_literal_group;
enum { BP_LITERAL_GROUP_BITS = 12, BP_LITERAL_GROUP_SIZE = 3 };

void bp_fill_literal_groups(bp_literal_group *table, unsigned bits, const bp_sorted_code *code);

/* Writes four bytes, and returns the end of the group's literals. */
BP_INLINE uint8_t *bp_put_literal_group(uint8_t *out, bp_literal_group group) {
    bp_store32(out, group >> 8);
    return out + (group >> 6 & 3);
}

/* Up to four literals, or up to three and the length of a match after them. The lowest byte is the
 * bits to drop, the length's extra bits included. The other fields start at these bits. */
typedef uint64_t bp_mixed_group;
enum {
    BP_MIXED_COUNT = 8,        /* how many literals */
    BP_MIXED_EXTRA_START = 16, /* where the extra bits begin, or 0 without a match */
    BP_MIXED_LENGTH = 24,      /* the base length less BP_SHORTEST_MATCH */
    BP_MIXED_LITERALS = 32
};
enum { BP_MIXED_GROUP_BITS = 11, BP_MIXED_GROUP_SIZE = 4, BP_SHORTEST_MATCH = 3 };

void bp_fill_mixed_groups(bp_mixed_group *table, unsigned bits, const bp_sorted_code *code,
                          const uint32_t *payloads);
