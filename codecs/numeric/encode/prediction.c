/* Chooses how a sequence is predicted, from short windows spread over it.
 *
 * The first row has no row above it, the first plane no plane before it, and each channel has its
 * own statistics, so these are stages with taps of their own. For each order of differences, every
 * stage tries the plain predictors (the term above, the one in the plane before, and so on) and,
 * at higher levels, weights fitted by least squares. The order with the least total wins. */
#include "codecs/numeric/encode/encoder.h"
#include "codecs/numeric/encode/least_squares.h"

enum {
    WINDOW = BP_CODED_GROUP,
    SHORTEST_SAMPLED = 3 * WINDOW,
    SHORTEST_ROW = BP_NEAR_LAGS + 2, /* its lags to either side are not near ones */
    FEWEST_WINDOWS_FOR_FIT = 4,
    SHORTEST_FOR_FIT = 1024
};

typedef struct {
    bp_encoder *encoder;
    const uint32_t *integers; /* one for each position; a gap repeats the integer before it */
    const uint8_t *is_kept;   /* for each position, or NULL */
    size_t total;
    bp_shape shape;
} sequence_view;

typedef struct {
    size_t start, end, channel_start;
    size_t kept;       /* the positions that have residuals */
    size_t *positions; /* of the windows */
    size_t windows;
    uint32_t *mask; /* all ones for each sampled position that is kept; NULL if all are */
    size_t sampled; /* the number of those */
} stage_sample;

/* The taps of one stage for one order, and their estimated bits. */
typedef struct {
    bp_taps taps;
    uint64_t bits;
} stage_choice;

/* ---- Sampling ---- */

static void sample_terms(uint32_t *restrict terms, const sequence_view *view,
                         const stage_sample *stage, unsigned order, size_t lag) {
    for (size_t w = 0; w < stage->windows; w++, terms += WINDOW) {
        const uint32_t *restrict x = view->integers + stage->positions[w] - lag;
        if (order == 0)
            memcpy(terms, x, WINDOW * sizeof *x);
        else if (order == 1)
            for (int i = 0; i < WINDOW; i++)
                terms[i] = x[i] - x[i - 1];
        else
            for (int i = 0; i < WINDOW; i++)
                terms[i] = x[i] - 2 * x[i - 1] + x[i - 2];
    }
}

/* The residuals of the windows, 0 in gaps. */
static void sample_residuals(uint32_t *residuals, const sequence_view *view,
                             const stage_sample *stage, unsigned order, const bp_taps *taps) {
    view->encoder->kernels->predict_windows(residuals, view->integers, stage->positions,
                                            stage->windows, order, taps);
    for (size_t i = 0; stage->mask && i < stage->windows * WINDOW; i++)
        residuals[i] &= stage->mask[i];
}

/* `room` is scratch for the sample and a cost for each of its groups. */
static uint64_t stage_bits(const sequence_view *view, const stage_sample *stage, unsigned order,
                           const bp_taps *taps, bool is_unsigned, uint32_t *room) {
    enum { BITS_PER_TAP = 24 };
    const bp_numeric_kernels *kernels = view->encoder->kernels;
    uint32_t *per_group = room + stage->windows * WINDOW;
    sample_residuals(room, view, stage, order, taps);
    uint64_t cost =
        view->encoder->effort->codes_symbols && !is_unsigned
            ? kernels->measure_costs(per_group, room, stage->windows) * (uint64_t)WINDOW
            : kernels->measure_widths(per_group, room, 2 * stage->windows, !is_unsigned) *
                  (uint64_t)(BP_PACKED_GROUP * BP_COST_SCALE);
    return cost * stage->kept / stage->sampled / BP_COST_SCALE + BITS_PER_TAP * taps->count;
}

/* The middle one of some of the sampled residuals. */
static uint32_t typical_residual(const sequence_view *view, const stage_sample *stage,
                                 const uint32_t *residuals) {
    enum { MOST_PICKS = 64 };
    int32_t picks[MOST_PICKS];
    size_t length = stage->windows * WINDOW, count = 0;
    size_t step = length / (view->encoder->effort->codes_symbols ? MOST_PICKS : MOST_PICKS / 4) | 1;
    for (size_t i = 0; i < length && count < MOST_PICKS; i += step)
        if (!stage->mask || stage->mask[i])
            picks[count++] = (int32_t)residuals[i];
    return count ? (uint32_t)view->encoder->kernels->median(picks, count) : 0;
}

