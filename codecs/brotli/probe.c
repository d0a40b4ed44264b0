/* A look at a meta-block before any real work. A sample tells what its literals cost and which
 * context mode suits them. The shared probe then estimates what matches would save, so that noise
 * and planes without repeats never reach the match search. */
#include "codecs/brotli/encoder.h"

#include "codecs/common/sampling/stream_probe.h"

enum { WINDOW = 16, UNIT = 256, BLEND = 32, PRICE_SHIFT = BP_LOG2_FRACTION_BITS - 3 };

bool br_looks_like_text(const uint8_t *data, size_t length) {
    size_t seen = 0, controls = 0, letters = 0, separators = 0;
    for (size_t i = 0; i < length; i += length / 512 | 1, seen++) {
        unsigned byte = data[i];
        controls += byte < ' ' && byte - '\t' > 4;
        letters += (byte | 32) - 'a' < 26 || byte >= 128;
        separators += byte == ' ' || byte == '"' || byte == '\n' || byte == ',' || byte == '<';
    }
    return controls <= seen / 64 && letters > seen / 8 && separators > seen / 48;
}

/* Short windows spread over the meta-block. */
typedef struct {
    const uint8_t *data;
    size_t first, end, stride;
} sampling;

/* A run is left to the matches, so it should not set the price of literals. */
static bool is_run(const uint8_t *window) {
    return bp_load64(window) == bp_load64(window + 8) && bp_load64(window) == bp_load64(window - 1);
}

#define FOR_EACH_WINDOW(at, sample)                                                                \
    for (size_t offset = (sample)->first; offset + WINDOW <= (sample)->end;                        \
         offset += (sample)->stride)                                                               \
        for (const uint8_t *at = (sample)->data + offset; at && !is_run(at); at = NULL)

/* Each byte's share of BLEND imagined literals, which stand in where a context has seen few. */
static void make_priors(uint32_t *priors, const uint32_t *counts, uint32_t total) {
    float scale = (float)(BLEND * UNIT) / (float)(total + 64);
    for (size_t byte = 0; byte < BR_LITERALS; byte++)
        priors[byte] = 1 + (uint32_t)(int32_t)(((float)(int32_t)counts[byte] + 0.25f) * scale);
}

BP_INLINE int32_t price_of(uint32_t weight, uint32_t whole_log) {
    int32_t price =
        (int32_t)(whole_log - bp_fixed_log2(weight) + (1 << PRICE_SHIFT) / 2) >> PRICE_SHIFT;
    return BP_MIN(BP_MAX(price, BR_BIT), 14 * BR_BIT);
}

void br_price_literals(br_survey *survey, const uint32_t *counts) {
    size_t contexts = survey->mode == BR_NO_CONTEXTS ? 1 : BR_LITERAL_CONTEXTS;
    uint32_t all[BR_LITERALS] = {0}, totals[BR_LITERAL_CONTEXTS] = {0}, total = 0,
             priors[BR_LITERALS];
    for (size_t context = 0; context < contexts; context++) {
        for (size_t byte = 0; byte < BR_LITERALS; byte++) {
            all[byte] += counts[context * BR_LITERALS + byte];
            totals[context] += counts[context * BR_LITERALS + byte];
        }
        total += totals[context];
    }
    make_priors(priors, all, total);
    for (size_t context = 0; context < contexts; context++, counts += BR_LITERALS) {
        uint8_t *restrict prices = survey->prices[context];
        if (context && !totals[context] && !totals[context - 1]) {
            memcpy(prices, survey->prices[context - 1], BR_LITERALS);
            continue;
        }
        uint32_t whole_log = bp_fixed_log2((totals[context] + BLEND) * UNIT);
        for (size_t byte = 0; byte < BR_LITERALS; byte++)
            prices[byte] = (uint8_t)price_of(counts[byte] * UNIT + priors[byte], whole_log);
    }
}

/* What an adaptive coder would spend on the sample. It prices each literal before counting it, so
 * unlike entropy it shows no false gain on sparse counts. */
static uint32_t adaptive_price(const sampling *sample, const br_context_table *table,
                               const uint32_t *priors, uint32_t *counts) {
    uint32_t totals[BR_LITERAL_CONTEXTS] = {0}, sum = 0;
    bp_cpu.histogram.histogram_clear(counts, BR_LITERAL_CONTEXTS * BR_LITERALS);
    FOR_EACH_WINDOW(at, sample) {
        uint32_t weights[WINDOW], wholes[WINDOW];
        for (ptrdiff_t i = 0; i < WINDOW; i++) {
            size_t context = table->last[at[i - 1]] | table->second_last[at[i - 2]];
            weights[i] = counts[context * BR_LITERALS + at[i]]++ * UNIT + priors[at[i]];
            wholes[i] = totals[context]++;
        }
        for (size_t i = 0; i < WINDOW; i++)
            sum += (uint32_t)price_of(weights[i], bp_fixed_log2((wholes[i] + BLEND) * UNIT));
    }
    return sum;
}

