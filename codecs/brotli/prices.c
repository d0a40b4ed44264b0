/* What literals, commands and distances cost, for the parsers. */
#include "codecs/brotli/encoder.h"

#include "codecs/common/sampling/entropy.h"

void br_sum_prices(const br_encoder *encoder, size_t from, size_t to) {
    const br_survey *survey = &encoder->survey;
    const br_context_table *contexts = survey->contexts;
    const uint8_t *data = encoder->data;
    uint16_t *sums = encoder->price_sums + (from - encoder->start);
    size_t sum = *sums;
    for (; from < BP_MIN(to, BR_CONTEXT_BYTES); from++)
        *++sums = (uint16_t)(sum += survey->prices[0][data[from]]);
    if (survey->mode == BR_NO_CONTEXTS) {
#pragma GCC unroll 4
        for (; from < to; from++)
            *++sums = (uint16_t)(sum += survey->prices[0][data[from]]);
    }
#pragma GCC unroll 4
    for (; from < to; from++) {
        size_t context = br_context_before(contexts, data + from);
        *++sums = (uint16_t)(sum += survey->prices[context][data[from]]);
    }
}

/* A symbol that was not seen counts as a quarter of an occurrence. */
static BP_NOINLINE void price_symbols(uint16_t *prices, const uint32_t *counts, size_t size) {
    enum { SEEN = 4, ALL_UNSEEN = 256 };
    uint32_t total = 0;
    for (size_t symbol = 0; symbol < size; symbol++)
        total += counts[symbol];
    uint32_t whole = bp_fixed_log2(SEEN * total + ALL_UNSEEN);
    for (size_t symbol = 0; symbol < size; symbol++) {
        uint32_t price =
            (whole - bp_fixed_log2(SEEN * counts[symbol] + 1)) * BR_BIT >> BP_LOG2_FRACTION_BITS;
        prices[symbol] = (uint16_t)BP_MAX(price, BR_BIT);
    }
}

typedef struct {
    uint16_t commands[BR_COMMANDS], inserts[BR_LENGTH_CODES];
    uint16_t distances[BR_DISTANCE_CONTEXTS][BR_PLAIN_DISTANCE_SYMBOLS];
} symbol_prices;

/* Adds the extra bits, and arranges the prices as the parser looks them up. */
static BP_NOINLINE void set_prices(br_encoder *encoder, const symbol_prices *symbols) {
    br_command_prices *prices = &encoder->prices;
    for (size_t symbol = 0; symbol < BR_PLAIN_DISTANCE_SYMBOLS; symbol++)
        for (size_t context = 0; context < BR_DISTANCE_CONTEXTS; context++)
            prices->distances[symbol][context] = symbol ? symbols->distances[context][symbol] : 0;
    for (size_t insert = 0; insert < BR_LENGTH_CODES; insert++) {
        unsigned insert_extra = BR_BIT * br_insert_ranges[insert].extra_bits;
        prices->inserts[insert] = symbols->inserts[insert];
        for (size_t copy = 0; copy < BR_LENGTH_CODES; copy++) {
            br_range range = br_copy_ranges[copy];
            for (size_t reuses = 0; reuses < 2; reuses++) {
                size_t symbol = encoder->codes.symbols[reuses][insert][copy];
                unsigned price =
                    symbols->commands[symbol] + insert_extra + BR_BIT * range.extra_bits;
                if (reuses && symbol >= BR_IMPLICIT_COMMANDS)
                    price += symbols->distances[br_distance_context(range.base)][0];
                prices->commands[reuses][insert][copy] = (uint16_t)price;
            }
        }
    }
}

