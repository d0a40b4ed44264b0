/* Each candidate filters a small sample, the cost model prices the planes for each codec, and the
 * least of size * time ^ weight wins. Being a product, the score does not care how compressible the
 * data is: a tenth off the size is always worth the same share of time. The slow levels can afford
 * to settle close calls by really compressing longer stretches. */
#include "native/chunk/auto/choose.h"

#include "codecs/common/sampling/entropy.h"
#include "native/chunk/auto/candidates.h"
#include "native/chunk/auto/cost_model.h"
#include "native/chunk/auto/far_repeats.h"
#include "native/error.h"

enum {
    SMALLEST_SAMPLED = 4096,
    LARGEST_SAMPLED = 8 << 20, /* a longer chunk gets no longer sample */
    MODEL_WINDOWS = 32,
    TRIAL_WINDOWS = 4,
    TRIAL_CLEVEL = 3,
    FINALISTS = 4,
    MOST_PRICED_PLANES = 40,
    TYPICAL_STREAM = 128 << 10,
    NARROWEST_RECURRING = 4,               /* shorter items are no match on their own */
    DOUBLING = 1 << BP_LOG2_FRACTION_BITS, /* of a size, in the units of a score */
};

typedef struct {
    int64_t score; /* a logarithm; the least wins */
    bp_candidate candidate;
    int codec_id;
} entrant;

typedef struct {
    const bp_settings *given;
    const bp_source *source;
    const bp_auto_level *level;
    bp_workspace *workspace;
    bp_sample sample;
    entrant leaders[FINALISTS]; /* best first */
    size_t leader_count;
    uint64_t most_bits;
    /* The data shrinks a lot, so its size depends on repeats too far apart for a sample to show. */
    bool is_sparse;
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
    return planes <= MOST_PRICED_PLANES ? planes : 1;
}

static uint64_t filter_picoseconds_per_byte(const bp_pipeline *pipeline) {
    enum { MEMORY = 300, BYTE_PASS = 100, BIT_PASS = 400 };
    uint64_t total = MEMORY;
    for (size_t i = 0; i < pipeline->count; i++)
        total += pipeline->passes[i].kind == BP_PASS_BITSHUFFLE ? BIT_PASS : BYTE_PASS;
    return total;
}

static bp_cost cost_of(const contest *game, int codec_id, const bp_pipeline *pipeline,
                       const uint8_t *filtered) {
    size_t length = game->sample.length, blocksize = game->given->blocksize;
    size_t planes = count_planes(pipeline), plane_length = length / planes;
    size_t block = BP_MIN(blocksize ? blocksize : SIZE_MAX, game->source->nbytes);
    size_t scale = BP_MAX(BP_MIN(block, planes * TYPICAL_STREAM) / length, 1);
    bp_cost total = {0};
    for (size_t plane = 0; plane < planes && plane_length; plane++) {
        bp_cost cost =
            bp_stream_cost(codec_id, filtered + plane * plane_length, plane_length, scale);
        total.bits += cost.bits;
        total.picoseconds += cost.picoseconds;
    }
    if (!pipeline->count && game->sample.recurring.count)
        total = bp_cost_with_recurrence(codec_id, total, length, game->sample.recurring);
    total.picoseconds += length * filter_picoseconds_per_byte(pipeline);
    return total;
}

static void rank(contest *game, bp_candidate candidate, int codec_id, bp_cost cost) {
    enum { HEADER_BITS = 32, TOLERANCE = 64, SPARSE_RATIO = 16, SPARSE_HANDICAP = 48 };
    /* The first entrant is what stock Blosc would write. No gain in time makes up for being larger
     * than that. */
    if (!game->leader_count) {
        game->most_bits = cost.bits + cost.bits / TOLERANCE;
        game->is_sparse = cost.bits * SPARSE_RATIO < 8 * (uint64_t)game->sample.length;
    }
    bool is_final = !game->level->trial_share; /* Trials need no such caution. */
    if (is_final && candidate.handicap && game->is_sparse)
        candidate.handicap += SPARSE_HANDICAP;
    int64_t score = scaled_log2((cost.bits + HEADER_BITS) * (256 + candidate.handicap)) +
                    scaled_log2(cost.picoseconds) * game->level->time_weight / 256;
    if (is_final && cost.bits > game->most_bits)
        return;
    size_t place = game->leader_count;
    for (; place > 0 && score < game->leaders[place - 1].score; place--)
        if (place < FINALISTS)
            game->leaders[place] = game->leaders[place - 1];
    if (place < FINALISTS)
        game->leaders[place] = (entrant){score, candidate, codec_id};
    game->leader_count = BP_MIN(game->leader_count + 1, FINALISTS);
}

static int enter(contest *game, bp_candidate candidate, bp_error *error) {
    bp_pipeline pipeline;
    int status = bp_build_pipeline(&pipeline, &candidate.filters, candidate.typesize,
                                   BP_BLOSC2_VERSION, false, error);
    if (status < 0)
        return status;
    const uint8_t *filtered =
        bp_filter_block(pipeline.passes, pipeline.count, game->sample.data, game->sample.length,
                        (bp_reference){0}, game->workspace);
    if (!filtered)
        return bp_out_of_memory(error);
    if (game->level->lz4_clevel)
        rank(game, candidate, BP_LZ4, cost_of(game, BP_LZ4, &pipeline, filtered));
    if (game->level->zstd_clevel)
        rank(game, candidate, BP_ZSTD, cost_of(game, BP_ZSTD, &pipeline, filtered));
    return BP_OK;
}