/* Keeps the taps if they beat the best by `toll` bits, with a bias if that helps. */
static void consider(stage_choice *best, const sequence_view *view, const stage_sample *stage,
                     unsigned order, bp_taps *taps, bool tries_bias, uint64_t toll,
                     uint32_t *room) {
    uint64_t bits = stage_bits(view, stage, order, taps, false, room);
    if (tries_bias && (taps->bias = typical_residual(view, stage, room))) {
        uint64_t biased = stage_bits(view, stage, order, taps, false, room);
        taps->bias = biased < bits ? taps->bias : 0;
        bits = BP_MIN(bits, biased);
    }
    /* Several taps take the decoder about twice as long as one. */
    toll += bits * BP_MIN(taps->count, 2) * view->encoder->effort->pass_toll / 256;
    if (bits + toll < best->bits)
        *best = (stage_choice){*taps, bits + toll};
}

/* ---- Plain predictors ---- */

static void choose_plain_taps(stage_choice *best, const sequence_view *view,
                              const stage_sample *stage, unsigned order, uint32_t *room) {
    size_t behind = stage->start - stage->channel_start, lags[3], count = 0;
    if (view->shape.row && view->shape.row <= behind)
        lags[count++] = view->shape.row;
    if (view->shape.plane && view->shape.plane <= behind)
        lags[count++] = view->shape.plane;
    if (stage->channel_start)
        lags[count++] = view->shape.channel;

    bp_taps taps = {0};
    best->bits = UINT64_MAX;
    consider(best, view, stage, order, &taps, order < 2, 0, room);
    for (size_t a = 0; a < count; a++) {
        taps.bias = 0, taps.count = 1, taps.lags[0] = (uint32_t)lags[a], taps.weights[0] = 1;
        consider(best, view, stage, order, &taps, !order && lags[a] == view->shape.channel, 0,
                 room);
    }
    /* A difference along two axes: the two neighbours less the corner between them. */
    for (size_t b = 1; b < count && order < 2; b++) {
        if (lags[0] + lags[b] > stage->start)
            continue;
        taps =
            (bp_taps){.count = 3,
                      .lags = {(uint32_t)lags[0], (uint32_t)lags[b], (uint32_t)(lags[0] + lags[b])},
                      .weights = {1, 1, (uint32_t)-1}};
        consider(best, view, stage, order, &taps, false, 0, room);
    }
}

/* ---- Fitted predictors ---- */

/* Inserts the lag in order, unless it is there already, is near, or is above `most`. */
static void add_lag(bp_taps *list, size_t lag, size_t most) {
    size_t place = 0;
    while (place < list->count && list->lags[place] < lag)
        place++;
    if (lag > most || lag < BP_NEAR_LAGS || list->count == BP_MOST_CANDIDATES ||
        (place < list->count && list->lags[place] == lag))
        return;
    memmove(list->lags + place + 1, list->lags + place, (list->count++ - place) * sizeof(uint32_t));
    list->lags[place] = (uint32_t)lag;
}

/* The neighbours of the position `lag` before, along the row and across rows. */
static void add_lags_around(bp_taps *list, size_t lag, size_t row, size_t most) {
    for (size_t near = lag - 1; near <= lag + 1; near++)
        add_lag(list, near, most);
    if (row) {
        add_lag(list, lag - row, most);
        add_lag(list, lag + row, most);
    }
}

