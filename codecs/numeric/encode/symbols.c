/* One stream of symbols: its frequencies, and their entropy codes. */
#include "codecs/common/entropy/bit_writer.h"
#include "codecs/numeric/encode/encoder.h"

/* A larger table is more exact, but takes longer to build and to describe. */
static unsigned table_log(size_t count, size_t distinct) {
    enum { LARGEST_USED = 11, SYMBOLS_PER_STATE_LOG = 3 };
    unsigned affordable = bp_floor_log2(count) - SYMBOLS_PER_STATE_LOG;
    unsigned needed = BP_MAX(bp_floor_log2(distinct) + 2, BP_LEAST_ANS_LOG);
    return BP_MIN(BP_MAX(affordable, needed), LARGEST_USED);
}

/* Scales the counts to a sum of `size`. Rare symbols get 1, and the others share the rest. */
static void normalise(uint32_t *counts, size_t first, size_t end, size_t total, uint32_t size) {
    uint64_t shared_size = size, shared_total = total;
    uint32_t rare = (uint32_t)(total / size);
    for (size_t s = first; s < end; s++)
        if (counts[s] && counts[s] <= rare) {
            shared_size--;
            shared_total -= counts[s];
        }
    uint64_t scale = (shared_size << 32) / shared_total;
    uint32_t sum = 0;
    for (size_t s = first; s < end; s++) {
        uint32_t share = (uint32_t)((counts[s] * scale + (1u << 31)) >> 32);
        sum += counts[s] = counts[s] > rare ? BP_MAX(share, 1) : counts[s] > 0;
    }
    while (sum != size) {
        size_t largest = first;
        for (size_t s = first; s < end; s++)
            largest = counts[s] > counts[largest] ? s : largest;
        uint32_t most = counts[largest] / 8 + 1;
        uint32_t change = sum < size ? size - sum : -BP_MIN(sum - size, most);
        counts[largest] += change;
        sum += change;
    }
}

static void write_frequencies(bp_encoder *encoder, const uint32_t *frequencies, size_t count) {
    uint8_t bytes[4 * BP_SYMBOL_COUNT];
    bp_bit_writer writer = bp_start_writing(bytes, sizeof bytes);
    for (size_t s = 0; s < count; s++) {
        unsigned order = bp_frequency_order(s ? frequencies[s - 1] : 0);
        uint32_t code = frequencies[s] + (1u << order);
        unsigned length = bp_floor_log2(code), zeros = length - order;
        bp_put_bits(&writer, 1u << zeros, zeros + 1);
        bp_write_bits(&writer, code - (1u << length), length);
    }
    bp_put_bytes(encoder, bytes, bp_finish_writing(&writer));
}

static void build_rules(bp_ans_symbol *rules, uint16_t *next_states, const uint32_t *frequencies,
                        size_t first, size_t end, unsigned log) {
    uint8_t slots[1 << BP_MOST_ANS_LOG];
    uint32_t size = 1u << log, starts[BP_SYMBOL_COUNT], start = 0;
    for (size_t symbol = first, slot = 0; symbol < end; symbol++) {
        uint32_t frequency = frequencies[symbol];
        unsigned most_bits = log - bp_floor_log2(frequency | 1);
        rules[symbol] = (bp_ans_symbol){(most_bits << 16) - (frequency << most_bits),
                                        (int32_t)start - (int32_t)frequency};
        starts[symbol] = start;
        start += frequency;
        for (; frequency; frequency--, slot = bp_next_ans_slot(slot, size))
            slots[slot] = (uint8_t)symbol;
    }
    for (uint32_t slot = 0; slot < size; slot++)
        next_states[starts[slots[slot]]++] = (uint16_t)(size + slot);
}

void bp_write_symbols(bp_encoder *encoder, const uint8_t *symbols, size_t count) {
    uint32_t frequencies[256];
    bp_cpu.entropy.count_bytes(frequencies, symbols, count);
    size_t first = 0, end = BP_SYMBOL_COUNT, distinct = 0;
    while (!frequencies[first])
        first++;
    while (!frequencies[end - 1])
        end--;
    for (size_t s = first; s < end; s++)
        distinct += frequencies[s] != 0;
    unsigned log = distinct == 1 ? 0 : table_log(count, distinct);
    bp_put_value(encoder, log, 1);
    bp_put_value(encoder, first, 1);
    if (!log)
        return;
    normalise(frequencies, first, end, count, 1u << log);
    write_frequencies(encoder, frequencies + first, end - first);

    bp_ans_symbol rules[BP_SYMBOL_COUNT];
    uint16_t next_states[1 << BP_MOST_ANS_LOG];
    build_rules(rules, next_states, frequencies, first, end, log);
    size_t mark = encoder->scratch.used, room = (count + BP_ANS_STATES) / 8 * log + 16;
    uint8_t *codes = bp_take(&encoder->scratch, room);
    if (codes) {
        uint8_t *start =
            encoder->kernels->ans_encode(codes + room, symbols, count, rules, next_states, log);
        bp_put_varint(encoder, (size_t)(codes + room - start));
        bp_put_bytes(encoder, start, (size_t)(codes + room - start));
    }
    bp_give_back(&encoder->scratch, mark);
}
