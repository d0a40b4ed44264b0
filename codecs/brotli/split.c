/* Block splitting as k-means. Each round prices every symbol under every type, finds the cheapest
 * series of types, and counts again. The prices of a symbol under all types fill one vector,
 * so a round costs one vector addition and one increment per symbol. */
#include "codecs/brotli/model.h"

#include "codecs/common/sampling/entropy.h"
#include "native/kernels/kernels.h"

typedef int16_t type_prices __attribute__((vector_size(2 * BR_SPLIT_TYPES)));

enum {
    PRICE_FRACTION_BITS = 4,
    SWITCH_BITS = 10,       /* of a typical block switch */
    SWITCH_CODE_BITS = 100, /* for describing the codes of the switches */
    SWITCH_PRICE = SWITCH_BITS << PRICE_FRACTION_BITS
};

static void count_blocks(const br_model *model, uint32_t *counts) {
    size_t cells = model->code_count << model->shift;
    bp_cpu.histogram.histogram_clear(counts, model->type_count * cells);
    const uint16_t *symbols = model->symbols;
    for (size_t b = 0; b < model->block_count; b++) {
        uint32_t *own = counts + model->blocks[b].type * cells;
        for (const uint16_t *end = symbols + model->blocks[b].length; symbols < end; symbols++)
            own[*symbols]++;
    }
}

/* A type's counts are blended with those of all types. Each is lowered a little, so that a rare
 * symbol does not vote for whichever type it happens to be in. */
static void price_symbols(const br_model *model, br_model_scratch *scratch) {
    enum {
        UNIT = 256, /* the weight of one symbol */
        BLEND = 48, /* symbols' worth of the counts of all types */
        DISCOUNT = UNIT / 2,
        NEVER = 40 << PRICE_FRACTION_BITS /* the price under a type that is not in use */
    };
    size_t cells = model->code_count << model->shift;
    for (size_t first = 0; first < cells; first += (size_t)1 << model->shift) {
        uint32_t totals[BR_SPLIT_TYPES] = {0}, total = 1, wholes[BR_SPLIT_TYPES];
        for (size_t type = 0; type < model->type_count; type++) {
            for (size_t cell = first; cell < first + model->alphabet; cell++)
                totals[type] += scratch->counts[type * cells + cell];
            total += totals[type];
        }
        for (size_t type = 0; type < BR_SPLIT_TYPES; type++)
            wholes[type] = bp_fixed_log2((totals[type] + BLEND) * UNIT);
        for (size_t cell = first; cell < first + model->alphabet; cell++) {
            if (!model->histograms[cell])
                continue;
            uint32_t shared =
                (uint32_t)((uint64_t)model->histograms[cell] * BLEND * UNIT / total) + 1;
            uint32_t own[BR_SPLIT_TYPES] = {0};
            for (size_t type = 0; type < model->type_count; type++)
                own[type] = scratch->counts[type * cells + cell];
            for (uint32_t type = 0; type < BR_SPLIT_TYPES; type++) {
                uint32_t weight = own[type] * UNIT - (own[type] ? DISCOUNT : 0) + shared;
                int32_t price = (int32_t)(wholes[type] - bp_fixed_log2(weight)) >>
                                (BP_LOG2_FRACTION_BITS - PRICE_FRACTION_BITS);
                price = BP_MAX(price, 1 << PRICE_FRACTION_BITS);
                scratch->prices[cell][type] = (int16_t)(type < model->type_count ? price : NEVER);
            }
        }
    }
}

/* Viterbi's algorithm over pieces. `behind` holds by how much the best path that ends in each type
 * trails the best of all. On the way forward, a piece's block gets its cheapest type and, in place
 * of a length, a mask of the types that are better reached by a switch from that one. The way back
 * follows these to the final types. */
static void choose_types(br_model *model, const br_model_scratch *scratch) {
    size_t pieces = bp_ceil_div(model->count, BR_SPLIT_PIECE);
    br_block *blocks = model->blocks;
    type_prices behind = {0};
    for (size_t piece = 0; piece < pieces; piece++) {
        const uint16_t *symbols = model->symbols + piece * BR_SPLIT_PIECE;
        size_t count = BP_MIN(BR_SPLIT_PIECE, model->count - piece * BR_SPLIT_PIECE);
        type_prices sum = {0};
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) {
            type_prices prices;
            memcpy(&prices, scratch->prices[symbols[i]], sizeof prices);
            sum += prices;
        }
        behind += sum;
        int32_t best = INT32_MAX;
        for (int32_t type = 0; type < BR_SPLIT_TYPES; type++)
            best = BP_MIN(best, behind[type] * BR_SPLIT_TYPES + type);
        behind -= (int16_t)(best / BR_SPLIT_TYPES);
        type_prices switches = behind > SWITCH_PRICE;
        behind = (behind & ~switches) | (SWITCH_PRICE & switches);
        uint16_t mask = 0;
        switches &= (type_prices){1,   2,   4,    8,    16,   32,   64,    128,
                                  256, 512, 1024, 2048, 4096, 8192, 16384, INT16_MIN};
        for (size_t type = 0; type < BR_SPLIT_TYPES; type++)
            mask |= (uint16_t)switches[type];
        blocks[piece] = (br_block){mask, (uint32_t)best % BR_SPLIT_TYPES};
    }
    for (size_t piece = pieces - 1; piece--;)
        if (!(blocks[piece].length >> blocks[piece + 1].type & 1))
            blocks[piece].type = blocks[piece + 1].type;
}

/* Joins pieces into blocks, and numbers the types in the order of their first use. */
static void join_pieces(br_model *model) {
    uint32_t numbers[BR_SPLIT_TYPES] = {0}; /* from 1 */
    br_block *blocks = model->blocks;
    model->block_count = model->type_count = 0;
    for (size_t done = 0; done < model->count; done += BR_SPLIT_PIECE) {
        uint32_t *number = &numbers[blocks[done / BR_SPLIT_PIECE].type];
        if (!*number)
            *number = (uint32_t)++model->type_count;
        if (!done || blocks[model->block_count - 1].type != *number - 1)
            blocks[model->block_count++] = (br_block){0, *number - 1};
        blocks[model->block_count - 1].length +=
            (uint32_t)BP_MIN(BR_SPLIT_PIECE, model->count - done);
    }
}

uint32_t br_split(br_model *model, unsigned rounds, br_model_scratch *scratch) {
    enum {
        SYMBOLS_PER_CODE = 1500, /* that a further type needs, to repay its codes */
        SEED_SYMBOLS = 128       /* for each code, in the stretch that a type starts from */
    };
    size_t types =
        BP_MIN(2 + model->count / (SYMBOLS_PER_CODE * model->code_count), BR_SPLIT_TYPES);
    types = BP_MIN(types, BR_MAX_HISTOGRAMS / model->code_count);
    /* Each type starts from a short stretch: long ones would all look like the whole. */
    size_t cells = model->code_count << model->shift, spacing = model->count / types;
    model->type_count = types;
    bp_cpu.histogram.histogram_clear(scratch->counts, types * cells);
    for (size_t type = 0; type < types; type++)
        for (size_t i = 0; i < BP_MIN(spacing, SEED_SYMBOLS * model->code_count); i++)
            scratch->counts[type * cells + model->symbols[type * spacing + i]]++;
    for (; rounds && model->type_count > 1; rounds--) {
        price_symbols(model, scratch);
        choose_types(model, scratch);
        join_pieces(model);
        count_blocks(model, scratch->counts);
    }
    return SWITCH_CODE_BITS + (uint32_t)model->block_count * SWITCH_BITS;
}
