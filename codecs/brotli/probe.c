/* A look at a meta-block before any real work. A sample tells what its literals cost and which
 * context mode suits them. The shared probe then estimates what matches would save, so that noise
 * and planes without repeats never reach the match search. */
#include "codecs/brotli/encoder.h"

#include "codecs/common/sampling/stream_probe.h"

enum {
    WINDOW = 16, /* bytes in a row that the sample takes */
    UNIT = 256,  /* the weight of one literal */
    BLEND = 32,  /* imagined literals of the usual kinds, which every context starts with */
    PRICE_SHIFT = BP_LOG2_FRACTION_BITS - 3, /* from a logarithm to eighths of a bit */
    DEAREST_LITERAL = 14 * BR_BIT
};

bool br_looks_like_text(const uint8_t *data, size_t length) {
    /* The last three are bytes seen for each byte of that kind. */
    enum { SAMPLED = 512, PER_CONTROL = 64, PER_LETTER = 8, PER_SEPARATOR = 48 };
    size_t seen = 0, controls = 0, letters = 0, separators = 0;
    for (size_t i = 0; i < length; i += length / SAMPLED | 1, seen++) {
        unsigned byte = data[i];
        controls += byte < ' ' && (byte < '\t' || byte > '\r');
        letters += (byte | ('a' - 'A')) - 'a' < 26 || byte - '0' < 10 || byte > INT8_MAX;
        separators += byte == ' ' || byte == '"' || byte == '\n' || byte == ',' || byte == '<';
    }
    return controls <= seen / PER_CONTROL && letters > seen / PER_LETTER &&
           separators > seen / PER_SEPARATOR;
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

/* Each byte's share of the BLEND imagined literals. Every count is raised by a quarter, so that no
 * byte is impossible. */
static BP_NOINLINE void make_priors(uint32_t *priors, const uint32_t *counts, uint32_t total) {
    float scale = (float)(BLEND * UNIT) / (float)(total + BR_LITERALS / 4);
    for (size_t byte = 0; byte < BR_LITERALS; byte++)
        priors[byte] = 1 + (uint32_t)(int32_t)(((float)(int32_t)counts[byte] + 0.25f) * scale);
}

BP_INLINE int32_t price_of(uint32_t weight, uint32_t whole_log) {
    int32_t price =
        (int32_t)(whole_log - bp_fixed_log2(weight) + (1 << PRICE_SHIFT) / 2) >> PRICE_SHIFT;
    return BP_MIN(BP_MAX(price, BR_BIT), DEAREST_LITERAL);
}

void br_price_literals(br_literal_prices *rows, const uint32_t *counts, size_t contexts) {
    uint32_t all[BR_LITERALS] = {0}, totals[BR_MAX_HISTOGRAMS] = {0}, total = 0,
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
        uint8_t *restrict prices = rows[context];
        if (context && !totals[context] && !totals[context - 1]) {
            memcpy(prices, rows[context - 1], BR_LITERALS);
            continue;
        }
        uint32_t whole_log = bp_fixed_log2((totals[context] + BLEND) * UNIT);
        for (size_t byte = 0; byte < BR_LITERALS; byte++)
            prices[byte] = (uint8_t)price_of(counts[byte] * UNIT + priors[byte], whole_log);
    }
}

/* What an adaptive coder would spend on the sample. It prices each literal before counting it, so
 * unlike entropy it shows no false gain on sparse counts. */
static BP_NOINLINE uint32_t adaptive_price(const sampling *sample, const br_context_table *table,
                                           const uint32_t *priors, uint32_t *counts) {
    uint32_t totals[BR_LITERAL_CONTEXTS] = {0}, sum = 0;
    bp_cpu.histogram.histogram_clear(counts, BR_LITERAL_CONTEXTS * BR_LITERALS);
    FOR_EACH_WINDOW(at, sample) {
        uint32_t weights[WINDOW], wholes[WINDOW];
        for (ptrdiff_t i = 0; i < WINDOW; i++) {
            size_t context = br_context_before(table, at + i);
            weights[i] = counts[context * BR_LITERALS + at[i]]++ * UNIT + priors[at[i]];
            wholes[i] = totals[context]++;
        }
        for (size_t i = 0; i < WINDOW; i++)
            sum += (uint32_t)price_of(weights[i], bp_fixed_log2((wholes[i] + BLEND) * UNIT));
    }
    return sum;
}