static void list_candidates(bp_taps *list, const sequence_view *view, const stage_sample *stage) {
    const bp_numeric_effort *effort = view->encoder->effort;
    size_t row = view->shape.row, plane = view->shape.plane, channel = view->shape.channel;
    size_t behind = stage->start - stage->channel_start;
    for (list->count = 0; list->count < effort->near_reach; list->count++)
        list->lags[list->count] = list->count + 1;
    if (row) {
        add_lags_around(list, row, 0, behind);
        add_lag(list, 2 * row, behind);
    }
    if (plane)
        add_lags_around(list, plane, row, behind);
    if (stage->channel_start) {
        add_lags_around(list, channel, row, stage->start);
        add_lag(list, 2 * channel, stage->start);
        add_lag(list, 3 * channel, stage->start);
    }
    if (row && effort->tries_everything) {
        add_lag(list, row - 2, behind);
        add_lag(list, row + 2, behind);
        add_lags_around(list, 2 * row, 0, behind);
    }
}

/* Costs grow with the logarithm of a residual, so calm stretches count as much as busy ones: each
 * is scaled by the size of the residuals that the best predictor so far leaves there. */
static void find_emphasis(double *emphasis, const stage_sample *stage, const uint32_t *residuals) {
    enum { STRETCH = 16 };
    const double floor = 0.5 * STRETCH;
    for (size_t first = 0; first < stage->windows * WINDOW; first += STRETCH) {
        uint64_t sum = 0;
        for (size_t i = first; i < first + STRETCH; i++)
            sum += (int32_t)residuals[i] < 0 ? -residuals[i] : residuals[i];
        double weight = 1 / ((double)(int64_t)sum + floor);
        for (size_t i = first; i < first + STRETCH; i++)
            emphasis[i] = !stage->mask || stage->mask[i] ? weight : 0;
    }
}

/* Returns the bits of the largest term, or -1 if memory is out. */
static int find_products(bp_products *products, const sequence_view *view,
                         const stage_sample *stage, unsigned order, const bp_taps *candidates,
                         uint32_t *room) {
    const bp_numeric_kernels *kernels = view->encoder->kernels;
    size_t length = stage->windows * WINDOW, count = products->count = candidates->count;
    size_t pitch = length + 8, mark = view->encoder->scratch.used;
    double *rows = bp_take(&view->encoder->scratch, (count + 2) * pitch * sizeof *rows);
    if (!rows)
        return -1;
    double *emphasis = rows + count * pitch;
    find_emphasis(emphasis, stage, room);
    for (size_t c = 0; c <= count; c++) {
        sample_terms(room, view, stage, order, c < count ? candidates->lags[c] : 0);
        kernels->emphasise(rows + (c < count ? c : c + 1) * pitch, room, emphasis, length);
    }
    uint32_t all_bits = 0;
    for (size_t i = 0; i < length; i++)
        all_bits |= room[i] ^ -(room[i] >> 31);
    for (size_t a = 0; a < count + 2; a++)
        for (size_t b = 0; b <= a; b++)
            products->sums[a][b] = products->sums[b][a] =
                kernels->dot_product(rows + a * pitch, rows + b * pitch, length);
    bp_give_back(&view->encoder->scratch, mark);
    return (int)bp_bit_length(all_bits);
}

/* Each weight takes over the rounding error of the one before, which keeps their sum right. */
static void round_weights(bp_taps *taps, const bp_taps *candidates, const double *weights,
                          unsigned shift) {
    const double most = 1 << 20;
    double carry = 0;
    taps->bias = 0, taps->count = 0, taps->shift = shift;
    for (size_t c = 0; c < candidates->count; c++) {
        double exact = weights[c] * (1 << shift) + carry;
        if (weights[c] == 0 || !(exact > -most && exact < most))
            continue;
        int32_t rounded = (int32_t)(exact + (exact < 0 ? -0.5 : 0.5));
        carry = exact - rounded;
        taps->lags[taps->count] = candidates->lags[c];
        taps->weights[taps->count] = (uint32_t)rounded;
        taps->count += rounded != 0;
    }
}

