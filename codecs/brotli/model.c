/* Contexts are clustered first, and blocks are then split on the clustered symbols, so that a block
 * type captures only what contexts miss. Clustering prices a pair of histograms with two vector
 * kernels, and the faster levels price only neighbours, which for numbers are the most alike. */
#include "codecs/brotli/model.h"

#include "native/kernels/kernels.h"

enum {
    UNKNOWN = INT32_MIN, /* a saving that is not yet worked out */
    FEW_CLUSTERS = 12    /* among so few, every pair is tried */
};

typedef struct {
    uint32_t *histograms;
    size_t size, total, live_count;
    unsigned shift;
    int32_t *savings; /* of merging a and b, at a * total + b */
    uint8_t live[BR_MAX_HISTOGRAMS];
    uint32_t costs[BR_MAX_HISTOGRAMS];
} clustering;

static uint32_t *histogram_at(const clustering *state, size_t index) {
    return state->histograms + (index << state->shift);
}

static int32_t saving_of(clustering *state, size_t a, size_t b) {
    int32_t *saving = &state->savings[a * state->total + b];
    if (*saving == UNKNOWN) {
        _Alignas(32) uint32_t sum[BR_COMMANDS];
        memcpy(sum, histogram_at(state, a), state->size * sizeof *sum);
        bp_cpu.histogram.histogram_add(sum, histogram_at(state, b), state->size);
        *saving = (int32_t)(state->costs[a] + state->costs[b] -
                            bp_cpu.histogram.population_cost(sum, state->size));
    }
    return *saving;
}

/* Returns false if no pair is worth merging. */
static bool merge_best_pair(clustering *state, uint8_t *cluster_of, size_t reach, int32_t toll) {
    size_t first = 0, second = 0;
    int32_t best = -toll;
    for (size_t i = 0; i < state->live_count; i++) {
        for (size_t j = i + 1; j < BP_MIN(state->live_count, i + 1 + reach); j++) {
            int32_t saving = saving_of(state, state->live[i], state->live[j]);
            if (saving > best)
                best = saving, first = i, second = j;
        }
    }
    if (!second)
        return false;
    uint8_t a = state->live[first], b = state->live[second];
    bp_cpu.histogram.histogram_add(histogram_at(state, a), histogram_at(state, b), state->size);
    state->costs[a] += state->costs[b] - (uint32_t)best;
    memmove(state->live + second, state->live + second + 1, --state->live_count - second);
    for (size_t i = 0; i < state->total; i++) {
        state->savings[a * state->total + i] = state->savings[i * state->total + a] = UNKNOWN;
        cluster_of[i] = cluster_of[i] == b ? a : cluster_of[i];
    }
    return true;
}

BP_NOINLINE void br_cluster(br_clusters *clusters, const br_model *model, uint32_t *histograms,
                            size_t count, br_model_effort effort, br_model_scratch *scratch) {
    enum { EMPTY_COST = 4 /* bits of a code without symbols */ };
    clustering state = {.histograms = histograms,
                        .size = bp_round_up(model->alphabet, BP_HISTOGRAM_UNIT),
                        .total = count,
                        .shift = model->shift,
                        .savings = scratch->savings};
    for (size_t i = 0; i < count * count; i++)
        state.savings[i] = UNKNOWN;
    size_t first_used = 0;
    for (size_t i = 0; i < count; i++) {
        state.costs[i] = bp_cpu.histogram.population_cost(histogram_at(&state, i), state.size);
        if (state.costs[i] > EMPTY_COST || (i + 1 == count && !state.live_count)) {
            first_used = state.live_count ? first_used : i;
            state.live[state.live_count++] = (uint8_t)i;
        }
        /* An empty histogram joins the one before it, which is the cheapest for the map. */
        clusters->of[i] = state.live_count ? state.live[state.live_count - 1] : 0;
    }
    memset(clusters->of, (int)first_used, first_used);
    while (merge_best_pair(&state, clusters->of,
                           state.live_count <= FEW_CLUSTERS ? FEW_CLUSTERS : effort.reach,
                           effort.code_toll))
        continue;

    uint8_t rank[BR_MAX_HISTOGRAMS];
    clusters->count = state.live_count;
    clusters->bits = 0;
    for (size_t i = 0; i < state.live_count; i++) {
        rank[state.live[i]] = (uint8_t)i;
        clusters->bits += state.costs[state.live[i]];
        memmove(histogram_at(&state, i), histogram_at(&state, state.live[i]),
                state.size * sizeof *histograms);
    }
    for (size_t i = 0; i < count; i++)
        clusters->of[i] = rank[clusters->of[i]];
}

