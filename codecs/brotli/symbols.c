/* From commands to three arrays of symbols with their contexts, and on to their models. Literals
 * are gathered a vector at a time, in every mode but that of text. */
#include "codecs/brotli/encoder.h"

void br_fill_command_codes(br_command_codes *codes) {
    for (size_t length = 0, insert = 0, copy = 0; length < BR_TABULATED_LENGTHS; length++) {
        insert += length == br_insert_ranges[insert + 1].base;
        copy += length == br_copy_ranges[copy + 1].base;
        codes->insert_codes[length] = (uint8_t)insert;
        codes->copy_codes[length] = (uint8_t)copy;
    }
    for (uint16_t symbol = BR_COMMANDS; symbol--;) {
        unsigned insert = br_insert_code_of(symbol), copy = br_copy_code_of(symbol);
        codes->symbols[1][insert][copy] = symbol;
        if (symbol >= BR_IMPLICIT_COMMANDS)
            codes->symbols[0][insert][copy] = symbol;
    }
}

enum { STRIP = BR_SYMBOL_SLACK };
typedef uint8_t byte_strip __attribute__((vector_size(STRIP)));
typedef uint16_t symbol_strip __attribute__((vector_size(2 * STRIP)));

BP_INLINE byte_strip load_strip(const uint8_t *at) {
    byte_strip strip;
    memcpy(&strip, at, sizeof strip);
    return strip;
}

/* A true comparison of vectors is -1. */
BP_INLINE byte_strip signed_magnitudes(byte_strip bytes) {
    return (byte_strip)-BR_SIGNED_MAGNITUDE(bytes);
}

/* May write up to a strip of symbols beyond `count`. */
BP_INLINE void gather_run(uint16_t *restrict symbols, const br_encoder *encoder, size_t position,
                          size_t count, unsigned mode) {
    const uint8_t *restrict data = encoder->data;
    const br_context_table *table = &encoder->contexts[mode];
    size_t done = 0;
    for (; done < count && position + done < BR_CONTEXT_BYTES; done++)
        symbols[done] = (uint16_t)(br_context_at(table, data, position + done) << BR_LITERAL_SHIFT |
                                   data[position + done]);
    for (size_t left = encoder->length - position;
         mode != BR_UTF8 && done < count && done + STRIP <= left; done += STRIP) {
        const uint8_t *at = data + position + done;
        byte_strip last = load_strip(at - 1), contexts = {0};
        if (mode == BR_SIGNED)
            contexts = signed_magnitudes(last) << 3 | signed_magnitudes(load_strip(at - 2));
        else if (mode != BR_NO_CONTEXTS)
            contexts = mode == BR_LSB6 ? last & 63 : last >> 2;
        symbol_strip strip = __builtin_convertvector(contexts, symbol_strip) << BR_LITERAL_SHIFT |
                             __builtin_convertvector(load_strip(at), symbol_strip);
        memcpy(symbols + done, &strip, sizeof strip);
    }
    for (; done < count; done++) {
        const uint8_t *at = data + position + done;
        symbols[done] = (uint16_t)(br_context_before(table, at) << BR_LITERAL_SHIFT | *at);
    }
}

BP_INLINE void gather_in_mode(br_encoder *encoder, unsigned mode) {
    size_t position = encoder->start, count = 0;
    for (size_t i = 0; i < encoder->command_count; i++) {
        br_command command = encoder->commands[i];
        gather_run(encoder->literals.symbols + count, encoder, position, command.insert, mode);
        count += command.insert;
        position += command.insert + command.copy;
    }
    encoder->literals.count = count;
    memset(encoder->literals.symbols + count, 0, BR_SYMBOL_SLACK * sizeof(uint16_t));
}

void br_gather_literals(br_encoder *encoder, unsigned mode) {
    br_model *model = &encoder->literals;
    encoder->mode = mode;
    model->bytes = NULL;
    model->context_count = mode == BR_NO_CONTEXTS ? 1 : BR_LITERAL_CONTEXTS;
    if (mode == BR_NO_CONTEXTS && encoder->command_count == 1 &&
        !encoder->level->literals.split_rounds) {
        model->bytes = encoder->data + encoder->start;
        model->count = encoder->commands[0].insert;
    } else if (mode == BR_NO_CONTEXTS) {
        gather_in_mode(encoder, BR_NO_CONTEXTS);
    } else if (mode == BR_LSB6) {
        gather_in_mode(encoder, BR_LSB6);
    } else if (mode == BR_MSB6) {
        gather_in_mode(encoder, BR_MSB6);
    } else {
        gather_in_mode(encoder, mode == BR_UTF8 ? BR_UTF8 : BR_SIGNED);
    }
}

