/* Two-level decode tables. The next `root_bits` of input index the first level, which stays in L1;
 * the rare longer codes go on to a second level.
 *
 * An entry is 32 bits:  0-7   bits to drop: the code's length, plus the payload's extra bits
 *                       8-11  the code's length
 *                       12-14 flags that the payload may set
 *                       15    a link to the second level; bp_entry_for never returns one
 *                       16-31 the symbol, or the payload's value */
#pragma once

#include "codecs/common/entropy/bit_reader.h"
#include "codecs/common/entropy/huffman_code.h"

enum { BP_ENTRY_LINK = 1 << 15 };

/* The most entries that a table can need. */
#define BP_TABLE_SIZE(symbol_count, root_bits)                                                     \
    ((1 << (root_bits)) + (symbol_count) + (2 << (BP_MAX_CODE_LENGTH - (root_bits))))

/* What a symbol stands for: a base value, and how many extra bits follow its code. */
#define BP_PAYLOAD(value, extra_bits) ((uint32_t)(value) << 16 | (extra_bits))

/* The used symbols in the order of their codes. */
typedef struct {
    uint16_t first[BP_MAX_CODE_LENGTH + 2]; /* where the symbols of each length begin */
    unsigned used, shortest, longest;
    uint16_t symbols[BP_MAX_SYMBOLS];
} bp_sorted_code;

typedef enum { BP_CODE_COMPLETE, BP_CODE_INCOMPLETE, BP_CODE_OVERSUBSCRIBED } bp_code_shape;

/* Lengths must not exceed BP_MAX_CODE_LENGTH. */
bp_code_shape bp_sort_code(bp_sorted_code *code, const uint8_t *lengths, size_t symbol_count);

/* Builds the table of a complete code, and returns how many entries it took. `payloads` has one
 * item for each symbol; with NULL, entries hold the symbols themselves. */
size_t bp_fill_decode_table(uint32_t *table, unsigned root_bits, const bp_sorted_code *code,
                            const uint32_t *payloads);

/* Both steps. Returns 0 unless the code is complete. */
size_t bp_build_decode_table(uint32_t *table, unsigned root_bits, const uint8_t *lengths,
                             size_t symbol_count, const uint32_t *payloads);

/* The table of a code whose only symbol takes no bits. Returns how many entries it took. */
size_t bp_build_constant_table(uint32_t *table, unsigned root_bits, uint32_t payload);

BP_INLINE unsigned bp_entry_bits(uint32_t entry) {
    return entry & 255;
}
BP_INLINE unsigned bp_entry_code_length(uint32_t entry) {
    return entry >> 8 & 15;
}
BP_INLINE unsigned bp_entry_value(uint32_t entry) {
    return entry >> 16;
}

/* The extra bits of an entry that was looked up with `bits`. */
BP_INLINE uint32_t bp_entry_extra(uint32_t entry, uint64_t bits) {
    return (uint32_t)(bp_low_bits(bits, bp_entry_bits(entry)) >> bp_entry_code_length(entry));
}

/* In a link, the value is the second level's offset and the code length is its index width. */
BP_INLINE uint32_t bp_follow_link(const uint32_t *table, unsigned root_bits, uint32_t link,
                                  uint64_t bits) {
    return table[bp_entry_value(link) + bp_low_bits(bits >> root_bits, bp_entry_code_length(link))];
}

BP_INLINE uint32_t bp_entry_for(const uint32_t *table, unsigned root_bits, uint64_t bits) {
    uint32_t entry = table[bp_low_bits(bits, root_bits)];
    if (BP_UNLIKELY(entry & BP_ENTRY_LINK))
        entry = bp_follow_link(table, root_bits, entry, bits);
    return entry;
}

/* For tables without extra bits. The reader must have as many bits as the longest code. */
BP_INLINE unsigned bp_take_symbol(bp_bit_reader *reader, const uint32_t *table,
                                  unsigned root_bits) {
    uint32_t entry = bp_entry_for(table, root_bits, reader->bits);
    bp_drop_bits(reader, bp_entry_bits(entry));
    return bp_entry_value(entry);
}