BP_NOINLINE void br_count_symbols(br_model *model) {
    uint32_t *counts = model->histograms;
    if (model->bytes) {
        bp_cpu.entropy.count_bytes(counts, model->bytes, model->count);
        return;
    }
    bp_cpu.histogram.histogram_clear(counts, model->context_count << model->shift);
    const uint16_t *symbols = model->symbols;
#pragma GCC unroll 4
    for (size_t i = 0, count = model->count; i < count; i++)
        counts[symbols[i]]++;
}

/* Replaces the context or code in each symbol's upper bits by what `map` has for it. */
static BP_NOINLINE void relabel(uint16_t *symbols, size_t count, unsigned shift, const uint8_t *map,
                                size_t map_size) {
    uint16_t changes[BR_LITERAL_CONTEXTS];
    for (size_t i = 0; i < map_size; i++)
        changes[i] = (uint16_t)((map[i] - i) << shift);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        symbols[i] += changes[symbols[i] >> shift];
}

/* An estimate for a context map. */
static BP_NOINLINE uint32_t map_bits(const uint8_t *map, size_t size, size_t code_count) {
    enum { HEADER_BITS = 30, RUN_BITS = 3 };
    uint32_t changes = 0;
    for (size_t i = 1; i < size; i++)
        changes += map[i] != map[i - 1];
    return changes ? HEADER_BITS + changes * (RUN_BITS + bp_floor_log2(code_count)) : 0;
}

static void use_one_block(br_model *model) {
    model->block_count = model->type_count = 1;
    model->blocks[0] = (br_block){(uint32_t)model->count, 0};
}

static void try_splitting(br_model *model, br_model_effort effort, br_model_scratch *scratch) {
    enum { SYMBOLS_PER_BIT = 128 /* switches slow the decoder, so they must save this much */ };
    size_t contexts = model->context_count, codes = model->code_count;
    uint32_t bits = br_split(model, effort.split_rounds, scratch);
    br_clusters clusters = {.count = model->type_count};
    uint8_t map[sizeof model->map] = {0};
    if (contexts > 1)
        br_cluster(&clusters, model, scratch->counts, model->type_count * codes, effort, scratch);
    for (size_t type = 0; contexts == 1 && type < model->type_count; type++) {
        /* Commands have no map, so each type has a code of its own. */
        clusters.of[type] = (uint8_t)type;
        clusters.bits += bp_cpu.histogram.population_cost(scratch->counts + (type << model->shift),
                                                          model->alphabet);
    }
    for (size_t type = 0; type < model->type_count; type++)
        for (size_t context = 0; context < contexts; context++)
            map[type * contexts + context] = clusters.of[type * codes + model->map[context]];
    bits += clusters.bits + map_bits(map, model->type_count * contexts, clusters.count);
    if (model->type_count == 1 ||
        bits + effort.code_toll + model->count / SYMBOLS_PER_BIT >= model->bits) {
        use_one_block(model);
        return;
    }
    uint16_t *symbols = model->symbols;
    for (const br_block *block = model->blocks; block < model->blocks + model->block_count;
         block++) {
        relabel(symbols, block->length, model->shift, clusters.of + block->type * codes, codes);
        symbols += block->length;
    }
    memcpy(model->map, map, model->type_count * contexts);
    memcpy(model->histograms, scratch->counts, (clusters.count << model->shift) * sizeof(uint32_t));
    model->code_count = clusters.count;
    model->bits = bits;
}

void br_build_model(br_model *model, br_model_effort effort, br_model_scratch *scratch) {
    enum { FEWEST_TO_SPLIT = 512 };
    size_t contexts = model->context_count;
    br_clusters clusters;
    br_count_symbols(model);
    br_cluster(&clusters, model, model->histograms, contexts, effort, scratch);
    if (contexts > 1)
        relabel(model->symbols, model->count, model->shift, clusters.of, contexts);
    memcpy(model->map, clusters.of, contexts);
    model->code_count = clusters.count;
    model->bits = clusters.bits + map_bits(model->map, contexts, clusters.count);
    use_one_block(model);
    if (effort.split_rounds && !model->bytes && model->count >= FEWEST_TO_SPLIT)
        try_splitting(model, effort, scratch);
}