void br_gather_commands(br_encoder *encoder, br_distance_layout layout) {
    const br_command_codes *codes = &encoder->codes;
    uint16_t *symbols = encoder->command_symbols.symbols, *distances = encoder->distances.symbols;
    size_t count = encoder->command_count, distance_count = 0;
    uint32_t extra_bits = 0;
    for (size_t i = 0; i < count; i++) {
        br_command *command = &encoder->commands[i];
        size_t stated = br_stated_copy(command);
        unsigned insert = br_insert_code(codes, command->insert),
                 copy = br_copy_code(codes, stated);
        symbols[i] = codes->symbols[command->distance_code == 0][insert][copy];
        br_coded_distance distance = br_code_distance(command->distance_code, layout);
        command->distance_extra = distance.extra;
        command->distance_extra_bits = distance.extra_bits;
        distances[distance_count] =
            (uint16_t)(br_distance_context(stated) << BR_WIDE_SHIFT | distance.symbol);
        distance_count += (symbols[i] >= BR_IMPLICIT_COMMANDS) & (command->copy != 0);
        extra_bits += br_insert_ranges[insert].extra_bits + br_copy_ranges[copy].extra_bits +
                      distance.extra_bits;
    }
    encoder->layout = layout;
    encoder->extra_bits = extra_bits;
    encoder->command_symbols.count = count;
    encoder->distances.count = distance_count;
    encoder->distances.alphabet = br_distance_symbol_count(layout);
}

/* A quick estimate, for comparing the ways to gather the same symbols. */
static BP_NOINLINE uint32_t clustered_bits(br_encoder *encoder, br_model *model) {
    br_clusters clusters;
    br_count_symbols(model);
    br_cluster(&clusters, model, model->histograms, model->context_count,
               (br_model_effort){.reach = 4}, encoder->scratch);
    return clusters.bits;
}

static uint32_t literal_bits_in(br_encoder *encoder, unsigned mode) {
    br_gather_literals(encoder, mode);
    return clustered_bits(encoder, &encoder->literals);
}

/* The mode in which the literals take the fewest bits, and those bits. */
static unsigned best_mode(br_encoder *encoder, uint32_t *fewest_bits) {
    unsigned best = BR_LSB6;
    *fewest_bits = UINT32_MAX;
    for (br_context_mode mode = BR_LSB6; mode < BR_MODE_COUNT; mode++) {
        uint32_t bits = br_mode_may_suit(encoder, mode) || encoder->level->tries_layouts
                            ? literal_bits_in(encoder, mode)
                            : UINT32_MAX;
        if (bits < *fewest_bits)
            *fewest_bits = bits, best = mode;
    }
    return best;
}

/* `other_bits` is what the meta-block takes without its literals. */
static unsigned choose_mode(br_encoder *encoder, uint32_t other_bits) {
    const br_level *level = encoder->level;
    if (!level->tries_modes)
        return encoder->survey.mode;
    uint32_t bits;
    unsigned mode = best_mode(encoder, &bits);
    if (!level->context_toll)
        return mode;
    /* Contexts slow the decoding of text by a sixth. That matters less where the text shrinks a
     * lot, since it then decodes fast anyway, so the toll falls with the size. */
    enum { FULL_TOLL_BITS = 2 /* for each byte */ };
    uint64_t whole = bits + other_bits, slow = FULL_TOLL_BITS * (encoder->end - encoder->start);
    uint64_t toll = whole * level->context_toll / BR_WHOLE_SHARE * BP_MIN(whole, slow) / slow;
    return bits + toll < literal_bits_in(encoder, BR_NO_CONTEXTS) ? mode : BR_NO_CONTEXTS;
}

static br_distance_layout best_layout(br_encoder *encoder) {
    static const br_distance_layout layouts[] = {
        {.postfix_bits = 0, .direct = 0},  {.postfix_bits = 0, .direct = 12},
        {.postfix_bits = 1, .direct = 12}, {.postfix_bits = 2, .direct = 16},
        {.postfix_bits = 3, .direct = 0},  {.postfix_bits = 3, .direct = 120}};
    size_t best = 0;
    for (uint32_t i = 0, fewest = UINT32_MAX; i < BP_COUNT(layouts); i++) {
        br_gather_commands(encoder, layouts[i]);
        uint32_t bits = clustered_bits(encoder, &encoder->distances) + encoder->extra_bits;
        if (bits < fewest)
            fewest = bits, best = i;
    }
    return layouts[best];
}

static BP_NOINLINE uint32_t model_literals_in(br_encoder *encoder, unsigned mode) {
    br_gather_literals(encoder, mode);
    br_build_model(&encoder->literals, encoder->level->literals, encoder->scratch);
    return encoder->literals.bits;
}

static void model_literals(br_encoder *encoder, uint32_t other_bits) {
    unsigned mode = choose_mode(encoder, other_bits);
    if (!encoder->level->tries_layouts) {
        model_literals_in(encoder, mode);
        return;
    }
    /* Without contexts there is room for more block types, which suit some data better. */
    uint32_t plain_bits = model_literals_in(encoder, BR_NO_CONTEXTS);
    if (model_literals_in(encoder, mode) > plain_bits)
        model_literals_in(encoder, BR_NO_CONTEXTS);
}

uint32_t br_model_commands(br_encoder *encoder) {
    const br_level *level = encoder->level;
    br_gather_commands(encoder, level->tries_layouts ? best_layout(encoder) : BR_PLAIN_LAYOUT);

    br_build_model(&encoder->command_symbols, level->others, encoder->scratch);
    br_build_model(&encoder->distances, level->others, encoder->scratch);
    uint32_t other_bits =
        encoder->command_symbols.bits + encoder->distances.bits + encoder->extra_bits;
    model_literals(encoder, other_bits);
    return encoder->literals.bits + other_bits;
}
