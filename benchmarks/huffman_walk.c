/* Times our Huffman decoder against a walk down the code's tree, one bit at a time. Both start from
 * the code lengths. bench_deflate.py builds and runs this; it prints count, walk and our seconds.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "codecs/common/entropy/bit_writer.h"
#include "codecs/common/entropy/huffman_code.h"
#include "codecs/common/entropy/literal_decoder.h"

/* Each timing decodes many different messages, so that the branch predictor cannot learn one. */
enum { SYMBOLS = 12, TOTAL = 1 << 19, ROUNDS = 25 };

bp_kernels bp_cpu;

static const uint8_t lengths[SYMBOLS] = {2, 2, 3, 3, 4, 4, 5, 5, 5, 6, 7, 7};
static uint8_t message[TOTAL], encoded[TOTAL], decoded[TOTAL];
static bp_workspace workspace;

static size_t walk_tree(const uint8_t *in, uint8_t *out, size_t count) {
    uint16_t codes[SYMBOLS];
    bp_assign_codes(codes, lengths, SYMBOLS);
    int children[SYMBOLS][2] = {0}, nodes = 1; /* a leaf is ~symbol */
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        int *child = &children[0][codes[symbol] & 1];
        for (int bit = 1; bit < lengths[symbol]; bit++) {
            if (!*child)
                *child = nodes++;
            child = &children[*child][codes[symbol] >> bit & 1];
        }
        *child = ~symbol;
    }
    size_t position = 0;
    for (size_t i = 0; i < count; i++) {
        int node = 0;
        do {
            node = children[node][in[position / 8] >> position % 8 & 1];
            position++;
        } while (node > 0);
        out[i] = (uint8_t)~node;
    }
    return bp_ceil_div(position, 8);
}

static size_t use_tables(const uint8_t *in, uint8_t *out, size_t count) {
    bp_bit_reader reader = bp_start_reading(in, (size_t)(encoded + TOTAL - in));
    bp_decode_literals(&workspace, lengths, SYMBOLS, &reader, out, count);
    return bp_ceil_div(bp_bit_position(&reader), 8);
}

static void encode_messages(size_t count) {
    uint16_t codes[SYMBOLS];
    bp_assign_codes(codes, lengths, SYMBOLS);
    bp_bit_writer writer = bp_start_writing(encoded, TOTAL);
    for (size_t i = 0; i < TOTAL; i++) {
        int share = rand() % 128, symbol = 0;
        while ((share -= 128 >> lengths[symbol]) >= 0)
            symbol++;
        message[i] = (uint8_t)symbol;
        bp_write_bits(&writer, codes[symbol], lengths[symbol]);
        if ((i + 1) % count == 0)
            bp_align_writer(&writer);
    }
}

static double seconds_each(size_t decode(const uint8_t *, uint8_t *, size_t), size_t count) {
    size_t messages = TOTAL / count;
    struct timespec start, end;
    memset(decoded, 255, TOTAL);
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (size_t i = 0, at = 0; i < messages; i++)
        at += decode(encoded + at, decoded + i * count, count);
    clock_gettime(CLOCK_MONOTONIC, &end);
    if (memcmp(decoded, message, messages * count))
        exit(1);
    return (end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) * 1e-9) / messages;
}

int main(int argument_count, char **arguments) {
    bp_cpu.features = bp_detect_features();
    for (int i = 1; i < argument_count; i++) {
        size_t count = (size_t)atoi(arguments[i]);
        encode_messages(count);
        double walk = 1, tables = 1;
        for (int round = 0; round < ROUNDS; round++) {
            double walked = seconds_each(walk_tree, count), ours = seconds_each(use_tables, count);
            walk = BP_MIN(walk, walked);
            tables = BP_MIN(tables, ours);
        }
        printf("%zu %g %g\n", count, walk, tables);
    }
}
