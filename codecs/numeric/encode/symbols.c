/* Entropy coding of residuals.
 *
 * Each group has a class, which says how many low bits are noise, to be packed as they are, and
 * which table codes the quotient above them. Classes that follow the local size of the residuals
 * pay where calm and busy regions alternate; one class for all pays where they do not. Two small
 * quotients can share a symbol, which halves the coder's work for a tenth of a bit on each. A
 * sample of the groups decides. */
#include "codecs/common/sampling/entropy.h"
#include "codecs/numeric/encode/encoder.h"

enum {
    PAIRED_GROUP = 2 * BP_CODED_GROUP,
    SHORTEST_FOR_CLASSES = 2048,
    SHORTEST_FOR_PAIRS = 4096,
    /* For estimates. */
    CODER_BITS = 8 * 28, /* the least that the states and the lengths take */
    TABLE_BITS = 24,
    FREQUENCY_BITS = 4,
    QUARTER_BIT = BP_COST_SCALE / 4
};

typedef struct {
    bool is_paired;
    uint8_t classes[BP_MOST_CLASSES];
    size_t count;
    uint32_t *numbers; /* for each group */
    uint64_t bits;     /* an estimate */
    uint64_t price;    /* that, and something for the decoder's time */
} class_choice;

/* The residuals in spans, each of which is two plain groups or one paired group. */
typedef struct {
    const uint32_t *residuals;
    const uint32_t *costs; /* two for each span */
    size_t count, spans;
    uint32_t *sample; /* the residuals of every `stride`th span */
    size_t sample_spans, stride;
} residual_spans;

static uint8_t class_of(unsigned table, unsigned shift) {
    return (uint8_t)(table << BP_CLASS_SHIFT_BITS | BP_MIN(shift, 31));
}

static size_t group_count(const residual_spans *all, bool is_paired) {
    return is_paired ? all->spans : bp_ceil_div(all->count, BP_CODED_GROUP);
}

/* A ladder of classes by a group's cost. Groups that cost less than `whole` quarters of a bit are
 * coded whole, by a few tables. The others keep about that much in their quotient, and have a table
 * for each half of an octave. */
static void choose_ladder(class_choice *choice, const residual_spans *all, unsigned whole,
                          bool is_paired) {
    enum { MOST_QUARTERS = 4 * 36, UPPER_TABLES = 2 };
    unsigned whole_tables = is_paired ? 3 : BP_SYMBOL_TABLES - UPPER_TABLES;
    uint8_t number_of[MOST_QUARTERS], ladder[BP_MOST_CLASSES] = {class_of(BP_NO_TABLE_NEEDED, 0)};
    for (unsigned quarters = 0; quarters < MOST_QUARTERS; quarters++) {
        unsigned halves = (quarters - whole) / 2;
        unsigned rung =
            quarters < whole ? (quarters + 1) * whole_tables / (whole + 1) : whole_tables + halves;
        number_of[quarters] = (uint8_t)(rung + 1);
        ladder[rung + 1] =
            quarters < whole ? class_of(rung, 0) : class_of(whole_tables + halves % 2, halves / 2);
    }
    uint32_t least = UINT32_MAX, most = 0, *numbers = choice->numbers;
    size_t groups = group_count(all, is_paired);
    const uint32_t *costs = all->costs;
    for (size_t g = 0; g < groups; g++) {
        uint32_t cost = is_paired ? (costs[2 * g] + costs[2 * g + 1]) / 2 : costs[g];
        numbers[g] = cost ? number_of[cost / QUARTER_BIT] : 0;
    }
    for (size_t g = 0; g < groups; g++) {
        least = BP_MIN(least, numbers[g]);
        most = BP_MAX(most, numbers[g]);
    }
    for (size_t g = 0; g < groups; g++)
        numbers[g] -= least;
    choice->is_paired = is_paired;
    choice->count = most - least + 1;
    memcpy(choice->classes, ladder + least, choice->count);
}

static void choose_one_class(class_choice *choice, const residual_spans *all, unsigned shift,
                             bool is_paired) {
    choice->is_paired = is_paired;
    choice->classes[0] = class_of(0, shift);
    choice->count = 1;
    memset(choice->numbers, 0, group_count(all, is_paired) * sizeof *choice->numbers);
}

/* The bits that nearly all the residuals fit in, without the sign. */
static unsigned usual_length(const residual_spans *all) {
    enum { MOST_LOOKED_AT = 512, ONE_LONGER_IN = 128 };
    uint32_t lengths[33] = {0};
    size_t count = all->sample_spans * PAIRED_GROUP, step = count / MOST_LOOKED_AT | 1;
    for (size_t i = 0; i < count; i += step)
        lengths[bp_floor_log2((all->sample[i] ^ -(all->sample[i] >> 31)) * 2 + 1)]++;
    unsigned length = 32;
    for (size_t above = 0; length; length--)
        if ((above += lengths[length]) > count / step / ONE_LONGER_IN)
            break;
    return length;
}

