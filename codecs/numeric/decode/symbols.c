/* One stream of symbols: its frequencies, and their entropy codes. */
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

/* Returns the symbol after the last, or 0. */
static size_t read_frequencies(bp_decoder *decoder, uint32_t *frequencies, size_t symbol,
                               uint32_t total) {
    const uint8_t *bytes = decoder->next;
    size_t length = (size_t)(decoder->end - bytes), position = 0;
    for (uint32_t before = 0; total; symbol++) {
        size_t ahead = position;
        uint32_t prefix = get_bits(bytes, length, &ahead, BP_MOST_ANS_LOG + 1);
        if (!prefix || symbol >= BP_SYMBOL_COUNT)
            return bp_reject(decoder, BAD_TABLE);
        unsigned zeros = bp_lowest_bit(prefix), order = bp_frequency_order(before);
        position += zeros + 1;
        before = get_bits(bytes, length, &position, zeros + order) + (((1u << zeros) - 1) << order);
        if (before > total)
            return bp_reject(decoder, BAD_TABLE);
        total -= frequencies[symbol] = before;
    }
    return bp_read_bytes(decoder, bp_ceil_div(position, 8)) ? symbol : 0;
}

static void build_table(uint32_t *table, uint32_t *frequencies, size_t first, size_t end,
                        unsigned log) {
    size_t size = (size_t)1 << log, slot = 0;
    for (size_t symbol = first; symbol < end; symbol++)
        for (uint32_t left = frequencies[symbol]; left; left--) {
            table[slot] = (uint32_t)symbol;
            slot = bp_next_ans_slot(slot, size);
        }
    for (slot = 0; slot < size; slot++) {
        uint32_t symbol = table[slot], rank = frequencies[symbol]++;
        uint32_t bit_count = log - bp_floor_log2(rank);
        table[slot] = ((rank << bit_count) - (uint32_t)size) << 16 | symbol << 8 | bit_count;
    }
}

static bool decode_symbols(bp_decoder *decoder, uint8_t *symbols, size_t count,
                           const uint32_t *table, unsigned log) {
    size_t length = bp_read_size(decoder, 1, 2 * count + 16, "an entropy stream has a wrong size");
    const uint8_t *bytes = bp_read_bytes(decoder, length);
    if (!bytes || !bytes[0])
        return bp_reject(decoder, "an entropy stream has no start mark");
    size_t position = bp_lowest_bit(bytes[0]) + 1;
    uint32_t states[BP_ANS_STATES], left_over = 0;
    for (size_t s = 0; s < BP_ANS_STATES; s++)
        states[s] = get_bits(bytes, length, &position, log);
    size_t done =
        decoder->kernels->ans_decode(symbols, count, table, states, bytes, length, &position);

    /* The kernel goes on in a copy of the last bytes, which has room for it to read ahead. */
    uint8_t last_bytes[64] = {0};
    size_t first = BP_MIN(position / 8, length);
    memcpy(last_bytes, bytes + first, BP_MIN(length - first, sizeof last_bytes));
    position -= 8 * first;
    done += decoder->kernels->ans_decode(symbols + done, count - done, table, states, last_bytes,
                                         sizeof last_bytes, &position);
    for (size_t s = 0; s < BP_ANS_STATES; s++)
        left_over |= states[s];
    if (done < count || position != 8 * (length - first) || left_over)
        return bp_reject(decoder, "an entropy stream does not end where it should");
    return true;
}

bool bp_read_symbols(bp_decoder *decoder, uint8_t *symbols, size_t count) {
    unsigned log = (unsigned)bp_read_value(decoder, 1);
    size_t first = (size_t)bp_read_value(decoder, 1);
    if (decoder->fault || first >= BP_SYMBOL_COUNT ||
        (log && (log < BP_LEAST_ANS_LOG || log > BP_MOST_ANS_LOG)))
        return bp_reject(decoder, BAD_TABLE);
    if (!log) {
        memset(symbols, (int)first, count);
        return true;
    }
    uint32_t frequencies[BP_SYMBOL_COUNT];
    size_t end = read_frequencies(decoder, frequencies, first, 1u << log);
    size_t mark = decoder->scratch.used;
    uint32_t *table = bp_take_integers(&decoder->scratch, (size_t)1 << log);
    if (!end || !table)
        return false;
    build_table(table, frequencies, first, end, log);
    bool succeeded = decode_symbols(decoder, symbols, count, table, log);
    bp_give_back(&decoder->scratch, mark);
    return succeeded;
}
