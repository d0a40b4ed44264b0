/* The header of a dynamic block: code lengths, run-length coded under a code of their own. */
#include "codecs/deflate/inflate.h"

const char *bp_read_deflate_header(bp_bit_reader *source, uint8_t lengths[DEFLATE_ALL_CODES]) {
    bp_bit_reader reader = *source;
    size_t symbols = DEFLATE_FIRST_LENGTH + bp_read_bits(&reader, DEFLATE_COUNT_BITS);
    size_t distances = 1 + bp_read_bits(&reader, DEFLATE_COUNT_BITS), total = symbols + distances;
    size_t header_symbols =
        DEFLATE_FEWEST_HEADER_SYMBOLS + bp_read_bits(&reader, DEFLATE_HEADER_COUNT_BITS);
    uint8_t header_lengths[DEFLATE_HEADER_SYMBOLS] = {0};
    for (size_t i = 0; i < header_symbols; i++)
        header_lengths[deflate_header_order[i]] =
            (uint8_t)bp_read_bits(&reader, DEFLATE_HEADER_LENGTH_BITS);
    *source = reader;
    if (symbols > DEFLATE_SYMBOLS || distances > DEFLATE_DISTANCES)
        return "a block header has too many codes";
    uint32_t table[1 << DEFLATE_HEADER_CODE_LIMIT];
    if (!bp_build_decode_table(table, DEFLATE_HEADER_CODE_LIMIT, header_lengths,
                               DEFLATE_HEADER_SYMBOLS, NULL))
        return "the code of a block header is over-subscribed or incomplete";

    /* A repeat may cross from one alphabet to the other, or pass the end. */
    uint8_t joined[DEFLATE_ALL_CODES + DEFLATE_MOST_REPEATS] = {0};
    size_t count = 0;
    while (count < total) {
        if (reader.count < 2 * DEFLATE_HEADER_CODE_LIMIT)
            bp_refill(&reader);
        unsigned symbol = bp_take_symbol(&reader, table, DEFLATE_HEADER_CODE_LIMIT);
        if (symbol < DEFLATE_REPEAT_LAST) {
            joined[count++] = (uint8_t)symbol;
            continue;
        }
        size_t repeats = deflate_repeats[symbol].least +
                         bp_take_bits(&reader, deflate_repeats[symbol].extra_bits);
        if (symbol == DEFLATE_REPEAT_LAST) {
            if (!count)
                return "a block header repeats a code length before the first";
            memset(joined + count, joined[count - 1], repeats);
        }
        count += repeats;
    }
    *source = reader;
    if (count > total)
        return "a block header repeats a code length past the last";
    if (!joined[DEFLATE_END_OF_BLOCK])
        return "a block has no code for its end";
    memset(lengths, 0, DEFLATE_ALL_CODES);
    memcpy(lengths, joined, symbols);
    memcpy(lengths + DEFLATE_SYMBOL_CODES, joined + symbols, distances);
    return NULL;
}
