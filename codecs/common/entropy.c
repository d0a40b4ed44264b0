#include "codecs/common/entropy.h"

/* The sum of count * log2(total / count), in fixed point. */
BP_INLINE uint64_t weighted_logs(const uint32_t *counts, size_t symbol_count, uint32_t total) {
    uint64_t sum = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        sum += (uint64_t)counts[symbol] * bp_fixed_log2(counts[symbol]);
    uint64_t whole = (uint64_t)total * bp_fixed_log2(total);
    return whole - BP_MIN(sum, whole);
}

uint64_t bp_entropy_bits(const uint32_t *counts, size_t symbol_count) {
    uint32_t total = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        total += counts[symbol];
    return weighted_logs(counts, symbol_count, total) >> BP_LOG2_FRACTION_BITS;
}

uint64_t bp_estimate_huffman_bits(const uint32_t *counts, size_t symbol_count) {
    uint32_t total = 0, largest = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++) {
        total += counts[symbol];
        largest = BP_MAX(largest, counts[symbol]);
    }
    uint64_t sum = weighted_logs(counts, symbol_count, total);
    if (largest <= total / 2)
        return sum >> BP_LOG2_FRACTION_BITS;
    /* The first bit of every code tells the commonest symbol from the rest. */
    const uint32_t halves[2] = {largest, total - largest};
    return total + ((sum - BP_MIN(sum, weighted_logs(halves, 2, total))) >> BP_LOG2_FRACTION_BITS);
}
