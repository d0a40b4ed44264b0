/* A stream, meta-block by meta-block, so that memory does not grow with the input. Each gets the
 * least work that captures its redundancy: stored, literals only, or matches. */
#include "codecs/brotli/encoder.h"

#include "codecs/codec.h"

enum {
    MIN_WINDOW_BITS = 16,
    MAX_WINDOW_BITS = 22,
    MAX_HASH_BITS = 17,
    ROUGHLY_ESTIMATED =
        4096,          /* up to this length, the estimate of a header is too rough to go by */
    LEAST_SAVING = 12, /* bytes for each bit saved; with less, storing decodes much faster */
    STORED_HEADER = 3  /* bytes */
};

typedef struct {
    int clevel;
    bool is_text;
    const br_level *level;
    unsigned window_bits;
    size_t block_length;
} stream_plan;

static stream_plan plan_stream(const bp_stream *stream, int clevel) {
    size_t length = stream->src_length;
    stream_plan plan = {.clevel = BP_MAX(clevel, 1)};
    plan.is_text = clevel >= BR_FIRST_TEXT_LEVEL && br_looks_like_text(stream->src, length);
    plan.level = &(plan.is_text ? br_text_levels : br_levels)[plan.clevel];
    unsigned bits_needed = bp_floor_log2(length + BR_WINDOW_GAP - 1) + 1;
    plan.window_bits = BP_MIN(BP_MAX(bits_needed, MIN_WINDOW_BITS), MAX_WINDOW_BITS);
    /* Meta-blocks of one length, as near to the level's as can be. */
    size_t wanted = plan.level->block_length;
    plan.block_length = bp_ceil_div(length, BP_MAX(1, (length + wanted / 2) / wanted));
    return plan;
}

static void prepare_constants(br_encoder *encoder) {
    for (br_context_mode mode = BR_LSB6; mode < BR_MODE_COUNT; mode++)
        br_fill_context_table(&encoder->contexts[mode], mode);
    br_fill_command_codes(&encoder->codes);
    encoder->literals = (br_model){.alphabet = BR_LITERALS, .shift = BR_LITERAL_SHIFT};
    encoder->command_symbols =
        (br_model){.alphabet = BR_COMMANDS, .context_count = 1, .shift = BR_WIDE_SHIFT};
    encoder->distances = (br_model){.context_count = BR_DISTANCE_CONTEXTS, .shift = BR_WIDE_SHIFT};
    encoder->prepared = true;
}

/* Hands out parts of one allocation; without one, it only adds up their sizes. */
typedef struct {
    uint8_t *memory;
    size_t used;
} arena;

static void *take(arena *from, size_t count, size_t size) {
    void *part = from->memory ? from->memory + from->used : NULL;
    from->used += bp_round_up(count * size, 64);
    return part;
}

