/* Chooses and writes the coding of residuals.
 *
 * Entropy coding gives each group of 32 a class. The class says how many low bits are noise, to be
 * packed as they are, and which table codes the quotient above them. Classes that follow the local
 * size of the residuals pay where calm and busy regions alternate; one class for all pays where
 * they do not. A sample of the groups decides. */
#include "codecs/common/sampling/entropy.h"
#include "codecs/numeric/encode/encoder.h"

enum {
    LONGEST_AS_VARINTS = 20,
    SHORTEST_FOR_SYMBOLS = 96,
    SHORTEST_FOR_CLASSES = 2048,
    STREAM_BITS = 8 * 14, /* the states and lengths of an entropy stream */
    FREQUENCY_BITS = 5
};

/* ---- Rows of packed bits ---- */

/* Where the kernels are to write rows: in place if there is room for their overshoot. */
static uint8_t *begin_rows(bp_encoder *encoder, size_t lane_bits) {
    bp_output *out = &encoder->out;
    if (!out->full && bp_rows_room(lane_bits) <= (size_t)(out->end - out->next))
        return out->next;
    out->full |= bp_rows_length(lane_bits) > (size_t)(out->end - out->next);
    return out->full ? NULL : bp_take(&encoder->scratch, bp_rows_room(lane_bits));
}

static void end_rows(bp_encoder *encoder, uint8_t *rows, size_t lane_bits) {
    uint8_t *last = rows + lane_bits / 32 * BP_ROW_BYTES;
    size_t per_lane = bp_ceil_div(lane_bits % 32, 8);
    for (size_t lane = 0; lane < BP_ROW_LANES; lane++)
        for (size_t byte = 0; byte < per_lane; byte++)
            last[per_lane * lane + byte] = last[4 * lane + byte];
    uint8_t *room = bp_reserve(encoder, bp_rows_length(lane_bits));
    if (room && room != rows)
        memcpy(room, rows, bp_rows_length(lane_bits));
}

/* ---- Classes ---- */

typedef struct {
    uint8_t classes[BP_MOST_CLASSES];
    size_t count;
    uint32_t *numbers; /* for each group */
    uint64_t bits;
} class_choice;

typedef struct {
    const uint32_t *residuals, *costs;
    size_t groups;
    uint32_t *sample; /* the residuals of every `stride`th group */
    size_t sample_groups, stride;
} coded_groups;

static uint8_t class_of(unsigned stream, unsigned shift) {
    return (uint8_t)(stream << BP_CLASS_SHIFT_BITS | BP_MIN(shift, 31));
}

/* A ladder of classes by a group's cost. Groups that cost less than `whole_bits` are coded whole,
 * by five tables. The others keep about that many bits in their quotient, with two tables. */
static void choose_ladder(class_choice *choice, const coded_groups *all, unsigned whole_bits) {
    enum { QUARTER = BP_COST_SCALE / 4, WHOLE_STREAMS = 5, MOST_QUARTERS = 4 * 36 };
    uint8_t number_of[MOST_QUARTERS], ladder[BP_MOST_CLASSES] = {class_of(BP_NO_STREAM, 0)};
    unsigned whole = 4 * whole_bits;
    for (unsigned quarters = 0; quarters < MOST_QUARTERS; quarters++) {
        unsigned halves = (quarters - whole) / 2;
        unsigned rung = quarters < whole ? (quarters + 1) * WHOLE_STREAMS / (whole + 1)
                                         : WHOLE_STREAMS + halves;
        number_of[quarters] = (uint8_t)(rung + 1);
        ladder[rung + 1] =
            quarters < whole ? class_of(rung, 0) : class_of(WHOLE_STREAMS + halves % 2, halves / 2);
    }
    uint32_t least = UINT32_MAX, most = 0, *numbers = choice->numbers;
    for (size_t g = 0; g < all->groups; g++)
        numbers[g] = all->costs[g] ? number_of[all->costs[g] / QUARTER] : 0;
    for (size_t g = 0; g < all->groups; g++) {
        least = BP_MIN(least, numbers[g]);
        most = BP_MAX(most, numbers[g]);
    }
    for (size_t g = 0; g < all->groups; g++)
        numbers[g] -= least;
    choice->count = most - least + 1;
    memcpy(choice->classes, ladder + least, choice->count);
}

