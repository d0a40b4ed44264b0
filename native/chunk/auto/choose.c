/* Each candidate pipeline filters a small sample, the cost model prices the planes for each codec,
 * and the least of size * time ^ weight wins. Being a product, the score does not care how
 * compressible the data is: a tenth off the size is always worth the same share of time.
 * The slow levels can afford to settle close calls by really compressing the sample. */
#include "native/chunk/auto/choose.h"

#include "codecs/common/sampling/entropy.h"
#include "native/chunk/auto/cost_model.h"
#include "native/chunk/auto/sample.h"
#include "native/chunk/tuning.h"
#include "native/error.h"

enum { LZ4 = 1 << BP_MODEL_LZ4, ENTROPY = 1 << BP_MODEL_ZLIB | 1 << BP_MODEL_ZSTD };
enum { SMALLEST_SAMPLED = 4096, MOST_PLANES = 32, TYPICAL_STREAM = 128 << 10 };
enum { FINALISTS = 4, FIRST_LEVEL_WITH_TRIALS = 7 };
enum { LAST_SLOT = BP_FILTER_SLOTS - 1, DOUBLING = 1 << BP_LOG2_FRACTION_BITS };

typedef struct {
    uint8_t models;
    uint8_t time_weight;   /* in 256ths */
    uint16_t sample_share; /* one part in this many is sampled */
    uint8_t clevels[BP_MODEL_COUNT];
} auto_level;

static const auto_level levels[9] = {
    {LZ4, 20, 256, {5, 0, 0}},           /* 1 */
    {LZ4 | ENTROPY, 58, 256, {5, 1, 1}}, /* 2 */
    {ENTROPY, 52, 256, {0, 1, 1}},       /* 3 */
    {ENTROPY, 44, 192, {0, 2, 1}},       /* 4 */
    {ENTROPY, 38, 128, {0, 3, 1}},       /* 5 */
    {ENTROPY, 16, 64, {0, 5, 3}},        /* 6 */
    {ENTROPY, 8, 32, {0, 6, 4}},         /* 7 */
    {ENTROPY, 4, 16, {0, 6, 5}},         /* 8 */
    {ENTROPY, 2, 16, {0, 7, 6}},         /* 9 */
};

static const uint8_t model_codecs[BP_MODEL_COUNT] = {BP_LZ4, BP_ZLIB, BP_ZSTD};

typedef struct {
    int64_t score; /* a logarithm; the least wins */
    uint64_t bits;
    bp_filters filters;
    bp_model model;
} entrant;

typedef struct {
    const bp_settings *settings;
    const auto_level *level;
    unsigned models;
    bp_sample sample;
    size_t nbytes;
    bp_workspace *workspace;
    bool out_of_memory;
    entrant leaders[FINALISTS]; /* best first */
    size_t leader_count;
    uint64_t most_bits;
} contest;

static int64_t scaled_log2(uint64_t value) {
    unsigned shift = value >> 30 ? bp_floor_log2(value) - 29 : 0;
    return bp_fixed_log2((uint32_t)(value >> shift)) + (int64_t)shift * DOUBLING;
}

/* Into how many parts of their own kind the passes sort a block. */
static size_t count_planes(const bp_pipeline *pipeline) {
    size_t planes = 1;
    for (const bp_pass *pass = pipeline->passes; pass < pipeline->passes + pipeline->count; pass++)
        if (pass->kind >= BP_PASS_SHUFFLE && pass->kind < BP_PASS_BYTEDELTA)
            planes = pass->width;
    return planes <= MOST_PLANES ? planes : 1;
}

static uint64_t filter_picoseconds_per_byte(const bp_pipeline *pipeline) {
    uint64_t total = 120; /* for memory, whatever the filters */
    for (size_t i = 0; i < pipeline->count; i++)
        total += pipeline->passes[i].kind == BP_PASS_BITSHUFFLE ? 220 : 90;
    return total;
}

