/* The table of one class of symbols, from their counts. */
#include "codecs/common/entropy/bit_writer.h"
#include "codecs/numeric/encode/encoder.h"

/* A larger table is more exact, but takes longer to describe and crowds the cache. */
static unsigned table_log(size_t count, size_t distinct) {
    enum { LARGEST_USED = 11, SYMBOLS_PER_STATE_LOG = 3 };
    unsigned affordable = bp_floor_log2(count) - SYMBOLS_PER_STATE_LOG;
    unsigned needed = bp_floor_log2(distinct) + 2;
    return BP_MIN(BP_MAX(affordable, needed), LARGEST_USED);
}

/* Scales the counts to a sum of `size`. Rare symbols get 1, and the others share the rest. */
static void normalise(uint32_t *counts, size_t first, size_t end, size_t total, uint32_t size) {
    uint64_t shared_size = size, shared_total = total;
    uint32_t rare = (uint32_t)((total - 1) / size);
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
    uint8_t bytes[4 * BP_PAIR_COUNT];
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

void bp_write_table(bp_encoder *encoder, uint32_t *entries, const uint8_t *symbols, size_t count) {
    uint32_t frequencies[256];
    bp_cpu.entropy.count_bytes(frequencies, symbols, count);
    size_t first = 0, end = BP_PAIR_COUNT, distinct = 0;
    while (!frequencies[first])
        first++;
    while (!frequencies[end - 1])
        end--;
    for (size_t s = first; s < end; s++)
        distinct += frequencies[s] != 0;
    unsigned log = distinct == 1 ? 0 : table_log(count, distinct);
    bp_put_value(encoder, log, 1);
    bp_put_value(encoder, first, 1);
    normalise(frequencies, first, end, count, 1u << log);
    write_frequencies(encoder, frequencies + first, end - first);
    for (uint32_t start = 0, frequency; first < end; start += frequency, first++) {
        frequency = frequencies[first] << (BP_ANS_BITS - log);
        entries[first] = bp_encoding_entry(start, frequency);
    }
}
