/* The constants of the Zstandard format (RFC 8878).
 *
 * A frame is a header and blocks. A compressed block holds Huffman-coded literals, then sequences.
 * A sequence copies some literals and then a match. Each of its three fields is a symbol, coded by
 * finite state entropy (FSE), followed by extra bits. */
#pragma once

#include "native/platform/portable.h"

#define ZS_MAGIC 0xFD2FB528u

/* The flags in the byte after the magic number. Its top two bits give the content size's width. */
enum {
    ZS_HAS_DICTIONARY = 0x03,
    ZS_HAS_CHECKSUM = 0x04,
    ZS_RESERVED_FLAG = 0x08,
    ZS_SINGLE_SEGMENT = 0x20,
    ZS_TWO_BYTE_SIZE_BIAS = 256,
    ZS_LEAST_WINDOW_LOG = 10
};

enum { ZS_BLOCK_HEADER = 3, ZS_MAX_BLOCK_LOG = 17, ZS_MAX_BLOCK = 1 << ZS_MAX_BLOCK_LOG };

typedef enum { ZS_RAW_BLOCK, ZS_RUN_BLOCK, ZS_COMPRESSED_BLOCK } zs_block_type;

typedef enum {
    ZS_RAW_LITERALS,
    ZS_RUN_LITERALS,
    ZS_HUFFMAN_LITERALS,
    ZS_SAME_CODE_LITERALS /* under the last Huffman code */
} zs_literals_type;

enum {
    ZS_LONGEST_CODE = 11,
    ZS_STREAMS = 4,
    ZS_JUMP_TABLE = 2 * (ZS_STREAMS - 1), /* the lengths of all streams but the last */
    ZS_FEWEST_IN_STREAMS = 6,             /* fewer literals cannot be cut in four */
    ZS_PLAIN_WEIGHTS = 128,               /* a code's first byte, if its weights are nibbles */
    ZS_WEIGHT_TABLE_LOG = 6
};

/* The fields of a sequence, in the order of their tables. */
typedef enum { ZS_LITERAL_LENGTH, ZS_OFFSET, ZS_MATCH_LENGTH, ZS_FIELDS } zs_field;

typedef enum { ZS_PREDEFINED_TABLE, ZS_ONE_SYMBOL, ZS_OWN_TABLE, ZS_SAME_TABLE } zs_table_mode;

enum {
    ZS_SHORTEST_MATCH = 3,
    ZS_RECENT_OFFSETS = 3,
    ZS_TWO_BYTE_COUNT = 128,     /* the fewest sequences whose count takes two bytes */
    ZS_THREE_BYTE_COUNT = 0x7F00 /* and three */
};

enum {
    ZS_MOST_SYMBOLS = 53,
    ZS_LEAST_TABLE_LOG = 5,
    ZS_MOST_TABLE_LOG = 9,
    ZS_MOST_STATES = 1 << ZS_MOST_TABLE_LOG,
    ZS_RARE = -1 /* the share of a symbol that has one state, at the end of the table */
};

/* How many of an FSE table's 2^log states belong to each symbol. */
typedef struct {
    unsigned log, symbol_count;
    int16_t shares[ZS_MOST_SYMBOLS];
} zs_distribution;

typedef struct {
    unsigned symbol_count, most_log;
    uint8_t extra_bits[ZS_MOST_SYMBOLS];
    uint32_t least_value; /* that of symbol 0; each symbol begins where the one before ends */
    zs_distribution predefined;
} zs_field_format;

extern const zs_field_format zs_field_formats[ZS_FIELDS];

/* Gives each state its symbol. */
void zs_spread_symbols(uint8_t symbols[ZS_MOST_STATES], const zs_distribution *distribution);

BP_INLINE unsigned zs_state_count(int share) {
    return share == ZS_RARE ? 1 : (unsigned)share;
}
