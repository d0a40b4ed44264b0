#include "codecs/zstd/table_read.h"

#include "codecs/codec.h"
#include "codecs/zstd/backward_bits.h"

static const char too_many_symbols[] = "an FSE table has too many symbols";
#define CODE_TOO_LONG "a Huffman code is longer than 11 bits"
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
            return too_many_symbols;
        /* The share plus one is 0 to left + 1. The smallest values are one bit shorter. */
        bp_refill(&reader);
        unsigned bits = bp_floor_log2(left + 1), short_values = (2u << bits) - (left + 2);
        unsigned low = bp_peek_bits(&reader, bits), whole = bp_peek_bits(&reader, bits + 1);
        bool is_long = low >= short_values;
        int share = (int)((is_long & (whole != low)) ? whole - short_values : low) - 1;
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
 * to the table's size. So `next` and the count of state bits depend on that number alone. */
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
        states[state] =
            meanings[symbol] | bits | (zs_state)((number << bits) - size) << ZS_NEXT_SHIFT;
    }
}

/* The last symbol's weight is not stored. */
enum { MOST_WEIGHTS = 255, WEIGHTS_PER_WINDOW = 8 };

/* Two states take turns, until one needs more bits than are left. Returns the count, or 0. */
static size_t decode_weights(uint8_t *weights, const zs_state *states, unsigned log,
                             zs_input input) {
    /* With zeros before the stream, every window can be loaded whole. */
    uint8_t copy[2 * sizeof(uint64_t) + ZS_PLAIN_WEIGHTS] = {0}, *first = copy + sizeof(uint64_t);
    const ptrdiff_t start = 64;
    memcpy(first, input.next, zs_input_left(&input));
    ptrdiff_t position = zs_stream_end(copy, first, first + zs_input_left(&input));
    if (position < start + 2 * (ptrdiff_t)log)
        return 0;
    size_t turn[2], count = 0;
    for (size_t i = 0; i < 2; i++)
        turn[i] = zs_take_bits(copy, &position, log);
    for (; count < MOST_WEIGHTS; count += WEIGHTS_PER_WINDOW) {
        ptrdiff_t low = (position - ZS_WINDOW_BITS) & -8, left = position - low;
        uint64_t window = bp_load64(copy + low / 8);
#pragma GCC unroll 8
        for (size_t i = 0; i < WEIGHTS_PER_WINDOW; i++) {
            static const uint8_t masks[ZS_WEIGHT_TABLE_LOG + 1] = {0, 1, 3, 7, 15, 31, 63};
            zs_state state = states[turn[i % 2]];
            weights[count + i] = (uint8_t)zs_base_of(state);
            left -= (uint8_t)state;
            turn[i % 2] =
                zs_next_of(state) + (size_t)(window >> (left & 63) & masks[(uint8_t)state]);
            if (BP_UNLIKELY(left < start - low)) {
                weights[count + i + 1] = (uint8_t)zs_base_of(states[turn[(i + 1) % 2]]);
                return count + i + 2 <= MOST_WEIGHTS ? count + i + 2 : 0;
            }
        }
        position = low + left;
    }
    return 0;
}

static const char *read_weights(uint8_t *weights, size_t *count, zs_input *input) {
    zs_state meanings[ZS_LONGEST_CODE + 1];
    for (size_t weight = 0; weight < BP_COUNT(meanings); weight++)
        meanings[weight] = ZS_MEANING(weight, 0);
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
    const char *error =
        zs_read_distribution(&distribution, &own, BP_COUNT(meanings), ZS_WEIGHT_TABLE_LOG);
    if (error)
        return error == too_many_symbols ? CODE_TOO_LONG : BAD_WEIGHTS;
    zs_fill_states(states, &distribution, meanings);
    *count = decode_weights(weights, states, distribution.log, own);
    return *count ? NULL : BAD_WEIGHTS;
}

/* A symbol of weight w takes 2^(w - 1) places in a table as wide as the longest code. */
const char *zs_read_huffman_code(zs_huffman_code *code, zs_input *input) {
    enum { AT_ONCE = sizeof(uint64_t) };
    uint8_t *weights = code->weights;
    size_t count;
    const char *error = read_weights(weights, &count, input);
    if (error)
        return error;
    memset(weights + count, 0, AT_ONCE);
    uint8_t *ends[ZS_WEIGHTS];
    for (size_t weight = 0; weight < ZS_WEIGHTS; weight++)
        ends[weight] = code->by_weight[weight];
    for (size_t first = 0; first < count; first += AT_ONCE)
        if (bp_load64(weights + first))
            for (size_t symbol = first; symbol < first + AT_ONCE; symbol++)
                *ends[weights[symbol]]++ = (uint8_t)symbol;

    uint32_t places = 0;
    for (size_t weight = 1; weight < ZS_WEIGHTS; weight++)
        places += (uint32_t)(ends[weight] - code->by_weight[weight]) << (weight - 1);
    if (!places || places >= 1u << ZS_LONGEST_CODE)
        return places ? CODE_TOO_LONG : BAD_WEIGHTS;
    unsigned longest = code->longest = bp_floor_log2(places) + 1;
    uint32_t rest = (1u << longest) - places;
    if (rest & (rest - 1))
        return BAD_WEIGHTS;
    weights[count] = (uint8_t)(bp_floor_log2(rest) + 1);
    *ends[weights[count]]++ = (uint8_t)count;

    memset(code->per_length, 0, sizeof code->per_length);
    for (unsigned length = longest; length; length--) {
        code->per_length[length] =
            (uint16_t)(ends[longest + 1 - length] - zs_symbols_of_length(code, length));
        code->shortest = code->per_length[length] ? length : code->shortest;
    }
    return code->per_length[longest] ? NULL : BAD_WEIGHTS;
}