void br_guess_prices(br_encoder *encoder) {
    enum { COMMAND_BITS = 6, LAST_BITS = 2, RECENT_BITS = 4, NEAR_RECENT_BITS = 6, NEW_BITS = 5 };
    symbol_prices symbols = {0};
    for (size_t symbol = 0; symbol < BR_COMMANDS; symbol++)
        symbols.commands[symbol] = COMMAND_BITS * BR_BIT;
    for (size_t symbol = 0; symbol < BR_PLAIN_DISTANCE_SYMBOLS; symbol++) {
        uint16_t bits = symbol == 0                    ? LAST_BITS
                        : symbol < BR_RECENT_DISTANCES ? RECENT_BITS
                        : symbol < BR_RECENT_CODES     ? NEAR_RECENT_BITS
                                                       : NEW_BITS;
        for (size_t context = 0; context < BR_DISTANCE_CONTEXTS; context++)
            symbols.distances[context][symbol] = bits * BR_BIT;
    }
    set_prices(encoder, &symbols);
    if (!encoder->is_text) {
        br_sum_prices(encoder, encoder->start, encoder->end);
        return;
    }
    /* The sample includes what matches will cover, so in text its contexts make literals look too
     * cheap. The first pass would take too few matches, and later ones would price them as rare. */
    const uint8_t *data = encoder->data + encoder->start;
    uint16_t *sums = encoder->price_sums;
    for (size_t i = 0; i < encoder->end - encoder->start; i++)
        sums[i + 1] = (uint16_t)(sums[i] + encoder->survey.plain_prices[data[i]]);
}

/* Prices each byte by the code that it would get as a literal. The bytes of a match count as part
 * of the block of the literal before them. */
static void sum_prices_by_blocks(br_encoder *encoder) {
    br_model *model = &encoder->literals;
    br_model_effort effort = encoder->level->literals;
    effort.split_rounds /= 2;
    br_build_model(model, effort, encoder->scratch);
    br_price_literals(encoder->code_prices, model->histograms, model->code_count);

    const br_context_table *contexts = &encoder->contexts[encoder->mode];
    size_t context_mask = model->context_count - 1, position = encoder->start;
    const br_block *block = model->blocks;
    size_t left = block->length;
    uint16_t *sums = encoder->price_sums;
    for (size_t i = 0; i < encoder->command_count; i++) {
        size_t literals_end = position + encoder->commands[i].insert;
        for (size_t end = literals_end + encoder->commands[i].copy; position < end;
             position++, sums++) {
            if (position < literals_end && !left--)
                left = (++block)->length - 1;
            size_t context = br_context_at(contexts, encoder->data, position) & context_mask;
            size_t code = model->map[block->type * model->context_count + context];
            sums[1] = (uint16_t)(sums[0] + encoder->code_prices[code][encoder->data[position]]);
        }
    }
}

static void learn_literal_prices(br_encoder *encoder, bool by_blocks) {
    br_model *model = &encoder->literals;
    br_gather_literals(encoder, encoder->survey.mode);
    if (by_blocks) {
        sum_prices_by_blocks(encoder);
        return;
    }
    br_count_symbols(model);
    br_price_literals(encoder->survey.prices, model->histograms, model->context_count);
    br_sum_prices(encoder, encoder->start, encoder->end);
}

void br_learn_prices(br_encoder *encoder, bool by_blocks) {
    learn_literal_prices(encoder, by_blocks);
    br_gather_commands(encoder, BR_PLAIN_LAYOUT);
    br_count_symbols(&encoder->command_symbols);
    br_count_symbols(&encoder->distances);

    symbol_prices symbols;
    for (size_t context = 0; context < BR_DISTANCE_CONTEXTS; context++)
        price_symbols(symbols.distances[context],
                      encoder->distances.histograms + (context << BR_WIDE_SHIFT),
                      BR_PLAIN_DISTANCE_SYMBOLS);
    const uint32_t *counts = encoder->command_symbols.histograms;
    uint32_t insert_counts[BR_LENGTH_CODES] = {0};
    for (unsigned symbol = 0; symbol < BR_COMMANDS; symbol++)
        insert_counts[br_insert_code_of(symbol)] += counts[symbol];
    price_symbols(symbols.commands, counts, BR_COMMANDS);
    price_symbols(symbols.inserts, insert_counts, BR_LENGTH_CODES);
    set_prices(encoder, &symbols);
}
