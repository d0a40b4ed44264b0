/* Decodes a block's sequences and carries them out. */
#pragma once

#include "codecs/zstd/table_read.h"

/* What lasts from one block of a frame to the next. */
typedef struct {
    zs_state states[ZS_FIELDS][ZS_MOST_STATES];
    unsigned logs[ZS_FIELDS];
    bool has_tables;
    bool may_lack_literals; /* the table of literal lengths has the length 0 */
    size_t recent[ZS_RECENT_OFFSETS];
} zs_sequence_tables;

void zs_start_sequences(zs_sequence_tables *tables);

/* Reads the tables that follow a count of sequences other than 0. Returns why they are invalid, or
 * NULL. */
const char *zs_read_sequence_tables(zs_sequence_tables *tables, zs_input *input);

/* An offset's value is 0 to 2 to name a recent offset, or else the offset plus this. */
enum { ZS_OFFSET_BIAS = 3 };

/* The literals may be read this far past their end. */
enum { ZS_LITERAL_SLACK = 64 };

typedef struct {
    uint8_t *start, *next, *end;
    uint8_t *enough; /* decoding may stop once it is past this */
} zs_output;

typedef struct {
    const uint8_t *base; /* at or before `bits`; see backward_bits.h */
    zs_input bits, literals;
    size_t count;
} zs_sequences;

/* Leaves the literals that follow the last sequence in `sequences`. Returns why the sequences are
 * invalid, or NULL. */
typedef const char *zs_sequence_loop(zs_sequence_tables *tables, zs_sequences *sequences,
                                     zs_output *output);
zs_sequence_loop zs_run_sequences_generic, zs_run_sequences_avx2;
