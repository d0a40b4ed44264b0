/* Code construction in linear time: a radix sort, then Huffman's merging with two queues and no
 * branch on the weights. Rare symbols are first raised to the weight that the longest allowed code
 * stands for, which leaves the tree within the limit, or nearly, at almost the optimal cost. */
#include "codecs/common/entropy/huffman_code.h"

#define REVERSED4(n) n, n + 128, n + 64, n + 192
#define REVERSED16(n) REVERSED4(n), REVERSED4(n + 32), REVERSED4(n + 16), REVERSED4(n + 48)
#define REVERSED64(n) REVERSED16(n), REVERSED16(n + 8), REVERSED16(n + 4), REVERSED16(n + 12)
const uint8_t bp_reversed_bytes[256] = {REVERSED64(0), REVERSED64(2), REVERSED64(1), REVERSED64(3)};

/* A leaf is count << SYMBOL_BITS | symbol. */
enum { SYMBOL_BITS = 16, INSERTION_SORT_LIMIT = 24 };

static void insertion_sort(uint64_t *leaves, size_t count) {
    for (size_t i = 1; i < count; i++) {
        uint64_t leaf = leaves[i];
        size_t place = i;
        for (; place && leaves[place - 1] > leaf; place--)
            leaves[place] = leaves[place - 1];
        leaves[place] = leaf;
    }
}

/* Returns whichever of the two arrays holds the result. */
static uint64_t *radix_sort(uint64_t *leaves, uint64_t *spare, size_t count, unsigned count_bits) {
    unsigned passes = (count_bits + 6) / 7, width = (count_bits + passes - 1) / passes;
    unsigned mask = (1u << width) - 1;
    for (unsigned shift = SYMBOL_BITS; passes--; shift += width) {
        uint32_t places[128] = {0};
        for (size_t i = 0; i < count; i++)
            places[leaves[i] >> shift & mask]++;
        for (uint32_t digit = 0, sum = 0; digit <= mask; digit++) {
            sum += places[digit];
            places[digit] = sum;
        }
        for (size_t i = count; i--;)
            spare[--places[leaves[i] >> shift & mask]] = leaves[i];
        uint64_t *sorted = spare;
        spare = leaves;
        leaves = sorted;
    }
    return leaves;
}

/* Raises the lightest weights until none is below 2^-limit of the new total. */
static void raise_rare_weights(uint64_t *weights, size_t count, uint64_t total, unsigned limit) {
    size_t raised = 0;
    uint64_t slots = (uint64_t)1 << limit;
    while (raised + 1 < count && weights[raised] * (slots - raised) < total)
        total -= weights[raised++];
    uint64_t least = total / (slots - raised);
    for (size_t i = 0; i < raised; i++)
        weights[i] = least;
}

/* Counts the leaves at each depth of the Huffman tree; those below the limit count as at it. */
static void count_depths(uint32_t *per_length, uint64_t *weights, size_t count, unsigned limit) {
    uint64_t merged[BP_MAX_SYMBOLS];
    uint16_t merged_before[BP_MAX_SYMBOLS]; /* how many nodes had a parent when this was made */
    size_t leaf = 0, node = 0;
    weights[count] = UINT64_MAX;
    for (size_t made = 0; made + 1 < count; made++) {
        uint64_t sum = 0;
        merged[made] = UINT64_MAX;
        merged_before[made] = (uint16_t)node;
        for (int child = 0; child < 2; child++) {
            bool take_leaf = weights[leaf] <= merged[node];
            sum += BP_MIN(weights[leaf], merged[node]);
            leaf += take_leaf;
            node += !take_leaf;
        }
        merged[made] = sum;
    }
    /* The inner nodes of one depth are consecutive, and so are their inner children. */
    size_t first = count - 2, inner = 1;
    for (unsigned depth = 1; inner; depth++) {
        size_t inner_below = first - merged_before[first];
        per_length[BP_MIN(depth, limit)] += (uint32_t)(2 * inner - inner_below);
        first -= inner_below;
        inner = inner_below;
    }
}

/* Each step frees one code of the greatest length by pairing it with the longest shorter code. */
static void remove_excess(uint32_t *per_length, unsigned limit) {
    uint32_t used = 0;
    for (unsigned length = 1; length <= limit; length++)
        used += per_length[length] << (limit - length);
    for (; used > 1u << limit; used--) {
        unsigned length = limit - 1;
        while (!per_length[length])
            length--;
        per_length[length]--;
        per_length[length + 1] += 2;
        per_length[limit]--;
    }
}

size_t bp_choose_code_lengths(uint8_t *lengths, const uint32_t *counts, size_t symbol_count,
                              unsigned limit) {
    enum { WEIGHT_FRACTION_BITS = 8 };
    uint64_t arrays[2][BP_MAX_SYMBOLS + 1], *leaves = arrays[0], total = 0;
    uint32_t any_count = 0;
    size_t used = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++) {
        leaves[used] = (uint64_t)counts[symbol] << SYMBOL_BITS | symbol;
        used += counts[symbol] != 0;
        total += counts[symbol];
        any_count |= counts[symbol];
    }
    memset(lengths, 0, symbol_count);
    if (used < 2) {
        if (used)
            lengths[(uint16_t)leaves[0]] = 1;
        return used;
    }
    if (used <= INSERTION_SORT_LIMIT)
        insertion_sort(leaves, used);
    else
        leaves = radix_sort(leaves, arrays[1], used, bp_floor_log2(any_count) + 1);

    uint64_t *weights = arrays[leaves == arrays[0]];
    for (size_t i = 0; i < used; i++)
        weights[i] = leaves[i] >> SYMBOL_BITS << WEIGHT_FRACTION_BITS;
    raise_rare_weights(weights, used, total << WEIGHT_FRACTION_BITS, limit);
    uint32_t per_length[BP_MAX_CODE_LENGTH + 1] = {0};
    count_depths(per_length, weights, used, limit);
    remove_excess(per_length, limit);
    for (unsigned length = limit; length; length--)
        for (uint32_t i = 0; i < per_length[length]; i++)
            lengths[(uint16_t)*leaves++] = (uint8_t)length;
    return used;
}

void bp_assign_codes(uint16_t *codes, const uint8_t *lengths, size_t symbol_count) {
    uint32_t per_length[BP_MAX_CODE_LENGTH + 1] = {0}, next[BP_MAX_CODE_LENGTH + 1] = {0};
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        if (lengths[symbol])
            per_length[lengths[symbol]]++;
    for (unsigned length = 1; length < BP_MAX_CODE_LENGTH; length++)
        next[length + 1] = (next[length] + per_length[length]) * 2;
    for (size_t symbol = 0; symbol < symbol_count; symbol++) {
        unsigned length = lengths[symbol];
        codes[symbol] = length ? (uint16_t)bp_reverse_code(next[length]++, length) : 0;
    }
}

uint64_t bp_coded_bits(const uint32_t *counts, const uint8_t *lengths, size_t symbol_count) {
    uint64_t bits = 0;
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        bits += (uint64_t)counts[symbol] * lengths[symbol];
    return bits;
}
