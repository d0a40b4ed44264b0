/* The run encoder against the plain bit writer, and the run decoder against both. */
#include "codecs/common/entropy/huffman_code.h"
#include "codecs/common/entropy/literal_decoder.h"
#include "codecs/common/entropy/symbol_encoder.h"
#include "tests/support/check.h"

/* Uniform alphabets give codes that never, or only slowly, fall into step. */
static void fill_symbols(uint8_t *data, size_t count, int kind, uint64_t *seed) {
    unsigned alphabet = (unsigned[]){2, 8, 12, 33, 128, 255, 256}[next_random(seed) % 7];
    for (size_t i = 0; i < count; i++) {
        uint64_t random = next_random(seed);
        unsigned skewed = bp_lowest_bit(random | 1u << 20), wide = (unsigned)(random >> 40);
        bool calm = kind == 3 && i / 3000 % 2;
        data[i] = (uint8_t)(calm        ? 0
                            : kind == 1 ? skewed
                            : kind == 2 ? skewed * 12 + wide % 12
                                        : wide % alphabet);
    }
}

static void one_run(bp_workspace *workspace, size_t count, int kind, uint64_t *seed) {
    uint8_t *data = exact_buffer(count), *decoded = exact_buffer(count), lengths[256];
    fill_symbols(data, count, kind, seed);
    uint32_t counts[256], plain_counts[256] = {0};
    bp_cpu.entropy.count_bytes(counts, data, count);
    for (size_t i = 0; i < count; i++)
        plain_counts[data[i]]++;
    CHECK(!memcmp(counts, plain_counts, sizeof counts), "histogram of %zu", count);
    counts[0]++, counts[1]++;
    bp_choose_code_lengths(lengths, counts, 256, 8 + next_random(seed) % 8);
    uint16_t codes[256];
    bp_packed_code packed[256];
    bp_assign_codes(codes, lengths, 256);
    for (size_t i = 0; i < 256; i++)
        packed[i] = bp_pack_code(codes[i], lengths[i]);

    unsigned lead = next_random(seed) % 20;
    uint64_t bits = bp_coded_bits(plain_counts, lengths, 256);
    size_t size = bp_ceil_div(lead + bits, 8) + kind % 2 * 5000;
    uint8_t *expected = exact_buffer(size), *actual = exact_buffer(size);
    bp_bit_writer plain = bp_start_writing(expected, size), fast = bp_start_writing(actual, size);
    bp_write_bits(&plain, 0, lead);
    bp_write_bits(&fast, 0, lead);
    for (size_t i = 0; i < count; i++)
        bp_write_bits(&plain, codes[data[i]], lengths[data[i]]);
    bp_encode_bytes(&fast, packed, data, count, bits >> next_random(seed) % 3);
    size_t length = bp_finish_writing(&plain);
    CHECK(bp_finish_writing(&fast) == length && !memcmp(expected, actual, length), "%zu", count);

    fill_random(expected + length, size - length, seed);
    bp_bit_reader reader = bp_start_reading(expected, size);
    bp_read_bits(&reader, lead);
    CHECK(bp_decode_literals(workspace, lengths, 256, &reader, decoded, count) == BP_OK, "status");
    CHECK(!memcmp(decoded, data, count), "%zu of kind %d", count, kind);
    CHECK(bp_bit_position(&reader) == lead + bits, "position after %zu of kind %d", count, kind);

    if (length > 1) {
        reader = bp_start_reading(expected, length / 2);
        bp_read_bits(&reader, lead);
        bp_decode_literals(workspace, lengths, 256, &reader, decoded, count);
        CHECK(bp_read_past_end(&reader), "a cut went unnoticed");
        fast = bp_start_writing(actual + size - length / 2, length / 2);
        bp_write_bits(&fast, 0, lead);
        bp_encode_bytes(&fast, packed, data, count, bits);
        CHECK(bp_finish_writing(&fast) == 0, "an overflow went unnoticed");
    }
    free(data), free(decoded), free(expected), free(actual);
}

static void runs_of_every_size(void) {
    bp_workspace workspace = {0};
    uint64_t seed = 3;
    for (int trial = 0; trial < 400; trial++)
        if (takes_case((size_t)trial))
            one_run(&workspace, next_random(&seed) % (8u << trial % 17), trial % 4, &seed);
    bp_workspace_clear(&workspace);
}

int main(void) {
    at_every_level(runs_of_every_size);
}
