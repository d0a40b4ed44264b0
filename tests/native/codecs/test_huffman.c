#include <math.h>

#include "codecs/common/entropy/bit_writer.h"
#include "codecs/common/sampling/entropy.h"
#include "codecs/common/entropy/huffman_table.h"
#include "tests/support/check.h"

static int ascending(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* The cost of the best length-limited code, by package-merge. */
static uint64_t optimal_bits(const uint32_t *counts, size_t symbol_count, unsigned limit) {
    static uint64_t items[2 * BP_MAX_SYMBOLS];
    size_t size = 0, used = 0;
    for (unsigned level = 0; level < limit; level++) {
        size /= 2;
        for (size_t i = 0; i < size; i++)
            items[i] = items[2 * i] + items[2 * i + 1];
        used = 0;
        for (size_t symbol = 0; symbol < symbol_count; symbol++)
            if (counts[symbol])
                items[size + used++] = counts[symbol];
        size += used;
        qsort(items, size, sizeof *items, ascending);
    }
    uint64_t bits = 0;
    for (size_t i = 0; i < 2 * used - 2; i++)
        bits += items[i];
    return bits;
}

static void every_symbol_decodes(const uint8_t *lengths, size_t symbol_count, unsigned root_bits) {
    uint16_t codes[BP_MAX_SYMBOLS];
    uint8_t buffer[2 * BP_MAX_SYMBOLS];
    bp_assign_codes(codes, lengths, symbol_count);
    bp_bit_writer writer = bp_start_writing(buffer, sizeof buffer);
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        bp_write_bits(&writer, codes[symbol], lengths[symbol]);
    uint64_t written = bp_bits_written(&writer);
    bp_bit_reader reader = bp_start_reading(buffer, bp_finish_writing(&writer));

    size_t capacity = BP_TABLE_SIZE(symbol_count, root_bits);
    uint32_t *table = (uint32_t *)exact_buffer(capacity * sizeof *table);
    size_t size = bp_build_decode_table(table, root_bits, lengths, symbol_count, NULL);
    CHECK(size && size <= capacity, "%zu entries", size);
    for (size_t symbol = 0; symbol < symbol_count; symbol++) {
        bp_refill(&reader);
        CHECK(!lengths[symbol] || bp_take_symbol(&reader, table, root_bits) == symbol, "%zu",
              symbol);
    }
    CHECK(bp_bit_position(&reader) == written && !bp_read_past_end(&reader), "position");
    bp_read_bits(&reader, 8);
    CHECK(bp_read_past_end(&reader), "the end went unnoticed");
    free(table);
}

static void codes_are_complete_and_nearly_optimal(void) {
    uint64_t seed = 2;
    double excess = 0;
    enum { TRIALS = 600 };
    for (int trial = 0; trial < TRIALS; trial++) {
        if (!takes_case((size_t)trial))
            continue;
        size_t symbol_count = 2 + next_random(&seed) % (trial % 2 ? 40 : BP_MAX_SYMBOLS - 1);
        unsigned least = bp_floor_log2(symbol_count - 1) + 1, spread = 1 + trial % 20;
        unsigned limit = least + next_random(&seed) % (BP_MAX_CODE_LENGTH + 1 - least);
        uint32_t counts[BP_MAX_SYMBOLS];
        double total = 0, entropy = 0;
        for (size_t symbol = 0; symbol < symbol_count; symbol++) {
            counts[symbol] = next_random(&seed) % (2u << next_random(&seed) % spread);
            counts[symbol] += symbol < 2;
            total += counts[symbol];
        }
        uint8_t lengths[BP_MAX_SYMBOLS];
        bp_choose_code_lengths(lengths, counts, symbol_count, limit);
        for (size_t symbol = 0; symbol < symbol_count; symbol++) {
            CHECK(lengths[symbol] <= limit && !lengths[symbol] == !counts[symbol], "%zu", symbol);
            entropy += counts[symbol] ? counts[symbol] * log2(total / counts[symbol]) : 0;
        }
        excess += (double)bp_coded_bits(counts, lengths, symbol_count) /
                      (double)optimal_bits(counts, symbol_count, limit) -
                  1;
        CHECK(fabs((double)bp_entropy_bits(counts, symbol_count) - entropy) < 1 + total / 1e4,
              "entropy in trial %d", trial);
        every_symbol_decodes(lengths, symbol_count, 1 + trial % 12);
    }
    CHECK(excess / TRIALS < 0.001, "%f over the optimum", excess / TRIALS);
}

static void bad_codes_are_named(void) {
    bp_sorted_code code;
    CHECK(bp_sort_code(&code, (uint8_t[]){1, 2, 0}, 3) == BP_CODE_INCOMPLETE, "gap");
    CHECK(bp_sort_code(&code, (uint8_t[]){1, 15, 1}, 3) == BP_CODE_OVERSUBSCRIBED, "excess");
}

int main(void) {
    codes_are_complete_and_nearly_optimal();
    bad_codes_are_named();
    uint64_t skewed = bp_estimate_huffman_bits((uint32_t[]){1000, 8, 8}, 3);
    CHECK(skewed >= 1031 && skewed <= 1033, "codes of 1, 2 and 2 bits");
}