static uint64_t class_number_bits(const class_choice *choice, size_t groups) {
    enum { MOST_LOOKED_AT = 512 };
    if (choice->count == 1)
        return 0;
    uint32_t plain[BP_MOST_CLASSES] = {0}, steps[BP_MOST_CLASSES] = {0};
    size_t step = groups / MOST_LOOKED_AT | 1;
    for (size_t g = 1; g < groups; g += step) {
        plain[choice->numbers[g]]++;
        steps[(choice->numbers[g] - choice->numbers[g - 1]) % BP_MOST_CLASSES]++;
    }
    uint64_t bits = BP_MIN(bp_cpu.histogram.shannon_entropy(plain, BP_MOST_CLASSES),
                           bp_cpu.histogram.shannon_entropy(steps, BP_MOST_CLASSES));
    return bits * step + 8 * choice->count + CODER_BITS;
}

/* The groups as symbols, extra bits and rows, all in scratch memory. */
typedef struct {
    uint8_t *symbols[BP_SYMBOL_TABLES], *rows;
    bp_quotients ends;
    size_t lane_bits;
} split_result;

static bool split(bp_encoder *encoder, split_result *result, const uint32_t *residuals,
                  const class_choice *choice, const uint32_t *numbers, size_t groups) {
    enum { MOST_ESCAPE_BYTES = 5 };
    size_t length = (size_t)BP_CODED_GROUP << choice->is_paired, shifts = 0;
    size_t table_groups[BP_SYMBOL_TABLES + 1] = {0};
    /* Two sets of counters, since an increment waits for the last one of its counter. */
    uint32_t uses[2][BP_MOST_CLASSES] = {{choice->count == 1 ? (uint32_t)groups : 0}};
    for (size_t g = 0; choice->count > 1 && g < groups; g++)
        uses[g % 2][numbers[g]]++;
    for (size_t c = 0; c < choice->count; c++) {
        shifts += choice->classes[c] % 32 * (size_t)(uses[0][c] + uses[1][c]);
        table_groups[choice->classes[c] >> BP_CLASS_SHIFT_BITS] += uses[0][c] + uses[1][c];
    }
    result->lane_bits = shifts * (length / BP_ROW_LANES);
    result->rows = bp_take(&encoder->scratch, bp_rows_room(result->lane_bits));
    uint8_t *symbols = bp_take(&encoder->scratch, groups * BP_CODED_GROUP);
    uint8_t *extra = bp_take(&encoder->scratch, MOST_ESCAPE_BYTES * groups * length + 8);
    if (encoder->scratch.exhausted)
        return false;
    extra[0] = 0;
    result->ends = (bp_quotients){
        .classes = choice->classes, .is_paired = choice->is_paired, .extra.bytes = extra};
    for (size_t t = 0; t < BP_SYMBOL_TABLES; symbols += table_groups[t++] * BP_CODED_GROUP)
        result->symbols[t] = result->ends.symbols[t] = symbols;
    encoder->kernels->split_groups(result->rows, &result->ends, residuals, numbers, groups);
    return true;
}

/* The bits of the sample's symbols. Adds those of their tables to `table_bits`. */
static uint64_t symbol_bits(const split_result *parts, bool is_whole, uint64_t *table_bits) {
    uint64_t bits = 0;
    for (size_t t = 0; t < BP_SYMBOL_TABLES; t++) {
        size_t length = (size_t)(parts->ends.symbols[t] - parts->symbols[t]);
        if (!length)
            continue;
        uint32_t counts[256], distinct = 0, once = 0;
        bp_cpu.entropy.count_bytes(counts, parts->symbols[t], length);
        for (size_t symbol = 0; symbol < 256; symbol++) {
            distinct += counts[symbol] != 0;
            once += counts[symbol] == 1;
        }
        /* A sample looks more regular than the whole: by most of a bit for each symbol in it, and
         * by more for each that it has met only once. */
        bits += bp_cpu.histogram.shannon_entropy(counts, 256) +
                (is_whole ? 0 : distinct * 3 / 4 + once);
        *table_bits += TABLE_BITS + FREQUENCY_BITS * distinct;
    }
    return bits;
}

