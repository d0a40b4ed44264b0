/* Writes blocks. The writer stays on a byte boundary between them. */
#pragma once

#include "codecs/zstd/table_write.h"

/* At least one literal, and then the last of them `repeats` more times. */
typedef struct {
    uint32_t literal_count, repeats;
} zs_run;

/* At most ZS_MAX_BLOCK bytes of `source`, taken apart. Literals may follow the last run, and there
 * are fewer than ZS_THREE_BYTE_COUNT runs. */
typedef struct {
    const uint8_t *source, *literals;
    size_t length, literal_count;
    const zs_run *runs;
    size_t run_count;
} zs_block;

/* How the literals of some blocks are to be stored. */
typedef struct {
    zs_literals_type type;
    uint64_t bits, count; /* about the size of that many of them */
    zs_huffman_encoder code;
} zs_literal_coding;

/* Every literal that occurs must have a count. Huffman coding must save `min_saving` 256ths. */
void zs_choose_literal_coding(zs_literal_coding *coding, const uint32_t counts[256],
                              unsigned min_saving);

typedef struct {
    zs_table_mode mode;
    zs_distribution distribution;
    zs_fse_encoder encoder;
} zs_field_coding;

/* How the runs of some blocks are to be stored. */
typedef struct {
    bool is_described; /* by an earlier block */
    zs_field_coding literal_lengths, match_lengths;
} zs_run_coding;

void zs_choose_run_coding(zs_run_coding *coding, const zs_run *runs, size_t count);

/* Stores any length in raw blocks, or in run blocks if it is one byte repeated. */
void zs_write_plain(bp_bit_writer *writer, zs_block_type type, const uint8_t *source, size_t length,
                    bool is_last);

/* Writes the block compressed, or raw if that is no longer. The codings note what they have
 * described, so that later blocks refer to it. */
void zs_write_block(bp_bit_writer *writer, const zs_block *block, zs_literal_coding *literals,
                    zs_run_coding *runs, bool is_last);

/* The bit stream of one or more runs. */
typedef void zs_run_writer(bp_bit_writer *writer, const zs_run_coding *coding, const zs_run *runs,
                           size_t count);
zs_run_writer zs_write_runs_generic, zs_write_runs_avx2;

BP_INLINE unsigned zs_literal_length_symbol(uint32_t length) {
    static const uint8_t of_short[64] = {0,
                                         1,
                                         2,
                                         3,
                                         4,
                                         5,
                                         6,
                                         7,
                                         8,
                                         9,
                                         10,
                                         11,
                                         12,
                                         13,
                                         14,
                                         15,
                                         16,
                                         16,
                                         17,
                                         17,
                                         18,
                                         18,
                                         19,
                                         19,
                                         [24 ... 27] = 20,
                                         [28 ... 31] = 21,
                                         [32 ... 39] = 22,
                                         [40 ... 47] = 23,
                                         [48 ... 63] = 24};
    /* From 64 on there is a symbol for each power of two. */
    return of_short[BP_MIN(length, 63)] + bp_floor_log2(length >> 5 | 1);
}

/* Takes the length less ZS_SHORTEST_MATCH. */
BP_INLINE unsigned zs_match_length_symbol(uint32_t excess) {
    static const uint8_t of_short[128] = {0,
                                          1,
                                          2,
                                          3,
                                          4,
                                          5,
                                          6,
                                          7,
                                          8,
                                          9,
                                          10,
                                          11,
                                          12,
                                          13,
                                          14,
                                          15,
                                          16,
                                          17,
                                          18,
                                          19,
                                          20,
                                          21,
                                          22,
                                          23,
                                          24,
                                          25,
                                          26,
                                          27,
                                          28,
                                          29,
                                          30,
                                          31,
                                          32,
                                          32,
                                          33,
                                          33,
                                          34,
                                          34,
                                          35,
                                          35,
                                          [40 ... 43] = 36,
                                          [44 ... 47] = 37,
                                          [48 ... 55] = 38,
                                          [56 ... 63] = 39,
                                          [64 ... 79] = 40,
                                          [80 ... 95] = 41,
                                          [96 ... 127] = 42};
    /* From 128 on there is a symbol for each power of two. */
    return of_short[BP_MIN(excess, 127)] + bp_floor_log2(excess >> 6 | 1);
}
