/* What commands cost, for the shortest-path parser. */
#include "codecs/brotli/encoder.h"

#include "codecs/common/sampling/entropy.h"

static void price_symbols(uint16_t *prices, const uint32_t *counts, size_t size) {
    uint32_t total = 0;
    for (size_t symbol = 0; symbol < size; symbol++)
        total += counts[symbol];
    uint32_t whole = bp_fixed_log2(4 * total + 256);
    for (size_t symbol = 0; symbol < size; symbol++) {
        uint32_t price =
            (whole - bp_fixed_log2(4 * counts[symbol] + 1)) * BR_BIT >> BP_LOG2_FRACTION_BITS;
        prices[symbol] = (uint16_t)BP_MAX(price, BR_BIT);
    }
}

/* Needs the prices of the distances. */
static void price_commands(br_encoder *encoder, const uint16_t *symbol_prices) {
    br_command_prices *prices = &encoder->prices;
    for (size_t reuses = 0; reuses < 2; reuses++) {
        for (size_t insert = 0; insert < BR_LENGTH_CODES; insert++) {
            for (size_t copy = 0; copy < BR_LENGTH_CODES; copy++) {
                size_t symbol = encoder->codes.symbols[reuses][insert][copy];
                unsigned extra_bits =
                    br_insert_ranges[insert].extra_bits + br_copy_ranges[copy].extra_bits;
                unsigned price = symbol_prices[symbol] + BR_BIT * extra_bits;
                if (reuses && symbol >= BR_IMPLICIT_COMMANDS)
                    price += prices->distances[br_distance_context(br_copy_ranges[copy].base)][0];
                prices->commands[reuses][insert][copy] = (uint16_t)price;
            }
        }
    }
}

void br_guess_prices(br_encoder *encoder) {
    for (size_t context = 0; context < BR_DISTANCE_CONTEXTS; context++)
        for (size_t symbol = 0; symbol < BR_PLAIN_DISTANCE_SYMBOLS; symbol++)
            encoder->prices.distances[context][symbol] = BR_BIT * (symbol == 0                ? 2
                                                                   : symbol < 4               ? 4
                                                                   : symbol < BR_RECENT_CODES ? 6
                                                                                              : 5);
    uint16_t symbols[BR_COMMANDS];
    for (size_t symbol = 0; symbol < BR_COMMANDS; symbol++)
        symbols[symbol] = 6 * BR_BIT;
    price_commands(encoder, symbols);
}

void br_learn_prices(br_encoder *encoder) {
    br_gather_commands(encoder, (br_distance_layout){0, 0});
    br_gather_literals(encoder, encoder->survey.mode);
    br_count_symbols(&encoder->literals);
    br_count_symbols(&encoder->command_symbols);
    br_count_symbols(&encoder->distances);
    br_price_literals(&encoder->survey, encoder->literals.histograms);
    for (size_t context = 0; context < BR_DISTANCE_CONTEXTS; context++)
        price_symbols(encoder->prices.distances[context],
                      encoder->distances.histograms + (context << BR_WIDE_SHIFT),
                      BR_PLAIN_DISTANCE_SYMBOLS);
    uint16_t symbols[BR_COMMANDS];
    price_symbols(symbols, encoder->command_symbols.histograms, BR_COMMANDS);
    price_commands(encoder, symbols);
}