static void choose_fitted_taps(stage_choice *best, const sequence_view *view,
                               const stage_sample *stage, unsigned order, uint32_t *room) {
    enum { FINEST_SHIFT = 12, COARSEST_SHIFT = 3, FAR_TOLL = 512 };
    const bp_numeric_effort *effort = view->encoder->effort;
    bp_taps candidates, taps = {0};
    list_candidates(&candidates, view, stage);
    if (!candidates.count || stage->windows < FEWEST_WINDOWS_FOR_FIT ||
        stage->kept < SHORTEST_FOR_FIT)
        return;
    bp_products products;
    sample_residuals(room, view, stage, order, &best->taps);
    int term_bits = find_products(&products, view, stage, order, &candidates, room);
    /* The weighted sum must fit in 32 bits, also for terms somewhat larger than those sampled. */
    int shift = BP_MIN(30 - term_bits, FINEST_SHIFT);
    if (term_bits < 0 || shift < COARSEST_SHIFT)
        return;
    /* A tap must gain more than chance does in a sample of this size, and enough to be worth time.
     */
    double weights[BP_MOST_CANDIDATES], least_share = 0.005 + 3.0 / (double)stage->sampled;
    if (bp_fit_weights(weights, &products, effort->near_reach, effort->most_taps, least_share)) {
        round_weights(&taps, &candidates, weights, (unsigned)shift);
        consider(best, view, stage, order, &taps, !order, best->bits / FAR_TOLL, room);
    }
    if (effort->near_reach &&
        bp_fit_weights(weights, &products, 0, effort->most_taps, least_share)) {
        round_weights(&taps, &candidates, weights, (unsigned)shift);
        consider(best, view, stage, order, &taps, !order, best->bits * effort->near_toll / 256,
                 room);
    }
}

/* ---- Stages ---- */

/* Leaves out the axes that are too short or too long to help. */
static bp_shape usable_shape(bp_shape shape, size_t total) {
    if (shape.channel < SHORTEST_SAMPLED || shape.channel >= total)
        shape.channel = total;
    if (shape.row < SHORTEST_ROW)
        shape = (bp_shape){shape.plane < SHORTEST_ROW ? 0 : shape.plane, 0, shape.channel};
    if (shape.plane + shape.row + SHORTEST_SAMPLED > shape.channel || shape.plane < 2 * shape.row)
        shape.plane = 0;
    if (shape.row + SHORTEST_SAMPLED > shape.channel)
        shape.row = 0;
    return shape;
}

static size_t list_stages(stage_sample *stages, const sequence_view *view, bool fits_weights) {
    size_t row = view->shape.row, plane = view->shape.plane, channel = view->shape.channel;
    /* Where more neighbours come within reach. */
    size_t starts[] = {0, row ? row + 2 : 0, row && fits_weights ? 2 * row + 1 : 0,
                       plane ? plane + row : 0};
    size_t count = 0;
    for (size_t first = 0; first < view->total; first += channel)
        for (size_t k = 0; k < BP_COUNT(starts) && count < BP_MOST_STAGES - 1; k++) {
            if ((k && first + starts[k] <= stages[count - 1].start) ||
                first + starts[k] + 2 * WINDOW > BP_MIN(first + channel, view->total))
                continue;
            stages[count++] = (stage_sample){.start = first + starts[k], .channel_start = first};
        }
    for (size_t s = 0; s < count; s++)
        stages[s].end = s + 1 < count ? stages[s + 1].start : view->total;
    return count;
}

static bool place_windows(stage_sample *stage, const sequence_view *view, size_t windows) {
    bp_scratch *scratch = &view->encoder->scratch;
    size_t first = BP_MAX(stage->start, BP_NEAR_LAGS) + BP_MOST_ORDER, last = view->total - WINDOW;
    size_t range = stage->end > first + WINDOW ? stage->end - first - WINDOW : 1;
    stage->kept = stage->end - stage->start;
    stage->windows = BP_MAX((size_t)((uint64_t)windows * stage->kept / view->total), 1);
    stage->sampled = stage->windows * WINDOW;
    stage->positions = bp_take(scratch, stage->windows * sizeof(size_t));
    stage->mask = view->is_kept ? bp_take_integers(scratch, stage->sampled) : NULL;
    if (scratch->exhausted)
        return false;
    for (size_t w = 0; w < stage->windows; w++)
        stage->positions[w] = first + bp_sample_position(w, stage->windows, range);
    if (!view->is_kept)
        return true;
    uint32_t kept = 0, sampled = 0;
    for (size_t i = stage->start; i < stage->end; i++)
        kept += view->is_kept[i];
    for (size_t w = 0; w < stage->windows; w++) {
        const uint8_t *from = view->is_kept + stage->positions[w];
        const uint8_t *found = memchr(from, 1, first + range - stage->positions[w]);
        stage->positions[w] = BP_MIN((size_t)((found ? found : from) - view->is_kept), last);
        for (size_t i = 0; i < WINDOW; i++) {
            stage->mask[w * WINDOW + i] = -(uint32_t)view->is_kept[stage->positions[w] + i];
            sampled += view->is_kept[stage->positions[w] + i];
        }
    }
    stage->kept = kept;
    stage->sampled = BP_MAX(sampled, 1);
    return true;
}

