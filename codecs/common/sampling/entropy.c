#include "codecs/common/sampling/entropy.h"

/* The sum of count * log2(total / count), in fixed point. */
BP_INLINE uint64_t weighted_logs(const uint32_t *counts, size_t symbol_count, uint32_t total) {
    uint64_t sum = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        sum += (uint64_t)counts[symbol] * bp_fixed_log2(counts[symbol]);
    uint64_t whole = (uint64_t)total * bp_fixed_log2(total);
    return whole - BP_MIN(sum, whole);
}

BP_INLINE uint32_t total_of(const uint32_t *counts, size_t symbol_count) {
    uint32_t total = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        total += counts[symbol];
    return total;
}

uint64_t bp_entropy_bits(const uint32_t *counts, size_t symbol_count) {
    return weighted_logs(counts, symbol_count, total_of(counts, symbol_count)) >>
           BP_LOG2_FRACTION_BITS;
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

void bp_estimate_costs(uint8_t *restrict costs, const uint32_t *counts, size_t symbol_count) {
    enum { SHORTEST = BP_COST_UNIT, LONGEST = 13 * BP_COST_UNIT };
    uint32_t total_log = bp_fixed_log2(total_of(counts, symbol_count) + 1);
    for (size_t symbol = 0; symbol < symbol_count; symbol++) {
        int32_t cost = (int32_t)(total_log - bp_fixed_log2(counts[symbol])) /
                       ((1 << BP_LOG2_FRACTION_BITS) / BP_COST_UNIT);
        costs[symbol] = (uint8_t)BP_MIN(BP_MAX(cost, SHORTEST), LONGEST);
    }
}
