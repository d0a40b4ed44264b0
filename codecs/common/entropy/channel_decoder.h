/* Decodes a long stretch of one prefix code, mostly literals, on several channels at once. */
#pragma once

#include "codecs/common/entropy/group_table.h"
#include "codecs/common/matching/cursor.h"

/* The tables of one code. A match is a length from `symbols`, then a distance from `distances`,
 * in at most 56 bits. */
typedef struct {
    const bp_sorted_code *sorted;
    const uint8_t *lengths;
    const uint32_t *symbols, *distances;
    unsigned symbol_root_bits, distance_root_bits;
    const bp_literal_group *groups;
    unsigned group_bits;
} bp_channel_code;

typedef struct {
    unsigned bits;   /* 0 for a stop */
    uint32_t length; /* 0 for a literal */
    uint32_t value;  /* the literal or the distance */
} bp_token;

BP_INLINE bp_token bp_read_token(const bp_channel_code *code, uint64_t bits) {
    uint32_t entry = bp_entry_for(code->symbols, code->symbol_root_bits, bits);
    if (!(entry & (BP_ENTRY_MATCH | BP_ENTRY_STOP)))
        return (bp_token){bp_entry_bits(entry), 0, bp_entry_value(entry)};
    if (entry & BP_ENTRY_STOP)
        return (bp_token){0};
    uint64_t rest = bits >> bp_entry_bits(entry);
    uint32_t distance = bp_entry_for(code->distances, code->distance_root_bits, rest);
    if (distance & BP_ENTRY_STOP)
        return (bp_token){0};
    return (bp_token){bp_entry_bits(entry) + bp_entry_bits(distance),
                      bp_entry_value(entry) + bp_entry_extra(entry, bits),
                      bp_entry_value(distance) + bp_entry_extra(distance, rest)};
}

/* Output bytes from `start` to `next` are there for matches to copy. */
typedef struct {
    uint8_t *start, *next, *end;
} bp_output;

/* Returns why the match is invalid, or NULL. */
BP_INLINE const char *bp_output_match(bp_output *output, size_t distance, size_t length) {
    bp_cursor cursor = {.out = output->next, .out_start = output->start, .out_end = output->end};
    const char *error = bp_take_match(&cursor, distance, length);
    output->next = cursor.out;
    return error;
}

/* The mean length of a code, if symbols are as common as their codes imply. */
enum { BP_MEAN_LENGTH_UNIT = 256 }; /* one bit */
unsigned bp_mean_code_length(const bp_sorted_code *code);

/* The size of literal group table that repays its set-up over that many bits of this code. */
unsigned bp_choose_group_bits(const bp_sorted_code *code, uint64_t bits);

/* Whether channels beat a plain loop on that many bits of this code. */
bool bp_channels_pay(const bp_sorted_code *code, uint64_t bits);

/* Decodes until it meets a BP_ENTRY_STOP symbol, fills the output or nears the end of the input;
 * the caller's own loop takes over from there. `expected_bits` is a guess that only affects speed.
 * Returns a bp_status. */
int bp_decode_on_channels(bp_workspace *workspace, const bp_channel_code *code,
                          bp_bit_reader *reader, bp_output *output, uint64_t expected_bits);