static void choose_one_class(class_choice *choice, const coded_groups *all, unsigned shift) {
    choice->classes[0] = class_of(0, shift);
    choice->count = 1;
    memset(choice->numbers, 0, all->groups * sizeof *choice->numbers);
}

/* The least shift that leaves few escapes. */
static unsigned shift_without_escapes(const coded_groups *all) {
    enum { MOST_LOOKED_AT = 512, ONE_ESCAPE_IN = 40 };
    uint32_t lengths[33] = {0};
    size_t count = all->sample_groups * BP_CODED_GROUP, step = count / MOST_LOOKED_AT | 1;
    for (size_t i = 0; i < count; i += step)
        lengths[bp_bit_length(all->sample[i] ^ -(all->sample[i] >> 31))]++;
    unsigned length = 32;
    for (size_t above = 0; length > BP_DIRECT_BITS; length--)
        if ((above += lengths[length]) > count / step / ONE_ESCAPE_IN)
            break;
    return length - BP_DIRECT_BITS;
}

static uint64_t class_number_bits(const class_choice *choice, size_t groups) {
    if (choice->count == 1)
        return 0;
    enum { MOST_LOOKED_AT = 512 };
    uint32_t plain[BP_MOST_CLASSES] = {0}, steps[BP_MOST_CLASSES] = {0};
    size_t step = groups / MOST_LOOKED_AT | 1;
    for (size_t g = 1; g < groups; g += step) {
        plain[choice->numbers[g]]++;
        steps[(choice->numbers[g] - choice->numbers[g - 1]) % BP_MOST_CLASSES]++;
    }
    uint64_t bits =
        BP_MIN(bp_entropy_bits(plain, choice->count), bp_entropy_bits(steps, BP_MOST_CLASSES));
    return bits * step + 8 * choice->count + STREAM_BITS;
}

/* The groups as symbols, extra bits and rows, all in scratch memory. */
typedef struct {
    uint8_t *streams[BP_SYMBOL_STREAMS], *rows;
    bp_quotients ends;
    size_t lane_bits;
} split_result;

static bool split(bp_encoder *encoder, split_result *result, const uint32_t *residuals,
                  const uint8_t *classes, const uint32_t *numbers, size_t groups) {
    size_t shifts = 0, stream_groups[BP_SYMBOL_STREAMS + 1] = {0};
    for (size_t g = 0; g < groups; g++) {
        shifts += classes[numbers[g]] % 32;
        stream_groups[classes[numbers[g]] >> BP_CLASS_SHIFT_BITS]++;
    }
    result->lane_bits = shifts * (BP_CODED_GROUP / BP_ROW_LANES);
    result->rows = bp_take(&encoder->scratch, bp_rows_room(result->lane_bits));
    uint8_t *symbols = bp_take(&encoder->scratch, groups * BP_CODED_GROUP);
    uint8_t *extra = bp_take(&encoder->scratch, 4 * groups * BP_CODED_GROUP + 8);
    if (encoder->scratch.exhausted)
        return false;
    extra[0] = 0;
    result->ends = (bp_quotients){.classes = classes, .extra.bytes = extra};
    for (size_t s = 0; s < BP_SYMBOL_STREAMS; symbols += stream_groups[s++] * BP_CODED_GROUP)
        result->streams[s] = result->ends.streams[s] = symbols;
    encoder->kernels->split_groups(result->rows, &result->ends, residuals, numbers, groups);
    return true;
}