static void rank(contest *game, entrant newcomer) {
    size_t place = game->leader_count;
    for (; place > 0 && newcomer.score < game->leaders[place - 1].score; place--)
        if (place < FINALISTS)
            game->leaders[place] = game->leaders[place - 1];
    if (place < FINALISTS)
        game->leaders[place] = newcomer;
    game->leader_count = BP_MIN(game->leader_count + 1, FINALISTS);
}

/* Returns the pipeline's best score. `handicap`, in 256ths of the size, is how much it must win by:
 * the sample is small, and the plainer choice is the safer one. */
static int64_t enter(contest *game, bp_filters filters, unsigned handicap) {
    const bp_settings *settings = game->settings;
    size_t length = game->sample.length;
    bp_pipeline pipeline;
    bp_error unused;
    bp_build_pipeline(&pipeline, &filters, settings->typesize, BP_BLOSC2_VERSION, false, &unused);
    const uint8_t *filtered = bp_filter_block(pipeline.passes, pipeline.count, game->sample.data,
                                              length, (bp_reference){0}, game->workspace);
    if (!filtered) {
        game->out_of_memory = true;
        return 0;
    }

    size_t planes = count_planes(&pipeline), plane_length = length / planes;
    size_t block = BP_MIN(settings->blocksize ? settings->blocksize : SIZE_MAX, game->nbytes);
    size_t scale = BP_MAX(BP_MIN(block, planes * TYPICAL_STREAM) / length, 1);
    bp_cost costs[BP_MODEL_COUNT] = {{0}};
    for (size_t plane = 0; plane < planes && plane_length; plane++)
        bp_add_stream_costs(costs, game->models, filtered + plane * plane_length, plane_length,
                            scale);

    /* The first pipeline, with lz4 or with zstd, is what users had before. No gain in time makes up
     * for being larger than that. */
    if (!game->leader_count)
        game->most_bits = costs[game->models & LZ4 ? BP_MODEL_LZ4 : BP_MODEL_ZSTD].bits * 65 / 64;

    int64_t best = INT64_MAX;
    for (bp_model model = 0; model < BP_MODEL_COUNT; model++) {
        if (!(game->models >> model & 1))
            continue;
        uint64_t time = costs[model].picoseconds + length * filter_picoseconds_per_byte(&pipeline);
        int64_t score = scaled_log2((costs[model].bits + 32) * (256 + handicap)) +
                        scaled_log2(time) * game->level->time_weight / 256;
        if (costs[model].bits <= game->most_bits)
            rank(game, (entrant){score, costs[model].bits, filters, model});
        best = BP_MIN(best, score);
    }
    return best;
}

/* Up to three filters in the last slots; each takes `planes` as its meta byte if it needs one. */
static bp_filters pipeline_of(size_t typesize, size_t planes, uint8_t first, uint8_t second,
                              uint8_t third) {
    bp_filters filters = {.ids = {0, 0, 0, first, second, third}};
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++) {
        uint8_t id = filters.ids[slot];
        if (id == BP_SHUFFLE && planes == 1)
            filters.ids[slot] = BP_NO_FILTER;
        else if (id == BP_BYTEDELTA || (id == BP_SHUFFLE && planes != typesize))
            filters.meta[slot] = (uint8_t)planes;
    }
    return filters;
}

static void enter_candidates(contest *game) {
    const bp_settings *settings = game->settings;
    size_t typesize = settings->typesize;
    /* The given filters are a shuffle, by items or by characters. */
    size_t character = settings->filters.meta[LAST_SLOT];
    size_t planes = character ? character : typesize;
    enter(game, pipeline_of(typesize, planes, 0, 0, BP_SHUFFLE), 0);
    if (planes > 1)
        enter(game, (bp_filters){0}, 8);
    /* Bit planes are how LZ4 gets at small values. A prefix code has that already, except that it
     * spends a whole bit on each byte of flags and masks. */
    if (game->models & LZ4 || typesize == 1 || settings->blosc1 ||
        settings->clevel >= FIRST_LEVEL_WITH_TRIALS)
        enter(game, pipeline_of(typesize, planes, 0, 0, BP_BITSHUFFLE), 8);
    if (settings->blosc1)
        return;

    enter(game, pipeline_of(typesize, planes, 0, BP_SHUFFLE, BP_BYTEDELTA), 3);
}