/* Whether neighbouring bytes differ by anything but noise, which is far cheaper to ask. */
static bool steps_are_random(const sampling *sample, uint32_t noise_bits) {
    uint32_t steps[BR_LITERALS] = {0};
    FOR_EACH_WINDOW(at, sample)
    for (ptrdiff_t i = 0; i < WINDOW; i++)
        steps[(uint8_t)(at[i] - at[i - 1])]++;
    return bp_cpu.histogram.shannon_entropy(steps, BR_LITERALS) >= noise_bits;
}

/* Returns the sample's price under the mode that it picks. */
static uint32_t choose_mode(br_encoder *encoder, const sampling *sample, const uint32_t *counts,
                            uint32_t total, uint32_t plain_price) {
    uint32_t priors[BR_LITERALS], *trial = encoder->scratch->counts, *best_counts = NULL;
    uint32_t *const spare = trial + BR_LITERAL_CONTEXTS * BR_LITERALS;
    uint32_t best = plain_price - plain_price / 256 * encoder->level->context_gain;
    make_priors(priors, counts, total);
    for (br_context_mode mode = BR_LSB6; mode < BR_MODE_COUNT; mode++) {
        if (encoder->words ? mode != BR_UTF8 && mode != BR_LSB6 : mode == BR_UTF8)
            continue;
        uint32_t price = adaptive_price(sample, &encoder->contexts[mode], priors, trial);
        if (price < best) {
            best = price;
            best_counts = trial;
            trial = trial == spare ? encoder->scratch->counts : spare;
            encoder->survey.mode = mode;
        }
    }
    if (!best_counts)
        return plain_price;
    br_price_literals(&encoder->survey, best_counts);
    return best;
}

void br_survey_literals(br_encoder *encoder) {
    enum {
        SAMPLING_BIAS = 184 /* bits by which the entropy of a sample of noise falls short */,
        FEWEST_FOR_CONTEXTS = 256,
        ENOUGH_OF_TEXT = 16384
    };
    const br_level *level = encoder->level;
    br_survey *survey = &encoder->survey;
    size_t length = encoder->end - encoder->start;
    sampling sample = {encoder->data, BP_MAX(encoder->start, 2), encoder->end, WINDOW};
    size_t sampled = encoder->words ? BP_MIN(level->sample, ENOUGH_OF_TEXT) : level->sample;
    if (length > sampled)
        sample.stride = length * WINDOW / sampled | 1;
    uint32_t counts[BR_LITERALS] = {0}, total = 0, price = 0;
    FOR_EACH_WINDOW(at, &sample) {
        for (size_t i = 0; i < WINDOW; i++)
            counts[at[i]]++;
        total += WINDOW;
    }
    survey->mode = BR_NO_CONTEXTS;
    br_price_literals(survey, counts);
    for (size_t byte = 0; byte < BR_LITERALS; byte++)
        price += counts[byte] * survey->prices[0][byte];

    uint32_t noise_bits = 8 * total - total / (level->tries_all ? 64 : 16) - SAMPLING_BIAS;
    survey->is_noise =
        total >= 1024 && bp_cpu.histogram.shannon_entropy(counts, BR_LITERALS) >= noise_bits;
    if (level->context_gain != BR_NEVER && total >= FEWEST_FOR_CONTEXTS &&
        !(survey->is_noise && !level->tries_all && steps_are_random(&sample, noise_bits)))
        price = choose_mode(encoder, &sample, counts, total, price);
    survey->is_noise &= survey->mode == BR_NO_CONTEXTS;
    survey->contexts = &encoder->contexts[survey->mode];
    survey->mean_price = total ? price / total : 8 * BR_BIT;
    /* Shorter matches than this would rarely beat their literals. */
    unsigned width = (level->passes ? 20 : 26) * BR_BIT / survey->mean_price + 1;
    survey->hash_width = BP_MIN(BP_MAX(width, level->passes ? 3u : 4u), 8);
}

int br_matches_pay(const br_encoder *encoder) {
    enum { LAST_PROBING_LEVEL = 7, QUICK_REACH = UINT16_MAX };
    const br_level *level = encoder->level;
    /* A prefix code cannot go below one bit, so what is this regular needs matches. */
    if (encoder->words || encoder->survey.mean_price < 3 * BR_BIT / 2)
        return true;
    /* Brotli is chosen for size, so it searches for less gain than DEFLATE does. */
    bp_probe_effort effort =
        bp_probe_effort_at(BP_MIN((int)(level - br_levels), LAST_PROBING_LEVEL));
    effort.large_saving = level->search_gain;
    effort.price /= 2;
    const bp_stream_probe *probe = bp_probe_stream(
        encoder->workspace, encoder->data + encoder->start, encoder->end - encoder->start,
        level->depth > BR_QUICK_DEPTH ? encoder->window : QUICK_REACH, effort, BP_PROBE);
    return probe ? probe->treatment >= BP_TREAT_RUNS : BP_NO_MEMORY;
}
