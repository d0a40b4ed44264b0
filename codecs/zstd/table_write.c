#include "codecs/zstd/table_write.h"

#include "codecs/common/sampling/entropy.h"

/* The symbol that gains most from one more state (step 1) or loses least from one fewer (step -1).
 * What that changes is close to its count divided by the mean of its old and new share. */
static unsigned best_to_change(const zs_distribution *distribution, const uint32_t *counts,
                               int step) {
    unsigned best = 0;
    int64_t best_count = 0, best_mean = 0;
    for (unsigned symbol = 0; symbol < distribution->symbol_count; symbol++) {
        int share = distribution->shares[symbol];
        int64_t count = step * (int64_t)counts[symbol], mean = 2 * share + step;
        if (share && share + step && (!best_mean || count * best_mean > best_count * mean))
            best = symbol, best_count = count, best_mean = mean;
    }
    return best;
}

void zs_choose_distribution(zs_distribution *distribution, const uint32_t *counts,
                            unsigned symbol_count, unsigned log) {
    while (!counts[symbol_count - 1])
        symbol_count--;
    uint64_t total = 0, half = (uint64_t)1 << 31;
    for (unsigned symbol = 0; symbol < symbol_count; symbol++)
        total += counts[symbol];
    uint64_t scale = (half << (log + 1)) / total;
    int spare = 1 << log;
    *distribution = (zs_distribution){.log = log, .symbol_count = symbol_count};
    for (unsigned symbol = 0; symbol < symbol_count; symbol++) {
        int share = (int)((counts[symbol] * scale + half) >> 32);
        spare -= distribution->shares[symbol] = (int16_t)BP_MAX(share, counts[symbol] != 0);
    }
    for (int step = spare > 0 ? 1 : -1; spare; spare -= step)
        distribution->shares[best_to_change(distribution, counts, step)] += (int16_t)step;
}

uint64_t zs_distribution_cost(const zs_distribution *distribution, const uint32_t *counts,
                              unsigned symbol_count) {
    uint64_t cost = 0;
    for (unsigned symbol = 0; symbol < symbol_count; symbol++) {
        if (!counts[symbol])
            continue;
        if (!distribution->shares[symbol])
            return UINT64_MAX;
        uint32_t share_log = bp_fixed_log2(zs_state_count(distribution->shares[symbol]));
        cost +=
            (uint64_t)counts[symbol] * ((distribution->log << BP_LOG2_FRACTION_BITS) - share_log);
    }
    return cost >> BP_LOG2_FRACTION_BITS;
}

void zs_write_distribution(bp_bit_writer *writer, const zs_distribution *distribution) {
    enum { MORE_ZEROS = 3 };
    const int16_t *share = distribution->shares;
    bp_write_bits(writer, distribution->log - ZS_LEAST_TABLE_LOG, 4);
    for (unsigned left = 1u << distribution->log; left; share++) {
        /* The share plus one is 0 to left + 1. The smallest values are one bit shorter. */
        unsigned bits = bp_floor_log2(left + 1), short_values = (2u << bits) - (left + 2);
        unsigned value = (unsigned)(*share + 1);
        bp_write_bits(writer, value + (value >> bits ? short_values : 0),
                      bits + (value >= short_values));
        left -= zs_state_count(*share);
        for (unsigned zeros = MORE_ZEROS; !*share && zeros == MORE_ZEROS; share += zeros) {
            for (zeros = 0; zeros < MORE_ZEROS && !share[zeros + 1];)
                zeros++;
            bp_write_bits(writer, zeros, 2);
        }
    }
    bp_align_writer(writer);
}

void zs_build_fse_encoder(zs_fse_encoder *encoder, const zs_distribution *distribution) {
    uint8_t symbols[ZS_MOST_STATES];
    unsigned places[ZS_MOST_SYMBOLS], log = encoder->log = distribution->log, size = 1u << log;
    zs_spread_symbols(symbols, distribution);
    for (unsigned symbol = 0, place = 0; symbol < distribution->symbol_count; symbol++)
        places[symbol] = place += zs_state_count(distribution->shares[symbol]);
    for (unsigned state = size; state--;)
        encoder->next[--places[symbols[state]]] = (uint16_t)(size + state);
    for (unsigned symbol = 0; symbol < distribution->symbol_count; symbol++) {
        unsigned count = zs_state_count(distribution->shares[symbol]);
        if (!count)
            continue;
        /* A state loses the bits that leave it between count and twice that. */
        unsigned most_bits = log - bp_floor_log2(count);
        encoder->symbols[symbol].bits_bias = (most_bits << 16) - (count << most_bits);
        encoder->symbols[symbol].next_bias = (int16_t)((int)places[symbol] - (int)count);
        encoder->symbols[symbol].first_state = encoder->next[places[symbol]];
    }
}

