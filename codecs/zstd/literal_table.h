/* Builds the tables of literal_loop.h. Zstandard gives the longest codes the lowest numbers, and a
 * code is read highest bit first, so each symbol owns one stretch of a table. */
#pragma once

#include "codecs/zstd/literal_decoder.h"

/* V8 shifts slowly by a count that varies, so for WebAssembly every table has the same size. */
#if defined(BP_WASM)
enum { FIXED_TABLE_BITS = ZS_LONGEST_CODE };
#else
enum { FIXED_TABLE_BITS = 0 };
#endif

/* What to shift a window down by, to leave its index. */
BP_INLINE unsigned index_shift(const zs_literal_table *table) {
    return 64 - (FIXED_TABLE_BITS ? FIXED_TABLE_BITS : table->bits);
}

/* Gives each stretch's length to the compiler as a constant, up to that of a few vectors. */
#define FOR_SPAN(span, call)                                                                       \
    switch (span) {                                                                                \
    case 1:                                                                                        \
        call(1, 1);                                                                                \
        break;                                                                                     \
    case 2:                                                                                        \
        call(2, 2);                                                                                \
        break;                                                                                     \
    case 4:                                                                                        \
        call(4, 4);                                                                                \
        break;                                                                                     \
    case 8:                                                                                        \
        call(8, 8);                                                                                \
        break;                                                                                     \
    default:                                                                                       \
        call(span, 16);                                                                            \
    }

BP_INLINE void put_singles(zs_single *restrict to, const uint8_t *restrict symbols, size_t count,
                           unsigned length, size_t span, size_t unit) {
    for (size_t i = 0; i < count; i++)
        for (size_t done = 0; done < span; done += unit, to += unit)
            for (size_t j = 0; j < unit; j++)
                to[j] = (zs_single)(symbols[i] << 8 | length);
}

static void fill_singles(zs_single *table, unsigned bits, const zs_huffman_code *code) {
    for (unsigned length = code->longest; length >= code->shortest; length--) {
        size_t span = (size_t)1 << (bits - length), count = code->per_length[length];
#define PUT(span, unit)                                                                            \
    put_singles(table, zs_symbols_of_length(code, length), count, length, span, unit)
        FOR_SPAN(span, PUT)
#undef PUT
        table += count * span;
    }
}

BP_INLINE void put_groups(zs_group *restrict to, const zs_group *restrict rest,
                          const uint8_t *restrict symbols, size_t count, zs_group head,
                          unsigned shift, size_t span, size_t unit) {
    for (size_t i = 0; i < count; i++) {
        zs_group first = head + ((zs_group)symbols[i] << shift);
        for (size_t done = 0; done < span; done += unit, to += unit)
            for (size_t j = 0; j < unit; j++)
                to[j] = first + rest[done + j];
    }
}

/* Fills a table of `bits` bits for the literals from number `place` of a group on. A symbol's
 * stretch is that symbol plus the table of the next place for the bits that are left. `later` holds
 * those tables, the one of n entries at index n. */
static BP_NOINLINE void fill_place(zs_group *table, unsigned bits, unsigned place,
                                   const zs_group *later, const zs_huffman_code *code) {
    zs_group *end = table + ((size_t)1 << bits);
    for (unsigned length = code->shortest; length <= BP_MIN(bits, code->longest); length++) {
        size_t span = (size_t)1 << (bits - length), count = code->per_length[length];
        zs_group head = length + (1u << ZS_GROUP_COUNT_SHIFT);
        unsigned shift = ZS_GROUP_LITERALS_SHIFT + 8 * place;
        end -= count * span;
#define PUT(span, unit)                                                                            \
    put_groups(end, later + span, zs_symbols_of_length(code, length), count, head, shift, span,    \
               unit)
        FOR_SPAN(span, PUT)
#undef PUT
    }
    memset(table, 0, (size_t)(end - table) * sizeof *table);
}

static void fill_groups(zs_group *table, unsigned bits, const zs_huffman_code *code) {
    static const zs_group nothing[1 << (ZS_LONGEST_CODE - 2)];
    _Alignas(64) zs_group seconds[1 << ZS_LONGEST_CODE], thirds[1 << (ZS_LONGEST_CODE - 1)];
    for (unsigned left = 0; left + 2 * code->shortest <= bits; left++)
        fill_place(thirds + (1 << left), left, 2, nothing, code);
    for (unsigned length = code->shortest; length <= code->longest; length++)
        if (code->per_length[length])
            fill_place(seconds + (1 << (bits - length)), bits - length, 1, thirds, code);
    fill_place(table, bits, 0, seconds, code);
}

/* How often two codes in a row fit in that many bits, in 256ths, going by their lengths. */
static unsigned share_of_pairs(const zs_huffman_code *code, unsigned bits) {
    uint32_t pairs = 0, seconds = 0;
    for (unsigned second = 1; second < bits; second++) {
        seconds = 2 * seconds + code->per_length[second];
        pairs += code->per_length[bits - second] * seconds;
    }
    return pairs << 8 >> bits;
}

/* A group takes longer to write out than a single literal, and its table longer to build. Enough
 * lookups must yield several literals to pay for both. */
static void build_table(zs_literal_table *table, size_t literal_count) {
    enum { LITERALS_PER_ENTRY_LOG = 2, EVEN_SHARE = 80 };
    const zs_huffman_code *code = &table->code;
    unsigned bits = bp_floor_log2(literal_count >> LITERALS_PER_ENTRY_LOG | 1);
    unsigned least_bits = FIXED_TABLE_BITS ? FIXED_TABLE_BITS : code->longest;
    bits = BP_MAX(BP_MIN(bits, ZS_LONGEST_CODE), least_bits);
    unsigned share = share_of_pairs(code, bits);
    table->grouped = share > EVEN_SHARE && literal_count * (share - EVEN_SHARE) / 256 >> bits;
    table->bits = table->grouped ? bits : least_bits;
    if (table->grouped)
        fill_groups(table->groups, bits, code);
    else
        fill_singles(table->singles, least_bits, code);
}