static bool lay_on_grid(sequence_view *view, const uint32_t *kept, size_t count,
                        const bp_grid *grid) {
    uint32_t *integers = bp_take_integers(&view->encoder->scratch, grid->total), latest = kept[0];
    uint8_t *is_kept = bp_take(&view->encoder->scratch, grid->total);
    if (!integers || !is_kept)
        return false;
    memset(is_kept, 1, grid->total);
    for (size_t run = 0, at = 0, done = 0; run <= grid->count; run++) {
        size_t length = run < grid->count ? grid->kept[run] : count - done;
        size_t skipped = run < grid->count ? grid->skipped[run] : 0;
        memcpy(integers + at, kept + done, length * sizeof *kept);
        at += length;
        done += length;
        latest = length ? kept[done - 1] : latest;
        memset(is_kept + at, 0, skipped);
        for (size_t end = at + skipped; at < end; at++)
            integers[at] = latest;
    }
    view->integers = integers;
    view->is_kept = is_kept;
    return true;
}

static bool same_taps(const bp_taps *a, const bp_taps *b) {
    return a->bias == b->bias && a->count == b->count && (!a->count || a->shift == b->shift) &&
           memcmp(a->lags, b->lags, a->count * sizeof a->lags[0]) == 0 &&
           memcmp(a->weights, b->weights, a->count * sizeof a->weights[0]) == 0;
}

static void adopt(bp_sequence_plan *plan, const stage_sample *stages, const stage_choice *choices,
                  size_t count) {
    size_t used = 0;
    if (choices[0].taps.count) /* near taps, which cannot start at once */
        plan->stages[used++] = (bp_stage){.end = BP_NEAR_LAGS - 1};
    for (size_t s = 0; s < count; s++) {
        used += !used || !same_taps(&plan->stages[used - 1].taps, &choices[s].taps);
        plan->stages[used - 1] = (bp_stage){stages[s].end, choices[s].taps};
    }
    bool is_plain = used == 1 && !plan->stages[0].taps.count;
    plan->grid = is_plain ? NULL : plan->grid;
    plan->stage_count = is_plain && !plan->stages[0].taps.bias ? 0 : used;
    plan->stages[used - 1].end = plan->grid ? plan->grid->total : plan->count;
}

/* ---- Whole sequences ---- */

static void plan_short(bp_sequence_plan *plan) {
    const uint32_t *x = plan->integers;
    uint64_t bits[2] = {0, 8 + bp_bit_length(x[0])};
    uint32_t all = 0;
    for (size_t i = 0; i < plan->count; i++) {
        bits[0] += bp_bit_length(bp_zigzag((int32_t)x[i]));
        bits[1] += bp_bit_length(bp_zigzag((int32_t)(x[i] - x[i - (i > 0)])));
        all |= x[i];
    }
    plan->order = bits[1] < bits[0];
    plan->bits = bits[plan->order] + plan->count;
    plan->is_unsigned = !plan->order && all <= INT32_MAX;
}

static uint64_t total_bits(const stage_choice *choices, size_t count) {
    uint64_t bits = 0;
    for (size_t s = 0; s < count; s++)
        bits += choices[s].bits;
    return bits;
}