static bp_settings settings_of(const contest *game, bp_filters filters, bp_model model) {
    bp_settings settings = *game->settings;
    settings.codec_id = model_codecs[model];
    settings.clevel = settings.clevel ? game->level->clevels[model] : 0;
    settings.filters = filters;
    return settings;
}

/* Puts first whichever of the close leaders really makes the sample smallest. */
static int run_trials(contest *game, bp_error *error) {
    static const char trial_area;
    static const int quick_clevels[BP_MODEL_COUNT] = {5, 6, 4};
    int64_t close = game->leaders[0].score + DOUBLING / 3, least = INT64_MAX;
    bp_source sample = {.data = game->sample.data, .nbytes = game->sample.length};
    for (size_t i = 0; i < game->leader_count && game->leaders[i].score <= close; i++) {
        entrant tried = game->leaders[i];
        bp_settings settings = settings_of(game, tried.filters, tried.model);
        settings.clevel = BP_MIN(settings.clevel, quick_clevels[tried.model]);
        uint8_t *chunk = bp_workspace_area(game->workspace, &trial_area,
                                           bp_compress_bound(&settings, sample.nbytes));
        int64_t size = chunk
                           ? bp_write_as_told(&settings, &sample, chunk, 1, game->workspace, error)
                           : bp_out_of_memory(error);
        if (size < 0)
            return (int)size;
        if (size < least) {
            least = size;
            game->leaders[0] = tried;
        }
    }
    return BP_OK;
}

int bp_choose(bp_choice *choice, const bp_settings *given, const bp_source *source,
              bp_workspace *workspace, bp_error *error) {
    const auto_level *level = &levels[BP_MAX(given->clevel, 1) - 1];
    contest game = {.settings = given,
                    .level = level,
                    .models = level->models,
                    .nbytes = source->nbytes,
                    .workspace = workspace};
    /* What stands if the content is too short or too uniform to tell. */
    game.leaders[0] = (entrant){.filters = given->filters,
                                .model = level->models & ENTROPY ? BP_MODEL_ZSTD : BP_MODEL_LZ4};
    /* The planes of wide records often repeat each other, further apart than DEFLATE can reach. */
    if (given->typesize > BP_MOST_SPLIT_PLANES && !given->filters.meta[LAST_SLOT])
        game.models &= ~(1u << BP_MODEL_ZLIB);

    if (given->clevel && source->nbytes >= SMALLEST_SAMPLED) {
        size_t wanted = BP_MIN(source->nbytes, 8 << 20) / level->sample_share;
        game.sample = bp_take_sample(source, given, wanted, workspace);
        game.out_of_memory = !game.sample.data;
    }
    if (game.sample.length && given->choose_filters)
        enter_candidates(&game);
    else if (game.sample.length && game.models != LZ4)
        enter(&game, given->filters, 0);
    if (game.out_of_memory)
        return bp_out_of_memory(error);
    int status = given->clevel >= FIRST_LEVEL_WITH_TRIALS ? run_trials(&game, error) : BP_OK;

    entrant winner = game.leaders[0];
    *choice = (bp_choice){.settings = settings_of(&game, winner.filters, winner.model)};
    if (winner.model == BP_MODEL_ZLIB) {
        /* Data that shrinks so much is quick to compress twice. */
        size_t expected = (size_t)(winner.bits / 8 * source->nbytes / game.sample.length);
        choice->surprising_length = BP_MIN(expected / 2, source->nbytes / 4);
        choice->for_repeats = settings_of(&game, winner.filters, BP_MODEL_ZSTD);
    }
    return status;
}