static BP_NOINLINE size_t lay_out(br_encoder *encoder, uint8_t *memory, size_t block_length) {
    arena parts = {memory, 0};
    size_t most_commands = br_most_commands(block_length), cells = 0;
    br_model *models[] = {&encoder->literals, &encoder->command_symbols, &encoder->distances};
    for (size_t i = 0; i < BP_COUNT(models); i++) {
        bool is_literals = models[i] == &encoder->literals;
        size_t count = is_literals ? block_length : most_commands;
        size_t own_cells = is_literals
                               ? BR_MODEL_CELLS
                               : (BR_SPLIT_TYPES * models[i]->context_count) << BR_WIDE_SHIFT;
        models[i]->symbols = take(&parts, count + BR_SYMBOL_SLACK, sizeof(uint16_t));
        models[i]->blocks = take(&parts, count / BR_SPLIT_PIECE + BR_SPLIT_TYPES, sizeof(br_block));
        models[i]->histograms = take(&parts, own_cells, sizeof(uint32_t));
        cells += own_cells;
    }
    encoder->packed_codes = take(&parts, cells, sizeof(bp_packed_code));
    encoder->scratch = take(&parts, 1, sizeof(br_model_scratch));
    encoder->commands = take(&parts, most_commands, sizeof(br_command));
    encoder->price_sums = take(&parts, block_length + 1, sizeof(uint16_t));
    encoder->far_table = take(&parts, (size_t)1 << encoder->far_bits, sizeof(uint32_t));
    encoder->far_distances =
        take(&parts, bp_ceil_div(block_length, BR_FAR_STRETCH), sizeof(uint32_t));
    encoder->probe_memory = take(&parts, 1, bp_probe_memory(BR_PROBE_BITS));
    bp_chain_shape shape = encoder->finder_shape;
    if (encoder->level->finder == BR_TREES) {
        /* The roots, and two links for each position in the window. */
        size_t positions = BP_MIN(encoder->length, (size_t)1 << shape.window_bits);
        encoder->finder_memory =
            take(&parts, ((size_t)1 << shape.hash_bits) + 2 * positions, sizeof(uint32_t));
    } else if (encoder->level->finder >= BR_CHAINS) {
        encoder->finder_memory = take(&parts, 1, bp_chain_memory(shape));
    }
    if (encoder->level->passes) {
        encoder->matches =
            take(&parts, block_length * BR_MATCHES_PER_BYTE + BR_SPARE_MATCHES, sizeof(br_match));
        encoder->match_counts = take(&parts, block_length, 1);
        encoder->code_prices = take(&parts, BR_MAX_HISTOGRAMS, sizeof(br_literal_prices));
        encoder->steps = take(&parts, block_length + 1, sizeof(br_step));
    }
    return parts.used;
}

/* Returns NULL if memory is out. */
static br_encoder *start_encoder(bp_workspace *workspace, const bp_stream *stream,
                                 const stream_plan *plan) {
    static const char encoder_area, buffer_area, word_area;
    br_encoder *encoder = bp_workspace_area(workspace, &encoder_area, sizeof *encoder);
    if (!encoder)
        return NULL;
    if (!encoder->prepared)
        prepare_constants(encoder);
    const br_level *level = plan->level;
    encoder->workspace = workspace;
    encoder->level = level;
    encoder->clevel = plan->clevel;
    encoder->is_text = plan->is_text;
    encoder->data = stream->src;
    encoder->length = stream->src_length;
    encoder->window = ((size_t)1 << plan->window_bits) - BR_WINDOW_GAP;
    encoder->recent = br_first_recent;
    encoder->words = NULL;

    if (level->words != BR_NO_WORDS) {
        br_word_index *words = bp_workspace_area(workspace, &word_area, sizeof *words);
        if (!words)
            return NULL;
        br_prepare_word_index(words, level->words == BR_ALL_WORDS);
        encoder->words = words;
    }
    /* Tables shrink with the stream, since clearing them would dominate a short one. */
    unsigned length_bits = bp_floor_log2(stream->src_length | UINT8_MAX);
    unsigned finder_bits = BP_MIN(plan->window_bits, level->window_bits);
    encoder->finder_shape = (bp_chain_shape){
        .hash_bits = BP_MIN(BP_MIN(length_bits + 1, finder_bits - 1), MAX_HASH_BITS),
        .window_bits = finder_bits,
        .max_distance = (uint32_t)encoder->window};
    encoder->finder_started = false;
    /* Four slots for each position that is recorded. */
    encoder->far_bits = BP_MIN(length_bits, MAX_WINDOW_BITS) + 2 - BR_FAR_SPACING_BITS;
    uint8_t *memory =
        bp_workspace_area(workspace, &buffer_area, lay_out(encoder, NULL, plan->block_length));
    lay_out(encoder, memory, plan->block_length);
    return memory ? encoder : NULL;
}

static void write_window_bits(bp_bit_writer *writer, unsigned bits) {
    if (bits == 16)
        bp_write_bits(writer, 0, 1);
    else if (bits == 17)
        bp_write_bits(writer, 1, 7);
    else
        bp_write_bits(writer, (bits - 17) << 1 | 1, 4);
}