static uint64_t estimate_bits(bp_encoder *encoder, const class_choice *choice,
                              const coded_groups *all) {
    size_t mark = encoder->scratch.used;
    uint32_t *numbers = bp_take_integers(&encoder->scratch, all->sample_groups);
    for (size_t g = 0; numbers && g < all->sample_groups; g++)
        numbers[g] = choice->numbers[g * all->stride];
    split_result parts;
    if (!numbers ||
        !split(encoder, &parts, all->sample, choice->classes, numbers, all->sample_groups))
        return 0;
    uint64_t sampled = parts.lane_bits * BP_ROW_LANES + parts.ends.extra.position, tables = 0;
    for (size_t s = 0; s < BP_SYMBOL_STREAMS; s++) {
        size_t length = (size_t)(parts.ends.streams[s] - parts.streams[s]);
        if (!length)
            continue;
        uint32_t counts[256], distinct = 0;
        bp_cpu.entropy.count_bytes(counts, parts.streams[s], length);
        for (size_t symbol = 0; symbol < 256; symbol++)
            distinct += counts[symbol] != 0;
        /* A sample looks more regular than the whole, by most of a bit for each symbol in it. */
        sampled += bp_cpu.histogram.shannon_entropy(counts, 256) + (all->stride > 1) * distinct;
        tables += STREAM_BITS + FREQUENCY_BITS * distinct;
    }
    bp_give_back(&encoder->scratch, mark);
    return sampled * all->groups / all->sample_groups + tables +
           class_number_bits(choice, all->groups);
}

static void keep_better(bp_encoder *encoder, class_choice *best, class_choice *trial,
                        const coded_groups *all) {
    trial->bits = estimate_bits(encoder, trial, all);
    if (trial->bits < best->bits) {
        class_choice worse = *best;
        *best = *trial;
        *trial = worse;
    }
}

static bool choose_classes(bp_encoder *encoder, class_choice *best, coded_groups *all) {
    enum { SMOOTH_BITS = 4, SPIKY_BITS = 7, COARSER = 2 };
    all->stride = all->groups / encoder->effort->class_sample | 1;
    all->sample_groups = bp_ceil_div(all->groups, all->stride);
    all->sample = bp_take_integers(&encoder->scratch, all->sample_groups * BP_CODED_GROUP);
    class_choice trial = {.numbers = bp_take_integers(&encoder->scratch, all->groups)};
    *best = (class_choice){.numbers = bp_take_integers(&encoder->scratch, all->groups),
                           .bits = UINT64_MAX};
    if (encoder->scratch.exhausted)
        return false;
    for (size_t g = 0; g < all->sample_groups; g++)
        memcpy(all->sample + g * BP_CODED_GROUP, all->residuals + g * all->stride * BP_CODED_GROUP,
               BP_CODED_GROUP * sizeof *all->sample);

    unsigned shift = shift_without_escapes(all);
    bool is_long = all->groups * BP_CODED_GROUP >= SHORTEST_FOR_CLASSES;
    choose_one_class(&trial, all, shift);
    keep_better(encoder, best, &trial, all);
    if (shift) {
        choose_one_class(&trial, all, 0);
        keep_better(encoder, best, &trial, all);
    }
    if (shift && !is_long) {
        choose_one_class(&trial, all, shift + COARSER);
        keep_better(encoder, best, &trial, all);
    }
    if (is_long) {
        choose_ladder(&trial, all, SMOOTH_BITS);
        keep_better(encoder, best, &trial, all);
    }
    if (is_long && encoder->effort->tries_everything) {
        choose_ladder(&trial, all, SPIKY_BITS);
        keep_better(encoder, best, &trial, all);
    }
    return !encoder->scratch.exhausted;
}