/* Whether the differences of neighbouring bytes are noise too. If so, contexts will not help, and
 * this is far cheaper to find out than trying them. */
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
    uint32_t best = plain_price - plain_price / BR_WHOLE_SHARE * encoder->level->context_gain;
    make_priors(priors, counts, total);
    for (br_context_mode mode = BR_LSB6; mode < BR_MODE_COUNT; mode++) {
        if (!br_mode_may_suit(encoder, mode))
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
    br_price_literals(encoder->survey.prices, best_counts, BR_LITERAL_CONTEXTS);
    return best;
}

/* The length at which a match begins to beat its literals. */
static unsigned hash_width_for(const br_level *level, unsigned literal_price) {
    /* The cheapest-path parser takes a short match only where it pays, so it can be shown more. */
    enum {
        LAZY_MATCH_BITS = 26,
        LAZY_NARROWEST = 4,
        PATH_MATCH_BITS = 20,
        PATH_NARROWEST = 3,
        WIDEST = 8
    };
    unsigned width =
        (level->passes ? PATH_MATCH_BITS : LAZY_MATCH_BITS) * BR_BIT / literal_price + 1;
    unsigned narrowest = level->passes ? PATH_NARROWEST : LAZY_NARROWEST;
    return BP_MIN(BP_MAX(width, narrowest), WIDEST);
}

void br_survey_literals(br_encoder *encoder) {
    enum {
        SAMPLING_BIAS = 184 /* bits by which the entropy of a sample of noise falls short */,
        FEWEST_FOR_CONTEXTS = 256,
        FEWEST_FOR_NOISE = 1024,
        /* Literals count as noise unless they save a bit in so many bytes. */
        NOISE_BYTES = 16,
        NOISE_BYTES_FOR_SIZE = 64
    };
    const br_level *level = encoder->level;
    br_survey *survey = &encoder->survey;
    size_t length = encoder->end - encoder->start;
    sampling sample = {encoder->data, BP_MAX(encoder->start, BR_CONTEXT_BYTES), encoder->end,
                       WINDOW};
    if (length > level->sample_length)
        sample.stride = length * WINDOW / level->sample_length | 1;
    uint32_t counts[BR_LITERALS] = {0}, total = 0, price = 0;
    FOR_EACH_WINDOW(at, &sample) {
        for (size_t i = 0; i < WINDOW; i++)
            counts[at[i]]++;
        total += WINDOW;
    }
    survey->mode = BR_NO_CONTEXTS;
    br_price_literals(survey->prices, counts, 1);
    memcpy(survey->plain_prices, survey->prices[0], sizeof survey->plain_prices);
    for (size_t byte = 0; byte < BR_LITERALS; byte++)
        price += counts[byte] * survey->prices[0][byte];

    uint32_t noise_bits = 8 * total -
                          total / (level->favours_size ? NOISE_BYTES_FOR_SIZE : NOISE_BYTES) -
                          SAMPLING_BIAS;
    survey->is_noise = total >= FEWEST_FOR_NOISE &&
                       bp_cpu.histogram.shannon_entropy(counts, BR_LITERALS) >= noise_bits;
    if (level->context_gain != BR_NEVER && total >= FEWEST_FOR_CONTEXTS &&
        !(survey->is_noise && !level->favours_size && steps_are_random(&sample, noise_bits)))
        price = choose_mode(encoder, &sample, counts, total, price);
    survey->is_noise &= survey->mode == BR_NO_CONTEXTS;
    survey->contexts = &encoder->contexts[survey->mode];
    survey->mean_price = total ? price / total : 8 * BR_BIT;
    survey->hash_width = hash_width_for(level, survey->mean_price);
}

int br_matches_pay(const br_encoder *encoder) {
    enum { LAST_PROBING_LEVEL = 7, QUICK_REACH = UINT16_MAX };
    const br_level *level = encoder->level;
    /* A prefix code spends at least a bit on a literal, so only matches can shrink very regular
     * data further. */
    if (encoder->is_text || !level->search_gain || encoder->survey.mean_price < 3 * BR_BIT / 2)
        return true;
    /* Brotli is chosen for size, so it searches for less gain than DEFLATE does. */
    bp_probe_effort effort = bp_probe_effort_at(BP_MIN(encoder->clevel, LAST_PROBING_LEVEL));
    effort.large_saving = level->search_gain;
    effort.price /= 2;
    const bp_stream_probe *probe = bp_probe_stream(
        encoder->workspace, encoder->data + encoder->start, encoder->end - encoder->start,
        level->finder >= BR_CHAINS ? encoder->window : QUICK_REACH, effort, BP_PROBE);
    return probe ? probe->treatment >= BP_TREAT_RUNS : BP_NO_MEMORY;
}