/* Packing spares the sign bit if no term is negative. On plain noise that beats entropy coding. */
static void try_unsigned(bp_sequence_plan *plan, const sequence_view *view,
                         const stage_sample *stages, size_t count, uint32_t *room) {
    const bp_taps none = {0};
    for (unsigned order = 0; order < 2; order++) {
        uint64_t bits = 0;
        for (size_t s = 0; s < count; s++)
            bits += stage_bits(view, &stages[s], order, &none, true, room);
        /* Differences cost the decoder a pass, so they must gain something. */
        if (bits + order * (bits / 32 + 1) <= plan->bits)
            *plan = (bp_sequence_plan){plan->integers, plan->count, .order = order,
                                       .is_unsigned = true, .bits = bits};
    }
}

bool bp_plan_sequence(bp_encoder *encoder, bp_sequence_plan *plan, const uint32_t *integers,
                      size_t count, bp_shape shape, const bp_grid *grid, bool fits_weights) {
    *plan = (bp_sequence_plan){.integers = integers, .count = count};
    if (count < SHORTEST_SAMPLED) {
        plan_short(plan);
        return true;
    }
    /* A sparse or ragged grid would take the decoder long to walk, and has few neighbours to offer.
     */
    enum {
        SPARSEST_GRID = 4,
        SHORTEST_KEPT_RUN = 6,
        LEAST_WINDOWS = 4,
        VALUES_PER_WINDOW = 8 * WINDOW
    };
    bp_scratch *scratch = &encoder->scratch;
    fits_weights &= encoder->effort->most_taps > 0;
    sequence_view view = {encoder, integers, NULL, grid ? grid->total : count, {0}};
    view.shape = usable_shape(shape, view.total);
    bool is_ragged =
        grid && !encoder->effort->tries_everything && grid->count > count / SHORTEST_KEPT_RUN;
    if (grid && !is_ragged && count * SPARSEST_GRID >= grid->total &&
        (view.shape.row || view.shape.channel < view.total))
        plan->grid = grid;
    else if (grid)
        view = (sequence_view){encoder, integers, NULL, count, {.channel = count}};

    stage_sample stages[BP_MOST_STAGES];
    size_t stage_count = list_stages(stages, &view, fits_weights);
    size_t windows =
        BP_MIN(BP_MAX(count / VALUES_PER_WINDOW, LEAST_WINDOWS), encoder->effort->windows);
    plan->stages = bp_take(scratch, (stage_count + 1) * sizeof *plan->stages);
    size_t mark = scratch->used;
    stage_choice *choices = bp_take(scratch, (BP_MOST_ORDER + 1) * stage_count * sizeof *choices);
    uint32_t *room = bp_take_integers(scratch, windows * (WINDOW + 2));
    if (scratch->exhausted || (plan->grid && !lay_on_grid(&view, integers, count, grid)))
        return false;
    for (size_t s = 0; s < stage_count; s++)
        if (!place_windows(&stages[s], &view, windows))
            return false;

    uint64_t bits[BP_MOST_ORDER + 1] = {UINT64_MAX, UINT64_MAX, UINT64_MAX};
    for (unsigned order = 0; order <= BP_MOST_ORDER; order++) {
        if (order == 2 && (plan->grid || bits[0] < bits[1]))
            break;
        for (size_t s = 0; s < stage_count; s++)
            choose_plain_taps(&choices[order * stage_count + s], &view, &stages[s], order, room);
        bits[order] = total_bits(choices + order * stage_count, stage_count);
    }
    /* Fitting is for the two best neighbouring orders. */
    unsigned lowest = bits[2] < bits[1];
    for (unsigned order = lowest; fits_weights && order <= lowest + 1; order++) {
        for (size_t s = 0; s < stage_count; s++)
            choose_fitted_taps(&choices[order * stage_count + s], &view, &stages[s], order, room);
        bits[order] = total_bits(choices + order * stage_count, stage_count);
    }
    for (unsigned order = 1; order <= BP_MOST_ORDER && bits[order] != UINT64_MAX; order++) {
        bits[order] += bits[order] * order * encoder->effort->pass_toll / 256;
        plan->order = bits[order] < bits[plan->order] ? order : plan->order;
    }
    plan->bits = bits[plan->order];
    adopt(plan, stages, choices + plan->order * stage_count, stage_count);
    try_unsigned(plan, &view, stages, stage_count, room);
    bp_give_back(scratch, mark);
    return !scratch->exhausted;
}
