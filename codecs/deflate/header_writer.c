/* The header of a dynamic block: code lengths, run-length coded under a code of their own. */
#include "codecs/common/entropy/huffman_code.h"
#include "codecs/deflate/block_writer.h"

static size_t used_prefix(const uint8_t *lengths, size_t count, size_t least) {
    while (count > least && !lengths[count - 1])
        count--;
    return count;
}

static size_t most_repeats(unsigned symbol) {
    return deflate_repeats[symbol].least + (1u << deflate_repeats[symbol].extra_bits) - 1;
}

void bp_plan_deflate_header(deflate_header *header, const uint8_t lengths[DEFLATE_ALL_CODES]) {
    header->symbols = used_prefix(lengths, DEFLATE_SYMBOLS, DEFLATE_FIRST_LENGTH);
    header->distances = used_prefix(lengths + DEFLATE_SYMBOL_CODES, DEFLATE_DISTANCES, 1);
    size_t total = header->symbols + header->distances, count = 0;
    /* Impossible lengths on both sides end every run. */
    uint8_t padded[1 + DEFLATE_ALL_CODES + 4], *joined = padded + 1;
    memset(padded, 255, sizeof padded);
    memcpy(joined, lengths, header->symbols);
    memcpy(joined + header->symbols, lengths + DEFLATE_SYMBOL_CODES, header->distances);

    uint32_t counts[DEFLATE_HEADER_SYMBOLS] = {0};
    header->bits = 2 * DEFLATE_COUNT_BITS + DEFLATE_HEADER_COUNT_BITS;
    for (const uint8_t *at = joined; at < joined + total;) {
        unsigned symbol = *at;
        size_t run = 1;
        bool three_alike = (bp_load32(at) & 0xFFFFFF) == symbol * 0x010101;
        if (three_alike & (!symbol | (at[-1] == symbol))) {
            size_t most = most_repeats(symbol ? DEFLATE_REPEAT_LAST : DEFLATE_MANY_ZEROS);
            while (run < most && at[run] == symbol)
                run++;
            symbol = symbol                                  ? DEFLATE_REPEAT_LAST
                     : run > most_repeats(DEFLATE_FEW_ZEROS) ? DEFLATE_MANY_ZEROS
                                                             : DEFLATE_FEW_ZEROS;
            header->bits += deflate_repeats[symbol].extra_bits;
        }
        header->items[count].symbol = (uint8_t)symbol;
        header->items[count++].extra = run > 1 ? (uint8_t)(run - deflate_repeats[symbol].least) : 0;
        counts[symbol]++;
        at += run;
    }
    header->item_count = count;

    /* There are always two kinds of item at least, so this code is complete. */
    bp_choose_code_lengths(header->lengths, counts, DEFLATE_HEADER_SYMBOLS,
                           DEFLATE_HEADER_CODE_LIMIT);
    header->header_symbols = DEFLATE_HEADER_SYMBOLS;
    while (header->header_symbols > DEFLATE_FEWEST_HEADER_SYMBOLS &&
           !header->lengths[deflate_header_order[header->header_symbols - 1]])
        header->header_symbols--;
    header->bits += DEFLATE_HEADER_LENGTH_BITS * header->header_symbols +
                    bp_coded_bits(counts, header->lengths, DEFLATE_HEADER_SYMBOLS);
}

void bp_write_deflate_header(bp_bit_writer *target, const deflate_header *header) {
    bp_bit_writer writer = *target;
    bp_put_bits(&writer, header->symbols - DEFLATE_FIRST_LENGTH, DEFLATE_COUNT_BITS);
    bp_put_bits(&writer, header->distances - 1, DEFLATE_COUNT_BITS);
    bp_write_bits(&writer, header->header_symbols - DEFLATE_FEWEST_HEADER_SYMBOLS,
                  DEFLATE_HEADER_COUNT_BITS);
    for (size_t i = 0; i < header->header_symbols; i++)
        bp_write_bits(&writer, header->lengths[deflate_header_order[i]],
                      DEFLATE_HEADER_LENGTH_BITS);
    uint16_t codes[DEFLATE_HEADER_SYMBOLS];
    bp_assign_codes(codes, header->lengths, DEFLATE_HEADER_SYMBOLS);
    for (size_t i = 0; i < header->item_count; i++) {
        unsigned symbol = header->items[i].symbol, length = header->lengths[symbol];
        bp_write_bits(&writer, codes[symbol] | (unsigned)header->items[i].extra << length,
                      length + deflate_repeats[symbol].extra_bits);
    }
    *target = writer;
}