/* Returns the length, or 0 if that would pass the capacity. There are at least two weights. */
static size_t encode_weights(uint8_t *dst, size_t capacity, const uint8_t *weights, size_t count) {
    enum { MANY_WEIGHTS = 128 };
    uint32_t counts[ZS_LONGEST_CODE + 1] = {0};
    for (size_t i = 0; i < count; i++)
        counts[weights[i]]++;
    /* The reader stops when it runs out of bits, which a lone symbol would never need. */
    if (counts[weights[0]] == count)
        counts[!weights[0]]++;
    zs_distribution distribution;
    zs_fse_encoder encoder;
    zs_choose_distribution(&distribution, counts, BP_COUNT(counts),
                           count > MANY_WEIGHTS ? ZS_WEIGHT_TABLE_LOG : ZS_LEAST_TABLE_LOG);
    zs_build_fse_encoder(&encoder, &distribution);
    bp_bit_writer head = bp_start_writing(dst, capacity);
    zs_write_distribution(&head, &distribution);

    /* Two states take turns. */
    bp_bit_writer writer = head;
    unsigned first = encoder.symbols[weights[count - 2]].first_state;
    unsigned second = encoder.symbols[weights[count - 1]].first_state;
    for (size_t i = count - 2; i--;) {
        unsigned state = zs_put_symbol(&writer, &encoder, second, weights[i]);
        second = first;
        first = state;
        if (i % 8 == 0)
            bp_flush_bits(&writer);
    }
    zs_write_state(&writer, &encoder, second);
    zs_write_state(&writer, &encoder, first);
    zs_end_stream(&writer);
    return bp_finish_writing(&writer);
}

bool zs_describe_code(zs_huffman_encoder *encoder) {
    enum { FEWEST_ENCODED = 16 };
    uint8_t weights[256], longest = 0, *description = encoder->description;
    for (size_t symbol = 0; symbol < 256; symbol++)
        longest = BP_MAX(longest, encoder->lengths[symbol]);
    for (size_t symbol = 0; symbol < 256; symbol++)
        weights[symbol] =
            (uint8_t)(encoder->lengths[symbol] ? longest + 1 - encoder->lengths[symbol] : 0);
    /* The reader works out the last symbol's weight. */
    size_t count = 255;
    while (!weights[count])
        count--;
    weights[count] = 0;

    size_t plain = count <= ZS_PLAIN_WEIGHTS ? (count + 1) / 2 : ZS_PLAIN_WEIGHTS;
    size_t size =
        count < FEWEST_ENCODED ? 0 : encode_weights(description + 1, plain - 1, weights, count);
    description[0] = (uint8_t)size;
    if (!size) {
        if (count > ZS_PLAIN_WEIGHTS)
            return false;
        description[0] = (uint8_t)(ZS_PLAIN_WEIGHTS + count - 1);
        for (; size < plain; size++)
            description[1 + size] = (uint8_t)(weights[2 * size] << 4 | weights[2 * size + 1]);
    }
    encoder->description_length = 1 + size;
    return true;
}

/* The longest codes come first, and those of one length ascend with their symbols. */
void zs_assign_codes(zs_huffman_encoder *encoder) {
    uint32_t per_length[ZS_LONGEST_CODE + 1] = {0}, next[ZS_LONGEST_CODE + 1] = {0};
    uint8_t ranks[256];
    for (size_t symbol = 0; symbol < 256; symbol++)
        if (encoder->lengths[symbol])
            ranks[symbol] = (uint8_t)per_length[encoder->lengths[symbol]]++;
    for (unsigned length = ZS_LONGEST_CODE; length > 1; length--)
        next[length - 1] = (next[length] + per_length[length]) / 2;
    for (size_t symbol = 0; symbol < 256; symbol++) {
        unsigned length = encoder->lengths[symbol];
        encoder->codes[symbol] = length ? bp_pack_code(next[length] + ranks[symbol], length) : 0;
    }
}