static void write_coded(bp_encoder *encoder, const class_choice *choice, const coded_groups *all) {
    bp_put_value(encoder, BP_CODING_SYMBOLS, 1);
    bp_put_varint(encoder, choice->count);
    bp_put_bytes(encoder, choice->classes, choice->count);
    bp_write_sequence(encoder, choice->numbers, all->groups);
    split_result parts;
    if (!split(encoder, &parts, all->residuals, choice->classes, choice->numbers, all->groups))
        return;
    for (size_t s = 0; s < BP_SYMBOL_STREAMS && !encoder->out.full; s++)
        if (parts.ends.streams[s] != parts.streams[s])
            bp_write_symbols(encoder, parts.streams[s],
                             (size_t)(parts.ends.streams[s] - parts.streams[s]));
    size_t extra_length = bp_ceil_div(parts.ends.extra.position, 8);
    bp_put_varint(encoder, extra_length);
    bp_put_bytes(encoder, parts.ends.extra.bytes, extra_length);
    end_rows(encoder, parts.rows, parts.lane_bits);
}

/* False if packing, which decodes faster, would take no more than about `packed_bits`. */
static bool try_symbols(bp_encoder *encoder, const uint32_t *residuals, size_t count,
                        uint64_t packed_bits) {
    enum { LEAST_SAVING = 200 }; /* one part in this many */
    coded_groups all = {.residuals = residuals, .groups = bp_ceil_div(count, BP_CODED_GROUP)};
    uint32_t *costs = bp_take_integers(&encoder->scratch, all.groups);
    if (!costs)
        return false;
    encoder->kernels->measure_costs(costs, residuals, all.groups);
    all.costs = costs;
    class_choice choice;
    if (!choose_classes(encoder, &choice, &all) ||
        choice.bits + choice.bits / LEAST_SAVING > packed_bits)
        return false;
    write_coded(encoder, &choice, &all);
    return true;
}

/* ---- The choice of coding ---- */

static void write_packed(bp_encoder *encoder, const uint32_t *residuals, const uint32_t *widths,
                         size_t groups, size_t lane_bits, bool is_unsigned) {
    bp_put_value(encoder, is_unsigned ? BP_CODING_PACKED_UNSIGNED : BP_CODING_PACKED_SIGNED, 1);
    bp_write_sequence(encoder, widths, groups);
    uint8_t *rows = begin_rows(encoder, lane_bits);
    if (!rows)
        return;
    encoder->kernels->pack(rows, residuals, widths, groups, !is_unsigned);
    end_rows(encoder, rows, lane_bits);
}

static uint64_t width_list_bits(const uint32_t *widths, size_t groups) {
    enum { BITS_PER_CHANGE = 3 };
    uint32_t changes = 0;
    for (size_t g = 1; g < groups; g++)
        changes += widths[g] != widths[g - 1];
    return BITS_PER_CHANGE * (uint64_t)changes;
}

void bp_write_residuals(bp_encoder *encoder, uint32_t *residuals, size_t count, bool is_unsigned) {
    size_t groups = bp_ceil_div(count, BP_PACKED_GROUP), mark = encoder->scratch.used;
    memset(residuals + count, 0, -count % BP_CODED_GROUP * sizeof *residuals);
    uint32_t *widths = bp_take_integers(&encoder->scratch, groups);
    if (!widths)
        return;
    size_t lane_bits = encoder->kernels->measure_widths(widths, residuals, groups, !is_unsigned) *
                       (BP_PACKED_GROUP / BP_ROW_LANES);
    if (!lane_bits) {
        bp_put_value(encoder, BP_CODING_ZEROS, 1);
    } else if (count <= LONGEST_AS_VARINTS) {
        bp_put_value(encoder, BP_CODING_VARINTS, 1);
        for (size_t i = 0; i < count; i++)
            bp_put_signed(encoder, (int32_t)residuals[i]);
    } else if (!encoder->effort->codes_symbols || count < SHORTEST_FOR_SYMBOLS ||
               !try_symbols(encoder, residuals, count,
                            (uint64_t)lane_bits * BP_ROW_LANES + width_list_bits(widths, groups))) {
        write_packed(encoder, residuals, widths, groups, lane_bits, is_unsigned);
    }
    bp_give_back(&encoder->scratch, mark);
}
