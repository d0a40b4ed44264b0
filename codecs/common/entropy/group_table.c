/* The table grows by doubling, as in huffman_table.c. After each doubling the only entries to
 * change are the groups that take exactly the new number of bits, and each of those is a shorter
 * group plus one symbol. So a group is stored once, and wide copies do the rest. */
#include "codecs/common/entropy/group_table.h"

/* The symbols that fit a group, by length, each with its reversed code. */
typedef struct {
    uint16_t first[BP_LITERAL_GROUP_BITS + 2];
    struct {
        uint16_t symbol, code;
    } items[256];
} symbol_list;

static void list_symbols(symbol_list *literals, symbol_list *matches, unsigned bits,
                         const bp_sorted_code *code, const uint32_t *payloads) {
    uint16_t literal_count = 0, match_count = 0;
    unsigned word = 0, index = 0;
    literals->first[1] = matches->first[1] = 0;
    for (unsigned length = 1; length <= bits; length++, word *= 2) {
        for (; index < code->first[length + 1]; index++, word++) {
            uint16_t symbol = code->symbols[index];
            uint16_t reversed = (uint16_t)bp_reverse_code(word, length);
            if (symbol < 256) {
                literals->items[literal_count].symbol = symbol;
                literals->items[literal_count++].code = reversed;
            } else if (payloads && payloads[symbol] & BP_ENTRY_MATCH) {
                matches->items[match_count].symbol = symbol;
                matches->items[match_count++].code = reversed;
            }
        }
        literals->first[length + 1] = literal_count;
        matches->first[length + 1] = match_count;
    }
}

BP_INLINE uint64_t match_part(uint32_t payload, unsigned length, unsigned group_bits) {
    return length + bp_entry_bits(payload) + (group_bits << BP_MIXED_EXTRA_START) +
           ((uint64_t)(bp_entry_value(payload) - BP_SHORTEST_MATCH) << BP_MIXED_LENGTH);
}

/* Where the two kinds of group differ. While a group can take another symbol, it keeps its own
 * index in bits that it does not use yet. */
typedef struct {
    size_t entry_size;
    unsigned most_literals, count_shift, literal_shift, index_shift;
} group_layout;

BP_INLINE void store_group(void *table, group_layout layout, size_t index, uint64_t group) {
    if (layout.entry_size == sizeof(bp_literal_group))
        ((bp_literal_group *)table)[index] = (bp_literal_group)group;
    else
        ((bp_mixed_group *)table)[index] = group;
}

BP_INLINE void fill_groups(void *table, group_layout layout, unsigned bits,
                           const bp_sorted_code *code, const uint32_t *payloads) {
    symbol_list literals, matches;
    list_symbols(&literals, &matches, bits, code, payloads);
    /* The groups that can take another symbol, by their bits: inner nodes of a binary tree. */
    uint64_t open[1 << BP_LITERAL_GROUP_BITS];
    size_t first_open[BP_LITERAL_GROUP_BITS + 2] = {0, 1}, open_count = 1;
    open[0] = 0;
    store_group(table, layout, 0, 0);

    for (unsigned total = 1; total <= bits; total++) {
        size_t half = layout.entry_size << (total - 1);
        memcpy((uint8_t *)table + half, table, half);
        bool room_for_more = total + code->shortest <= bits;
        for (unsigned length = code->shortest; length <= total; length++) {
            unsigned before = total - length;
            size_t first = literals.first[length], end = literals.first[length + 1];
            size_t first_match = matches.first[length], end_match = matches.first[length + 1];
            if (first == end && first_match == end_match)
                continue;
            for (size_t i = first_open[before]; i < first_open[before + 1]; i++) {
                uint64_t prefix_index = (uint16_t)(open[i] >> layout.index_shift);
                uint64_t prefix = open[i] ^ prefix_index << layout.index_shift;
                uint64_t grown = prefix + (1u << layout.count_shift) + length;
                unsigned count = prefix >> layout.count_shift & 3;
                unsigned shift = layout.literal_shift + 8 * count;
                bool stays_open = room_for_more && count + 1 < layout.most_literals;
                for (size_t j = first; j < end; j++) {
                    uint64_t index = prefix_index | (uint64_t)literals.items[j].code << before;
                    uint64_t group = grown | (uint64_t)literals.items[j].symbol << shift;
                    store_group(table, layout, index, group);
                    if (stays_open)
                        open[open_count++] = group | index << layout.index_shift;
                }
                for (size_t j = first_match; payloads && j < end_match; j++)
                    store_group(
                        table, layout, prefix_index | (size_t)matches.items[j].code << before,
                        prefix + match_part(payloads[matches.items[j].symbol], length, total));
            }
        }
        first_open[total + 1] = open_count;
    }
}

void bp_fill_literal_groups(bp_literal_group *table, unsigned bits, const bp_sorted_code *code) {
    const group_layout layout = {.entry_size = sizeof *table,
                                 .most_literals = BP_LITERAL_GROUP_SIZE,
                                 .count_shift = 6,
                                 .literal_shift = 8,
                                 .index_shift = 32};
    fill_groups(table, layout, bits, code, NULL);
}

void bp_fill_mixed_groups(bp_mixed_group *table, unsigned bits, const bp_sorted_code *code,
                          const uint32_t *payloads) {
    const group_layout layout = {.entry_size = sizeof *table,
                                 .most_literals = BP_MIXED_GROUP_SIZE,
                                 .count_shift = BP_MIXED_COUNT,
                                 .literal_shift = BP_MIXED_LITERALS,
                                 .index_shift = BP_MIXED_EXTRA_START};
    fill_groups(table, layout, bits, code, payloads);
}