static void estimate(bp_encoder *encoder, class_choice *choice, const residual_spans *all) {
    /* In the time that they take. Frequent escapes are quicker, as they come as no surprise. */
    enum { SYMBOLS_PER_ESCAPE = 12, MOST_ESCAPE_TOLLS = 2 };
    size_t mark = encoder->scratch.used, per_span = choice->is_paired ? 1 : 2;
    size_t groups = group_count(all, choice->is_paired), sampled = 0;
    uint32_t *numbers = bp_take_integers(&encoder->scratch, 2 * all->sample_spans);
    for (size_t span = 0; numbers && span < all->spans; span += all->stride)
        for (size_t g = span * per_span; g < BP_MIN((span + 1) * per_span, groups); g++)
            numbers[sampled++] = choice->numbers[g];
    split_result parts;
    choice->price = UINT64_MAX;
    if (!numbers || !split(encoder, &parts, all->sample, choice, numbers, sampled))
        return;
    uint64_t side_bits = CODER_BITS + class_number_bits(choice, groups);
    uint64_t bits = parts.lane_bits * BP_ROW_LANES + parts.ends.extra.position +
                    symbol_bits(&parts, all->stride == 1, &side_bits);
    choice->bits = bits * groups / sampled + side_bits;
    uint64_t toll = choice->bits * encoder->effort->single_toll / 256;
    size_t residuals = sampled * BP_CODED_GROUP << choice->is_paired;
    choice->price = choice->bits + (choice->is_paired ? 0 : toll) +
                    BP_MIN(toll * SYMBOLS_PER_ESCAPE * parts.ends.escape_count / residuals,
                           MOST_ESCAPE_TOLLS * toll);
    bp_give_back(&encoder->scratch, mark);
}

static void keep_better(bp_encoder *encoder, class_choice *best, class_choice *trial,
                        const residual_spans *all) {
    estimate(encoder, trial, all);
    if (trial->price < best->price) {
        class_choice worse = *best;
        *best = *trial;
        *trial = worse;
    }
}

static bool take_sample(bp_encoder *encoder, residual_spans *all) {
    all->stride = all->spans / encoder->effort->class_sample | 1;
    all->sample_spans = bp_ceil_div(all->spans, all->stride);
    all->sample = bp_take_integers(&encoder->scratch, all->sample_spans * PAIRED_GROUP);
    for (size_t s = 0; all->sample && s < all->sample_spans; s++)
        memcpy(all->sample + s * PAIRED_GROUP, all->residuals + s * all->stride * PAIRED_GROUP,
               PAIRED_GROUP * sizeof *all->sample);
    return all->sample;
}

/* Unless escapes are common, single symbols save well under half a bit over pairs. That may be less
 * than their toll. */
static bool is_hard_to_beat(const bp_numeric_effort *effort, const class_choice *pairs,
                            size_t count) {
    uint64_t toll = pairs->bits * effort->single_toll / 256;
    return !effort->tries_everything && pairs->is_paired && toll > count / 2 &&
           pairs->price - pairs->bits < toll / 4;
}

static bool choose_classes(bp_encoder *encoder, class_choice *best, const residual_spans *all) {
    /* The cost, in quarters of a bit, that a ladder leaves in the quotients. */
    enum { PAIRED_QUARTERS = 13, SMOOTH_QUARTERS = 16, SPIKY_QUARTERS = 28 };
    enum { PAIR_BITS = 3, COARSER = 2, NOISY_BITS = 8 };
    class_choice trial = {.numbers = bp_take_integers(&encoder->scratch, 2 * all->spans)};
    *best = (class_choice){.numbers = bp_take_integers(&encoder->scratch, 2 * all->spans),
                           .price = UINT64_MAX};
    if (encoder->scratch.exhausted)
        return false;
    unsigned length = usual_length(all), shift = BP_MAX(length, BP_DIRECT_BITS) - BP_DIRECT_BITS;
    if (all->count >= SHORTEST_FOR_PAIRS) {
        choose_one_class(&trial, all, BP_MAX(length, PAIR_BITS) - PAIR_BITS, true);
        keep_better(encoder, best, &trial, all);
        /* Beside many bits of noise a coarser quotient loses little, and it escapes less often. */
        choose_ladder(&trial, all, PAIRED_QUARTERS - (length > NOISY_BITS), true);
        keep_better(encoder, best, &trial, all);
    }
    if (is_hard_to_beat(encoder->effort, best, all->count))
        return !encoder->scratch.exhausted;
    choose_one_class(&trial, all, shift, false);
    keep_better(encoder, best, &trial, all);
    if (shift) {
        choose_one_class(&trial, all, 0, false);
        keep_better(encoder, best, &trial, all);
    }
    if (shift && all->count < SHORTEST_FOR_CLASSES) {
        choose_one_class(&trial, all, shift + COARSER, false);
        keep_better(encoder, best, &trial, all);
    }
    if (all->count >= SHORTEST_FOR_CLASSES) {
        choose_ladder(&trial, all, SMOOTH_QUARTERS, false);
        keep_better(encoder, best, &trial, all);
    }
    if (all->count >= SHORTEST_FOR_CLASSES && encoder->effort->tries_everything) {
        choose_ladder(&trial, all, SPIKY_QUARTERS, false);
        keep_better(encoder, best, &trial, all);
    }
    return !encoder->scratch.exhausted;
}

