#include "codecs/zstd/table_read.h"

#include "codecs/codec.h"
#include "codecs/zstd/backward_bits.h"

#define BAD_DISTRIBUTION "an FSE table's description is invalid"
#define BAD_WEIGHTS "a Huffman code's weights are invalid"

const char *zs_read_distribution(zs_distribution *distribution, zs_input *input,
                                 unsigned most_symbols, unsigned most_log) {
    enum { MORE_ZEROS = 3 };
    bp_bit_reader reader = bp_start_reading(input->next, zs_input_left(input));
    unsigned log = ZS_LEAST_TABLE_LOG + bp_read_bits(&reader, 4), symbol = 0;
    if (log > most_log)
        return "an FSE table is too large";
    memset(distribution->shares, 0, sizeof distribution->shares);
    for (unsigned left = 1u << log; left;) {
        if (symbol >= most_symbols)
            return BAD_DISTRIBUTION;
        /* The share plus one is 0 to left + 1. The smallest values are one bit shorter. */
        bp_refill(&reader);
        unsigned bits = bp_floor_log2(left + 1), short_values = (2u << bits) - (left + 2);
        unsigned low = bp_peek_bits(&reader, bits), whole = bp_peek_bits(&reader, bits + 1);
        bool is_long = low >= short_values;
        int share = (int)(is_long & (whole != low) ? whole - short_values : low) - 1;
        bp_drop_bits(&reader, bits + is_long);
        distribution->shares[symbol++] = (int16_t)share;
        left -= zs_state_count(share);
        for (unsigned zeros = MORE_ZEROS; !share && zeros == MORE_ZEROS && symbol < most_symbols;)
            symbol += zeros = bp_read_bits(&reader, 2);
    }
    if (bp_read_past_end(&reader))
        return BP_STREAM_IS_CUT;
    input->next += (bp_bit_position(&reader) + 7) / 8;
    distribution->log = log;
    distribution->symbol_count = symbol;
    return NULL;
}

/* A symbol with n states numbers them n to 2n - 1. Each reads the bits that bring its number up
 * to the table's size. So `next` and `state_bits` depend on that number alone. */
void zs_fill_states(zs_state *states, const zs_distribution *distribution,
                    const zs_state *meanings) {
    uint8_t symbols[ZS_MOST_STATES];
    uint32_t numbers[ZS_MOST_SYMBOLS];
    zs_spread_symbols(symbols, distribution);
    for (unsigned symbol = 0; symbol < distribution->symbol_count; symbol++)
        numbers[symbol] = zs_state_count(distribution->shares[symbol]);
    unsigned log = distribution->log, size = 1u << log;
    for (size_t state = 0; state < size; state++) {
        unsigned symbol = symbols[state], number = numbers[symbol]++;
        unsigned bits = log - bp_floor_log2(number);
        uint64_t step = ((number << bits) - size) | bits << 16;
        bp_store64(&states[state],
                   bp_load64(&meanings[symbol]) | step << 8 * offsetof(zs_state, next));
    }
}

/* The last symbol's weight is not stored. */
enum { MOST_WEIGHTS = 255, WEIGHTS_PER_WINDOW = 8 };

/* Two states take turns, until one needs more bits than are left. Returns the count, or 0. */
static size_t decode_weights(uint8_t *weights, const zs_state *states, unsigned log,
                             zs_input input) {
    const uint8_t *base = input.next;
    ptrdiff_t position = zs_stream_end(base, base, input.end);
    if (position < 2 * (ptrdiff_t)log)
        return 0;
    size_t turn[2], count = 0;
    for (size_t i = 0; i < 2; i++)
        turn[i] = zs_take_bits(base, &position, log);
    while (count < MOST_WEIGHTS) {
        uint64_t window = zs_window_before(base, position);
#pragma GCC unroll 8
        for (size_t i = 0; i < WEIGHTS_PER_WINDOW; i++) {
            const zs_state *state = &states[turn[i % 2]];
            unsigned bits = state->state_bits;
            turn[i % 2] = state->next + (size_t)(window >> 1 >> (63 - bits));
            weights[count++] = (uint8_t)state->base;
            window <<= bits;
            if ((position -= (ptrdiff_t)bits) < 0) {
                weights[count++] = (uint8_t)states[turn[(i + 1) % 2]].base;
                return count <= MOST_WEIGHTS ? count : 0;
            }
        }
    }
    return 0;
}

static const char *read_weights(uint8_t *weights, size_t *count, zs_input *input) {
    static const zs_state meanings[ZS_LONGEST_CODE + 1] = {
        {.base = 0}, {.base = 1}, {.base = 2}, {.base = 3}, {.base = 4},  {.base = 5},
        {.base = 6}, {.base = 7}, {.base = 8}, {.base = 9}, {.base = 10}, {.base = 11}};
    if (!zs_input_left(input))
        return BP_STREAM_IS_CUT;
    size_t first = *input->next++;
    *count = first + 1 - ZS_PLAIN_WEIGHTS;
    size_t size = first < ZS_PLAIN_WEIGHTS ? first : (*count + 1) / 2;
    if (size > zs_input_left(input))
        return BP_STREAM_IS_CUT;
    zs_input own = {input->next, input->next + size};
    input->next = own.end;
    if (first >= ZS_PLAIN_WEIGHTS) {
        for (size_t i = 0; i < size; i++) {
            weights[2 * i] = own.next[i] >> 4;
            weights[2 * i + 1] = own.next[i] & 15;
        }
        return NULL;
    }
    zs_distribution distribution;
    zs_state states[1 << ZS_WEIGHT_TABLE_LOG];
    if (zs_read_distribution(&distribution, &own, BP_COUNT(meanings), ZS_WEIGHT_TABLE_LOG))
        return BAD_WEIGHTS;
    zs_fill_states(states, &distribution, meanings);
    *count = decode_weights(weights, states, distribution.log, own);
    return *count ? NULL : BAD_WEIGHTS;
}

/* A symbol of weight w takes 2^(w - 1) places in a table as wide as the longest code. */
const char *zs_read_huffman_code(zs_huffman_code *code, zs_input *input) {
    uint8_t weights[256 + WEIGHTS_PER_WINDOW];
    size_t count;
    const char *error = read_weights(weights, &count, input);
    if (error)
        return error;
    uint32_t places = 0;
    for (size_t symbol = 0; symbol < count; symbol++)
        places += 1u << weights[symbol] >> 1;
    if (!places || places >= 1u << ZS_LONGEST_CODE)
        return BAD_WEIGHTS;
    unsigned longest = code->longest = bp_floor_log2(places) + 1;
    uint32_t rest = (1u << longest) - places;
    if (rest & (rest - 1))
        return BAD_WEIGHTS;
    weights[count++] = (uint8_t)(bp_floor_log2(rest) + 1);

    for (size_t symbol = 0; symbol < count; symbol++)
        code->lengths[symbol] = (uint8_t)(weights[symbol] ? longest + 1 - weights[symbol] : 0);
    uint32_t per_length[ZS_LONGEST_CODE + 1] = {0};
    for (size_t symbol = 0; symbol < count; symbol++) {
        unsigned length = code->lengths[symbol];
        code->by_length[length][per_length[length]++] = (uint8_t)symbol;
    }
    for (unsigned length = ZS_LONGEST_CODE; length; length--) {
        code->per_length[length] = (uint16_t)per_length[length];
        if (per_length[length])
            code->shortest = length;
    }
    return per_length[longest] ? NULL : BAD_WEIGHTS;
}
