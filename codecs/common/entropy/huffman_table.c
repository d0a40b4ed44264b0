/* A table for n + 1 bits is two copies of the table for n bits plus the codes of length n + 1, so
 * each symbol is stored once and wide copies do the rest. */
#include "codecs/common/entropy/huffman_table.h"

bp_code_shape bp_sort_code(bp_sorted_code *code, const uint8_t *lengths, size_t symbol_count) {
    /* Listing the used symbols first spares the counters long chains of increments for length 0. */
    uint16_t used_symbols[BP_MAX_SYMBOLS + 1];
    size_t used = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++) {
        used_symbols[used] = (uint16_t)symbol;
        used += lengths[symbol] != 0;
    }
    uint32_t places[BP_MAX_CODE_LENGTH + 1] = {0};
    for (size_t i = 0; i < used; i++)
        places[lengths[used_symbols[i]]]++;

    uint32_t space = 0, place = 0, longest = 0;
    code->first[0] = 0;
    for (unsigned length = 1; length <= BP_MAX_CODE_LENGTH; length++) {
        uint32_t count = places[length];
        space = space * 2 + count;
        longest = count ? length : longest;
        code->first[length] = (uint16_t)place;
        places[length] = place;
        place += count;
    }
    code->first[BP_MAX_CODE_LENGTH + 1] = (uint16_t)used;
    code->used = (unsigned)used;
    code->longest = longest;
    for (size_t i = 0; i < used; i++)
        code->symbols[places[lengths[used_symbols[i]]]++] = used_symbols[i];
    code->shortest = used ? lengths[code->symbols[0]] : 0;
    if (space == 1u << BP_MAX_CODE_LENGTH)
        return BP_CODE_COMPLETE;
    return space < 1u << BP_MAX_CODE_LENGTH ? BP_CODE_INCOMPLETE : BP_CODE_OVERSUBSCRIBED;
}

BP_INLINE uint32_t make_entry(const uint32_t *payloads, unsigned symbol, unsigned length) {
    return (payloads ? payloads[symbol] : BP_PAYLOAD(symbol, 0)) + length * 0x101;
}

/* The index width of the second level whose first code is the sorted code's symbol `index`. */
static unsigned second_level_bits(const bp_sorted_code *code, unsigned root_bits, unsigned length,
                                  unsigned index) {
    unsigned filled = code->first[length + 1] - index;
    while (filled < 1u << (length - root_bits)) {
        length++;
        filled = filled * 2 + code->first[length + 1] - code->first[length];
    }
    return length - root_bits;
}

size_t bp_fill_decode_table(uint32_t *table, unsigned root_bits, const bp_sorted_code *code,
                            const uint32_t *payloads) {
    unsigned word = 0, length = 1, index = 0;
    for (; length <= root_bits; length++, word *= 2) {
        size_t half = (size_t)1 << (length - 1);
        if (index)
            memcpy(table + half, table, half * sizeof *table);
        for (; index < code->first[length + 1]; index++, word++)
            table[bp_reverse_code(word, length)] =
                make_entry(payloads, code->symbols[index], length);
    }

    size_t size = (size_t)1 << root_bits, start = 0;
    for (; length <= code->longest; length++, word *= 2) {
        unsigned tail_bits = length - root_bits;
        for (; index < code->first[length + 1]; index++, word++) {
            unsigned reversed = bp_reverse_code(word, length);
            if (bp_low_bits(word, tail_bits) == 0) {
                unsigned width = second_level_bits(code, root_bits, length, index);
                start = size;
                size += (size_t)1 << width;
                table[reversed] = (uint32_t)start << 16 | BP_ENTRY_LINK | width << 8;
            }
            uint32_t entry = make_entry(payloads, code->symbols[index], length);
            for (size_t i = start + (reversed >> root_bits); i < size; i += (size_t)1 << tail_bits)
                table[i] = entry;
        }
    }
    return size;
}

size_t bp_build_decode_table(uint32_t *table, unsigned root_bits, const uint8_t *lengths,
                             size_t symbol_count, const uint32_t *payloads) {
    bp_sorted_code code;
    if (bp_sort_code(&code, lengths, symbol_count) != BP_CODE_COMPLETE)
        return 0;
    return bp_fill_decode_table(table, root_bits, &code, payloads);
}

size_t bp_build_constant_table(uint32_t *table, unsigned root_bits, uint32_t payload) {
    size_t size = (size_t)1 << root_bits;
    for (size_t i = 0; i < size; i++)
        table[i] = payload;
    return size;
}