/* More states decode faster, but each wastes three bytes. */
static size_t state_count(uint64_t bits, size_t symbols) {
    enum { BITS_PER_STATE = 8 * 200, SYMBOLS_PER_STATE = 2048 };
    size_t affordable = (size_t)(bits / BITS_PER_STATE) + symbols / SYMBOLS_PER_STATE;
    return affordable >= 32 ? 32 : affordable >= 16 ? 16 : 8;
}

static void write_symbols(bp_encoder *encoder, split_result *parts, const class_choice *choice,
                          size_t groups) {
    enum { OVERSHOOT = 16 };
    size_t room = (2 * groups + 4) * BP_CODED_GROUP + OVERSHOOT, total = 0;
    uint32_t *entries = bp_take_integers(&encoder->scratch, BP_SYMBOL_TABLES * BP_PAIR_COUNT);
    uint8_t *codes = bp_take(&encoder->scratch, room);
    if (!entries || !codes || encoder->out.full)
        return;
    for (size_t t = 0; t < BP_SYMBOL_TABLES; t++, entries += BP_PAIR_COUNT) {
        size_t count = (size_t)(parts->ends.symbols[t] - parts->symbols[t]);
        if (count)
            bp_write_table(encoder, entries, parts->symbols[t], count);
        parts->ends.tables[t] = entries;
        total += count;
    }
    size_t states = parts->ends.state_count = state_count(choice->bits, total);
    uint8_t *start =
        encoder->kernels->encode_groups(codes + room, &parts->ends, choice->numbers, groups);
    size_t length = (size_t)(codes + room - start);
    bp_put_value(encoder, states, 1);
    bp_put_varint(encoder, (length - 4 * states) / 2);
    bp_put_bytes(encoder, start, length);
}

static void write_coded(bp_encoder *encoder, const class_choice *choice,
                        const residual_spans *all) {
    size_t groups = group_count(all, choice->is_paired);
    bp_put_value(encoder, choice->is_paired ? BP_CODING_PAIRS : BP_CODING_SYMBOLS, 1);
    bp_put_varint(encoder, choice->count);
    bp_put_bytes(encoder, choice->classes, choice->count);
    bp_write_sequence(encoder, choice->numbers, groups);
    split_result parts;
    if (!split(encoder, &parts, all->residuals, choice, choice->numbers, groups))
        return;
    write_symbols(encoder, &parts, choice, groups);
    size_t extra_length = bp_ceil_div(parts.ends.extra.position, 8);
    bp_put_varint(encoder, extra_length);
    bp_put_bytes(encoder, parts.ends.extra.bytes, extra_length);
    bp_put_rows(encoder, parts.rows, parts.lane_bits);
}

static uint64_t packed_bits(bp_encoder *encoder, const residual_spans *all, bool is_unsigned) {
    enum { GROUPS_PER_SPAN = PAIRED_GROUP / BP_PACKED_GROUP, BITS_PER_CHANGE = 3 };
    size_t groups = all->sample_spans * GROUPS_PER_SPAN;
    uint32_t *widths = bp_take_integers(&encoder->scratch, groups);
    if (!widths)
        return 0;
    uint64_t bits = BP_PACKED_GROUP *
                    encoder->kernels->measure_widths(widths, all->sample, groups, !is_unsigned);
    for (size_t g = 1; g < groups; g++)
        bits += BITS_PER_CHANGE * (widths[g] != widths[g - 1]);
    /* A sample of zeros says nothing of the rest. */
    return bits ? bits * all->spans / all->sample_spans : UINT64_MAX;
}

bool bp_try_symbols(bp_encoder *encoder, const uint32_t *residuals, size_t count,
                    bool is_unsigned) {
    residual_spans all = {
        .residuals = residuals, .count = count, .spans = bp_ceil_div(count, PAIRED_GROUP)};
    uint32_t *costs = bp_take_integers(&encoder->scratch, 2 * all.spans);
    if (!costs || !take_sample(encoder, &all))
        return false;
    if (!encoder->kernels->measure_costs(costs, residuals, 2 * all.spans))
        return false;
    all.costs = costs;
    class_choice choice;
    if (!choose_classes(encoder, &choice, &all) ||
        choice.bits + choice.bits * encoder->effort->single_toll / 512 >
            packed_bits(encoder, &all, is_unsigned))
        return false;
    write_coded(encoder, &choice, &all);
    return true;
}
