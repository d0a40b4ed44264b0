/* The state of the decoder. It has no window: matches are copied within the caller's buffer. */
#pragma once

#include "codecs/brotli/format.h"
#include "codecs/codec.h"
#include "codecs/common/entropy/huffman_table.h"

/* The bits that the first level of a table resolves. */
enum { BR_SMALL_ROOT = 6, BR_COMMAND_ROOT = 10, BR_DISTANCE_ROOT = 8 };

/* The block switches of literals, commands or distances. */
typedef struct {
    unsigned type_count, type, previous_type;
    size_t left; /* symbols before the next switch */
    uint32_t type_table[BP_TABLE_SIZE(BR_MAX_TYPES + BR_SWITCH_SHORTCUTS, BR_SMALL_ROOT)];
    uint32_t length_table[BP_TABLE_SIZE(BR_BLOCK_LENGTH_CODES, BR_SMALL_ROOT)];
} br_switches;

/* How a literal picks the code of the next one. The top byte of a literal's table entry holds as
 * much of the answer as is known when the table is built, which shortens the chain of loads. */
typedef enum {
    BR_ONE_CODE,     /* the block type alone decides */
    BR_NEXT_CODE,    /* the entry names the next code */
    BR_NEXT_CONTEXT, /* the entry holds the literal's share of the next context */
    BR_MIXED_MODES   /* the entry holds nothing, because block types differ in their modes */
} br_literal_route;

typedef struct {
    uint16_t insert_base, copy_base;
    uint8_t insert_bits, copy_bits;
    uint8_t distance_context; /* BR_DISTANCE_CONTEXTS where the distance is implicit */
    uint8_t reads_distance;
} br_command_meaning;

/* A distance is the base plus the shifted extra bits if it is new, or else plus a recent one. */
typedef struct {
    int32_t base;
    uint8_t age, is_new;
} br_distance_meaning;

typedef struct {
    /* Constants, made on first use. */
    bool prepared;
    br_context_table contexts[BR_MODE_COUNT];
    br_command_meaning commands[BR_COMMANDS];
    uint32_t implicit_distance_table[1 << BR_DISTANCE_ROOT];

    /* The stream. */
    bp_workspace *workspace;
    bp_bit_reader reader;
    uint8_t *start, *out, *end;
    size_t announced; /* the sum of the lengths in the meta-block headers so far */
    size_t window;
    br_recent recent;

    /* The meta-block. */
    br_switches literal_switches, command_switches, distance_switches;
    unsigned postfix_bits, literal_root, literal_code_count;
    br_distance_meaning distances[BR_MAX_DISTANCE_SYMBOLS];
    uint8_t modes[BR_MAX_TYPES];
    uint8_t literal_map[BR_MAX_TYPES * BR_LITERAL_CONTEXTS];
    uint8_t distance_map[BR_MAX_TYPES * BR_DISTANCE_CONTEXTS];
    /* The first levels of all literal codes lie back to back, so that they share the cache well.
     * Each has twice its size in `literal_overflow` for its second levels. */
    const uint32_t *literal_tables, *literal_overflow;
    const uint32_t *command_tables[BR_MAX_TYPES], *distance_tables[BR_MAX_TYPES];
    const uint8_t *literal_lengths; /* BR_LITERALS for each code */
    br_literal_route tagged_route;

    /* The current block types. */
    br_literal_route route;
    const br_context_table *context_table;
    const uint32_t *literal_table_of[BR_LITERAL_CONTEXTS];
    const uint32_t *distance_table_of[BR_DISTANCE_CONTEXTS + 1];
} br_decoder;

/* bp_read_bits for the fields of headers, which are too many to inline it for each. */
uint32_t br_read_field(bp_bit_reader *reader, unsigned count);

/* Reads the header of a compressed meta-block of `length` bytes. Returns a bp_status. */
int br_read_codes(br_decoder *decoder, size_t length);

/* Each reads a block switch from decoder->reader. The last leaves it refilled. */
void br_switch_literals(br_decoder *decoder);
void br_switch_commands(br_decoder *decoder);
void br_switch_distances(br_decoder *decoder);

/* Decodes the commands of a meta-block. Returns a bp_status. */
typedef int br_command_decoder(br_decoder *decoder, size_t length);
br_command_decoder br_decode_commands_generic, br_decode_commands_avx2;

/* As bp_brotli_decode_unsized; with `is_sized`, any length but dst_length is a fault. */
int64_t br_decode(bp_workspace *workspace, const bp_stream *stream, bool is_sized);
