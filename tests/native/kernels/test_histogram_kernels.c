#include <math.h>

#include "codecs/common/entropy/huffman_code.h"
#include "tests/support/check.h"

/* Dense, sparse and lopsided histograms, with totals up to the limit. */
static uint32_t *random_counts(size_t size, uint64_t *seed) {
    uint32_t *counts = (uint32_t *)exact_buffer(size * sizeof *counts);
    size_t used = next_random(seed) % (2u << next_random(seed) % 10);
    uint32_t left = BP_HISTOGRAM_MAX_TOTAL >> next_random(seed) % 20;
    for (size_t i = 0, share = 1 + next_random(seed) % 40; i < used; i++) {
        uint32_t count = (uint32_t)(next_random(seed) % (left / share + 1));
        counts[next_random(seed) % size] += count;
        left -= count;
    }
    return counts;
}

static void check_costs(const uint32_t *counts, size_t size) {
    double total = 0, entropy = 0;
    for (size_t i = 0; i < size; i++)
        total += counts[i];
    for (size_t i = 0; i < size; i++)
        entropy += counts[i] ? counts[i] * log2(total / counts[i]) : 0;
    uint32_t bits = bp_cpu.histogram.shannon_entropy(counts, size);
    CHECK(fabs(bits - entropy) <= 8 + total / 3000, "%u bits for %f", bits, entropy);
    CHECK(bits == bp_shannon_entropy_generic(counts, size), "size %zu", size);

    uint8_t lengths[BP_MAX_SYMBOLS];
    size_t used = bp_choose_code_lengths(lengths, counts, size, BP_MAX_CODE_LENGTH);
    double coded = used > 1 ? (double)bp_coded_bits(counts, lengths, size) : 0;
    bits = bp_cpu.histogram.population_cost(counts, size);
    CHECK(bits >= coded * 0.6 && bits <= coded * 1.06 + 48 + 6 * used, "%u bits for %f", bits,
          coded);
    CHECK(bits == bp_population_cost_generic(counts, size), "size %zu", size);
}

static void test_kernels(void) {
    uint64_t seed = 1;
    for (size_t round = 0; round < 2000; round++) {
        if (!takes_case(round))
            continue;
        size_t size = BP_HISTOGRAM_UNIT * (1 + round % 22), added = size - round % 9;
        uint32_t *counts = random_counts(size, &seed), *other = random_counts(size, &seed);
        check_costs(counts, size);

        uint32_t *sum = memcpy(exact_buffer(size * sizeof *sum), counts, size * sizeof *sum);
        bp_cpu.histogram.histogram_add(sum, other, added);
        for (size_t i = 0; i < size; i++)
            CHECK(sum[i] == counts[i] + (i < added ? other[i] : 0), "sum %zu of %zu", i, added);
        bp_cpu.histogram.histogram_clear(sum, size);
        for (size_t i = 0; i < size; i++)
            CHECK(!sum[i], "count %zu of %zu", i, size);
        free(counts);
        free(other);
        free(sum);
    }
}

int main(void) {
    at_every_level(test_kernels);
    return 0;
}
