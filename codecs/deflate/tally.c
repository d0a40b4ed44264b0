#include "codecs/deflate/tally.h"

void bp_tally_granule(deflate_tally *tally, const bp_granule *granule) {
    *tally = (deflate_tally){.items = granule->length,
                             .source_length = granule->length,
                             .sample_rate = granule->sample_rate};
    memcpy(tally->counts, granule->counts, sizeof granule->counts);
}

void bp_tally_tokens(deflate_tally *tally, const uint16_t *tokens, size_t count,
                     size_t source_length, unsigned sample_rate) {
    enum { TABLES = 4 };
    uint16_t tables[TABLES][TOKEN_KINDS] = {0};
    size_t at = 0;
    for (size_t stride = bp_sample_stride(sample_rate); at + BP_SAMPLE_PIECE <= count; at += stride)
        for (size_t i = 0; i < BP_SAMPLE_PIECE; i++)
            tables[i % TABLES][tokens[at + i]]++;
    for (; sample_rate == 1 && at < count; at++)
        tables[0][tokens[at]]++;
    uint32_t sums[TOKEN_KINDS];
    for (size_t token = 0; token < TOKEN_KINDS; token++)
        sums[token] = sample_rate * ((uint32_t)tables[0][token] + tables[1][token] +
                                     tables[2][token] + tables[3][token]);

    *tally =
        (deflate_tally){.items = count, .source_length = source_length, .sample_rate = sample_rate};
    memcpy(tally->counts, sums, 256 * sizeof *sums);
    const uint32_t *by_length = sums + TOKEN_LENGTH - DEFLATE_MIN_MATCH;
    for (unsigned n = 0, length = DEFLATE_MIN_MATCH; length <= DEFLATE_MAX_MATCH; n++) {
        unsigned end = n == 28 ? DEFLATE_MAX_MATCH + 1 : DEFLATE_LENGTH_BASE(n + 1);
        uint32_t sum = 0;
        for (; length < end; length++)
            sum += by_length[length];
        tally->counts[DEFLATE_FIRST_LENGTH + n] = sum;
        tally->extra_bits += sum * DEFLATE_LENGTH_EXTRA(n);
    }
    for (unsigned n = 0; n < DEFLATE_DISTANCES; n++) {
        tally->counts[DEFLATE_SYMBOL_CODES + n] = sums[TOKEN_DISTANCE + n];
        tally->extra_bits += sums[TOKEN_DISTANCE + n] * DEFLATE_DISTANCE_EXTRA(n);
    }
}

void bp_add_tally(deflate_tally *sum, const deflate_tally *tally) {
    bp_cpu.histogram.histogram_add(sum->counts, tally->counts, DEFLATE_ALL_CODES);
    sum->extra_bits += tally->extra_bits;
    sum->items += tally->items;
    sum->source_length += tally->source_length;
    sum->sample_rate = BP_MAX(sum->sample_rate, tally->sample_rate);
}

uint64_t bp_tally_bits(const deflate_tally *tally) {
    return bp_estimate_huffman_bits(tally->counts, DEFLATE_SYMBOL_CODES) + tally->extra_bits +
           bp_estimate_huffman_bits(tally->counts + DEFLATE_SYMBOL_CODES, DEFLATE_DISTANCE_CODES);
}

uint64_t bp_tally_overhead(const deflate_tally *tally) {
    enum { HEADER_BITS = 100, BITS_PER_SYMBOL = 3, SAMPLING_BITS_PER_SYMBOL = 2 };
    unsigned used = 0;
    for (size_t symbol = 0; symbol < DEFLATE_ALL_CODES; symbol++)
        used += tally->counts[symbol] != 0;
    return HEADER_BITS +
           used * (BITS_PER_SYMBOL + SAMPLING_BITS_PER_SYMBOL * (tally->sample_rate - 1));
}