static bp_sample sample_of(const contest *game, size_t share, size_t most_windows,
                           bool finds_recurring) {
    bp_sample_request request = {.length = BP_MIN(game->source->nbytes, LARGEST_SAMPLED) / share,
                                 .most_windows = most_windows,
                                 .finds_recurring = finds_recurring};
    return bp_take_sample(game->source, game->given, request, game->workspace);
}

static int run_model(contest *game, bp_error *error) {
    const bp_settings *given = game->given;
    game->sample = sample_of(game, game->level->sample_share, MODEL_WINDOWS,
                             given->choose_filters && given->typesize >= NARROWEST_RECURRING);
    if (!game->sample.data)
        return bp_out_of_memory(error);
    if (!game->sample.length)
        return BP_OK;
    bp_candidate candidates[BP_MOST_CANDIDATES];
    size_t count = bp_list_candidates(candidates, given, game->level, game->sample);
    int status = BP_OK;
    for (size_t i = 0; i < count && status >= 0; i++)
        status = enter(game, candidates[i], error);
    return status;
}

/* The quickest probe can miss matches. That costs most where data is sparse, and where items that
 * come again are stored as planes all the same. */
static bool needs_closer_search(const contest *game, const bp_filters *filters) {
    enum { LEAST_RECURRING_SHARE = 4 };
    return game->is_sparse ||
           (bp_has_filter(filters, BP_SHUFFLE) &&
            game->sample.recurring.bytes > game->sample.length / LEAST_RECURRING_SHARE);
}

static bp_settings settings_of(const contest *game, entrant chosen) {
    enum { FEWEST_SPLIT_ITEMS = 1024 };
    const bp_auto_level *level = game->level;
    bp_settings settings = *game->given;
    settings.codec_id = chosen.codec_id;
    bool looks_closer =
        level->closer_clevel && needs_closer_search(game, &chosen.candidate.filters);
    int zstd_clevel = looks_closer ? level->closer_clevel : level->zstd_clevel;
    if (settings.clevel)
        settings.clevel = chosen.codec_id == BP_LZ4 ? level->lz4_clevel : zstd_clevel;
    settings.filters = chosen.candidate.filters;
    settings.typesize = chosen.candidate.typesize;
    /* Channels that count as one item are still numbers, however wide that item is. */
    if (settings.typesize != game->given->typesize && settings.split == BP_AUTO &&
        game->source->nbytes / settings.typesize >= FEWEST_SPLIT_ITEMS)
        settings.split = true;
    return settings;
}

/* Puts first whichever of the close leaders really makes a longer sample smallest. */
static int run_trials(contest *game, bp_error *error) {
    static const char trial_area;
    int64_t close = game->leaders[0].score + DOUBLING / 2, least = INT64_MAX;
    if (game->leader_count < 2 || game->leaders[1].score > close)
        return BP_OK;
    game->sample = sample_of(game, game->level->trial_share, TRIAL_WINDOWS, false);
    if (!game->sample.data)
        return bp_out_of_memory(error);
    bp_source sample = {.data = game->sample.data, .nbytes = game->sample.length};
    for (size_t i = 0; i < game->leader_count && game->leaders[i].score <= close; i++) {
        entrant tried = game->leaders[i];
        bp_settings settings = settings_of(game, tried);
        settings.clevel = BP_MIN(settings.clevel, TRIAL_CLEVEL);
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

/* Tuned blocks suit the cache and the threads, but are worth joining in pairs where that brings
 * many repeats within reach. The pair in the middle of the chunk stands for all. */
static int join_repeating_blocks(bp_settings *settings, const bp_source *source, bp_error *error) {
    bp_plan plan;
    int status = bp_make_plan(&plan, settings, source->nbytes, error);
    if (status < 0)
        return status;
    size_t blocksize = plan.header.blocksize, pairs = source->nbytes / blocksize / 2;
    if (pairs && bp_repeats_cross_blocks(source->data + pairs / 2 * 2 * blocksize, blocksize,
                                         settings->typesize))
        settings->blocksize = (uint32_t)(2 * blocksize);
    return BP_OK;
}

int bp_choose(bp_settings *chosen, const bp_settings *given, const bp_source *source,
              bp_workspace *workspace, bp_error *error) {
    const bp_auto_level *level = bp_auto_level_at(given->clevel);
    contest game = {.given = given, .source = source, .level = level, .workspace = workspace};
    /* What stands if there is nothing to choose, or the content is too short or uniform to tell. */
    game.leaders[0] =
        (entrant){.candidate = {.filters = given->filters, .typesize = given->typesize},
                  .codec_id = level->zstd_clevel ? BP_ZSTD : BP_LZ4};
    bool has_choice =
        given->choose_filters || level->closer_clevel || (level->lz4_clevel && level->zstd_clevel);
    int status = BP_OK;
    if (has_choice && given->clevel && source->nbytes >= SMALLEST_SAMPLED)
        status = run_model(&game, error);
    if (status >= 0 && level->trial_share)
        status = run_trials(&game, error);
    *chosen = settings_of(&game, game.leaders[0]);
    if (status >= 0 && chosen->codec_id == BP_ZSTD && !chosen->blocksize && source->nbytes)
        status = join_repeating_blocks(chosen, source, error);
    return status;
}