/* A meta-block's header, up to where its data or its codes begin. */
static BP_NOINLINE void write_length(bp_bit_writer *writer, size_t length, bool is_last,
                                     bool is_stored) {
    unsigned nibbles = length <= 1 << 16 ? 4 : length <= 1 << 20 ? 5 : 6;
    bp_write_bits(writer, is_last, is_last ? 2 : 1);
    bp_write_bits(writer, (length - 1) << 2 | (nibbles - 4), 2 + 4 * nibbles);
    if (!is_last)
        bp_write_bits(writer, is_stored, 1);
}

static void write_stored(bp_bit_writer *writer, const uint8_t *data, size_t length) {
    write_length(writer, length, false, true);
    bp_align_writer(writer);
    bp_write_bytes(writer, data, length);
}

static uint32_t model_literals_only(br_encoder *encoder) {
    encoder->commands[0] = (br_command){.insert = (uint32_t)(encoder->end - encoder->start)};
    encoder->command_count = 1;
    return br_model_commands(encoder);
}

static uint32_t model_matches(br_encoder *encoder) {
    if (encoder->level->passes)
        BP_BEST_LOOP(br_parse_cheapest)(encoder);
    else
        BP_BEST_LOOP(br_parse_lazily)(encoder);
    return br_model_commands(encoder);
}

/* Returns 1, or 0 with nothing changed if the meta-block is better stored, or BP_NO_MEMORY. */
static int write_compressed(br_encoder *encoder, bp_bit_writer *writer, bp_strategy strategy) {
    size_t length = encoder->end - encoder->start;
    br_recent recent = encoder->recent;
    br_survey_literals(encoder);
    int searches = strategy != BP_LITERALS_ONLY;
    if (searches && !br_find_far_distances(encoder) && strategy == BP_PROBE)
        searches = br_matches_pay(encoder);
    if (searches < 0)
        return searches;
    size_t most_bits = 8 * length - (encoder->level->favours_size ? 0 : length / LEAST_SAVING),
           bits = SIZE_MAX;
    if (searches)
        bits = model_matches(encoder);
    else if (!encoder->survey.is_noise)
        bits = model_literals_only(encoder);
    if (bits > most_bits && (bits == SIZE_MAX || length > ROUGHLY_ESTIMATED)) {
        encoder->recent = recent;
        return 0;
    }

    bp_bit_writer trial = *writer;
    write_length(&trial, length, encoder->end == encoder->length, false);
    br_write_commands(encoder, &trial);
    if (trial.overflowed ||
        bp_bits_written(&trial) - bp_bits_written(writer) > 8 * (length + STORED_HEADER)) {
        encoder->recent = recent;
        return 0;
    }
    *writer = trial;
    return 1;
}

int64_t br_encode(bp_workspace *workspace, const bp_stream *stream,
                  const bp_encode_options *options) {
    size_t length = stream->src_length;
    stream_plan plan = plan_stream(stream, options->clevel);
    bp_bit_writer writer = bp_start_writing(stream->dst, stream->dst_length);
    write_window_bits(&writer, plan.window_bits);
    br_encoder *encoder = NULL;
    if (options->clevel && length && !(encoder = start_encoder(workspace, stream, &plan)))
        return BP_NO_MEMORY;
    int compressed = 0;
    for (size_t start = 0; start < length && !writer.overflowed; start += plan.block_length) {
        size_t end = BP_MIN(start + plan.block_length, length);
        if (encoder) {
            encoder->start = start;
            encoder->end = end;
            compressed = write_compressed(encoder, &writer, options->strategy);
        }
        if (compressed < 0)
            return compressed;
        if (!compressed)
            write_stored(&writer, stream->src + start, end - start);
    }
    if (!compressed)
        bp_write_bits(&writer, 3, 2); /* an empty last meta-block */
    return (int64_t)bp_finish_writing(&writer);
}
