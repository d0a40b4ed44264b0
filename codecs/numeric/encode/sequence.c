/* Writes a sequence by its plan: integers to terms to residuals. */
#include "codecs/numeric/encode/encoder.h"

static void write_stages(bp_encoder *encoder, const bp_sequence_plan *plan) {
    bp_put_varint(encoder, plan->stage_count);
    for (size_t s = 0, start = 0; s < plan->stage_count; start = plan->stages[s++].end) {
        const bp_taps *taps = &plan->stages[s].taps;
        if (s + 1 < plan->stage_count)
            bp_put_varint(encoder, plan->stages[s].end - start);
        bp_put_signed(encoder, (int32_t)taps->bias);
        bp_put_varint(encoder, taps->count);
        if (taps->count)
            bp_put_varint(encoder, taps->shift);
        for (size_t t = 0; t < taps->count; t++) {
            bp_put_varint(encoder, taps->lags[t] - (t ? taps->lags[t - 1] : 0));
            bp_put_signed(encoder, (int32_t)taps->weights[t]);
        }
    }
}

static void subtract_stages(bp_encoder *encoder, const bp_sequence_plan *plan, uint32_t *residuals,
                            const uint32_t *terms) {
    for (size_t s = 0, start = 0; s < plan->stage_count; start = plan->stages[s++].end)
        encoder->kernels->subtract_prediction(residuals + start, terms + start,
                                              plan->stages[s].end - start, &plan->stages[s].taps);
}

/* `sums` are the running sums before the first integer. */
static uint32_t *find_residuals(bp_encoder *encoder, const bp_sequence_plan *plan,
                                const uint32_t *sums) {
    uint32_t *buffers[2] = {bp_take_integers(&encoder->scratch, plan->count),
                            bp_take_integers(&encoder->scratch, plan->count)};
    if (encoder->scratch.exhausted)
        return NULL;
    const uint32_t *terms = plan->integers;
    for (unsigned k = 0; k < plan->order; terms = buffers[k++])
        encoder->kernels->differences(buffers[k], terms, plan->count, sums[k]);
    if (!plan->stage_count)
        return plan->order ? buffers[plan->order - 1]
                           : memcpy(buffers[0], terms, plan->count * sizeof *terms);
    subtract_stages(encoder, plan, buffers[plan->order % 2], terms);
    return buffers[plan->order % 2];
}

/* In a gap the terms are what the decoder makes of residuals of 0. Returns their sum. */
static uint32_t bridge_gap(bp_encoder *encoder, const bp_stage **stage, uint32_t *terms,
                           size_t start, size_t end) {
    memset(terms + start, 0, (end - start) * sizeof *terms);
    for (size_t i = start, stop; i < end; i = stop) {
        while ((*stage)->end <= i)
            ++*stage;
        stop = BP_MIN(end, (*stage)->end);
        encoder->kernels->add_prediction(terms + i, stop - i, &(*stage)->taps);
    }
    uint32_t sum = 0;
    for (size_t i = start; i < end; i++)
        sum += terms[i];
    return sum;
}

/* A plan on a grid has stages, and an order of 0 or 1. */
static uint32_t *find_residuals_on_grid(bp_encoder *encoder, const bp_sequence_plan *plan,
                                        uint32_t latest) {
    const bp_grid *grid = plan->grid;
    uint32_t *terms = bp_take_integers(&encoder->scratch, grid->total);
    uint32_t *residuals = bp_take_integers(&encoder->scratch, grid->total);
    if (encoder->scratch.exhausted)
        return NULL;
    const bp_stage *stage = plan->stages;
    for (size_t run = 0, at = 0, done = 0; run <= grid->count; run++) {
        size_t kept = run < grid->count ? grid->kept[run] : plan->count - done;
        if (plan->order)
            encoder->kernels->differences(terms + at, plan->integers + done, kept, latest);
        else
            memcpy(terms + at, plan->integers + done, kept * sizeof *terms);
        at += kept;
        done += kept;
        latest = kept ? plan->integers[done - 1] : latest;
        size_t skipped = run < grid->count ? grid->skipped[run] : 0;
        latest += bridge_gap(encoder, &stage, terms, at, at + skipped);
        at += skipped;
    }
    subtract_stages(encoder, plan, residuals, terms);
    for (size_t run = 0, at = 0, done = 0; done < plan->count; run++) {
        size_t kept = run < grid->count ? grid->kept[run] : plan->count - done;
        memmove(residuals + done, residuals + at, kept * sizeof *residuals);
        done += kept;
        at += kept + (run < grid->count ? grid->skipped[run] : 0);
    }
    return residuals;
}

void bp_write_planned(bp_encoder *encoder, const bp_sequence_plan *plan) {
    if (encoder->out.full)
        return;
    /* These make the first terms 0. */
    uint32_t slope = plan->order == 2 ? plan->integers[1] - plan->integers[0] : 0;
    uint32_t sums[BP_MOST_ORDER] = {plan->integers[0] - slope, slope};
    bp_put_value(encoder,
                 plan->order | (plan->stage_count ? BP_SEQUENCE_HAS_STAGES : 0) |
                     (plan->grid ? BP_SEQUENCE_ON_GRID : 0),
                 1);
    for (unsigned k = 0; k < plan->order; k++)
        bp_put_signed(encoder, (int32_t)sums[k]);
    if (plan->stage_count)
        write_stages(encoder, plan);
    size_t mark = encoder->scratch.used;
    uint32_t *residuals = plan->grid ? find_residuals_on_grid(encoder, plan, sums[0])
                                     : find_residuals(encoder, plan, sums);
    if (residuals)
        bp_write_residuals(encoder, residuals, plan->count, plan->is_unsigned);
    bp_give_back(&encoder->scratch, mark);
}

void bp_write_sequence(bp_encoder *encoder, const uint32_t *integers, size_t count) {
    size_t mark = encoder->scratch.used;
    bp_sequence_plan plan;
    if (bp_plan_sequence(encoder, &plan, integers, count, (bp_shape){0}, NULL, false))
        bp_write_planned(encoder, &plan);
    bp_give_back(&encoder->scratch, mark);
}
