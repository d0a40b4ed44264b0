/* The table of one class of symbols, from their frequencies. */
#include "codecs/numeric/decode/decoder.h"

#define BAD_TABLE "an entropy table is invalid"

/* Up to 32 bits. Those past the end are zeros, so the caller checks the position afterwards. */
static uint32_t get_bits(const uint8_t *bytes, size_t length, size_t *position, unsigned count) {
    size_t first = *position / 8;
    uint64_t word = 0;
    if (first + 8 <= length)
        word = bp_load64(bytes + first);
    else
        for (size_t i = first; i < length; i++)
            word |= (uint64_t)bytes[i] << 8 * (i - first);
    word >>= *position % 8;
    *position += count;
    return (uint32_t)(word & bp_low_bits(count));
}

bool bp_read_table(bp_decoder *decoder, bp_quotients *quotients, size_t index) {
    enum { PIECE = 8 };
    unsigned log = (unsigned)bp_read_value(decoder, 1);
    uint32_t symbol = (uint32_t)bp_read_value(decoder, 1);
    if (decoder->fault || log > BP_ANS_BITS)
        return bp_reject(decoder, BAD_TABLE);
    uint32_t size = 1u << log, coarseness = BP_ANS_BITS - log;
    uint32_t *table = bp_take_integers(&decoder->scratch, size + PIECE);
    if (!table)
        return false;
    const uint8_t *bytes = decoder->next;
    size_t length = (size_t)(decoder->end - bytes), position = 0;
    for (uint32_t start = 0, frequency = 0; start < size; start += frequency, symbol++) {
        size_t ahead = position;
        uint32_t prefix = get_bits(bytes, length, &ahead, BP_ANS_BITS + 1);
        if (!prefix || symbol >= (quotients->is_paired ? BP_PAIR_COUNT : BP_SYMBOL_COUNT))
            return bp_reject(decoder, BAD_TABLE);
        unsigned zeros = bp_lowest_bit(prefix), order = bp_frequency_order(frequency);
        position += zeros + 1;
        frequency =
            get_bits(bytes, length, &position, zeros + order) + (((1u << zeros) - 1) << order);
        if (frequency > size - start)
            return bp_reject(decoder, BAD_TABLE);
        uint32_t entry = bp_decoding_entry(symbol, quotients->is_paired, start << coarseness,
                                           frequency << coarseness);
        for (uint32_t *slot = table + start; slot < table + start + frequency; slot += PIECE)
            for (size_t i = 0; i < PIECE; i++)
                slot[i] = entry;
    }
    quotients->tables[index] = table;
    quotients->coarseness[index] = (uint8_t)coarseness;
    return bp_read_bytes(decoder, bp_ceil_div(position, 8));
}
