/* A sequence of integers: residuals plus predictions are its terms, and their running sums are the
 * integers. Taps read earlier terms, which a sliding window keeps. */
#include "codecs/numeric/decode/decoder.h"

static bool read_stages(bp_decoder *decoder, bp_sequence *sequence, size_t positions) {
    size_t count = bp_read_size(decoder, 1, BP_MOST_STAGES, "a stage count is out of range");
    bp_stage *stages = bp_take(&decoder->scratch, count * sizeof *stages);
    if (!stages)
        return false;
    for (size_t s = 0, start = 0; s < count && !decoder->fault; start = stages[s++].end) {
        bp_taps *taps = &stages[s].taps;
        stages[s].end = s + 1 == count ? positions
                                       : start + bp_read_size(decoder, 1, positions - start - 1,
                                                              "a stage has a wrong length");
        taps->bias = (uint32_t)bp_read_signed(decoder);
        taps->count = (unsigned)bp_read_size(decoder, 0, BP_MOST_TAPS, "a stage has too many taps");
        taps->shift =
            taps->count ? (unsigned)bp_read_size(decoder, 0, 31, "a shift is too large") : 0;
        for (size_t t = 0, lag = 0; t < taps->count && !decoder->fault; t++) {
            lag += bp_read_size(decoder, 1, start - lag, "a tap lies before the sequence");
            taps->lags[t] = (uint32_t)lag;
            taps->weights[t] = (uint32_t)bp_read_signed(decoder);
            sequence->reach = BP_MAX(sequence->reach, lag);
        }
    }
    sequence->stage = stages;
    return !decoder->fault;
}

/* From the residuals of the next `count` positions, at `terms`, to their integers. */
static void rebuild(bp_decoder *decoder, bp_sequence *sequence, uint32_t *integers, uint32_t *terms,
                    size_t count) {
    const bp_numeric_kernels *kernels = decoder->kernels;
    for (size_t i = 0; sequence->stage && i < count;) {
        sequence->stage += sequence->stage->end == sequence->done + i;
        size_t length = BP_MIN(count - i, sequence->stage->end - (sequence->done + i));
        const bp_taps *taps = &sequence->stage->taps;
        if (taps->count || taps->bias)
            kernels->add_prediction(terms + i, length, taps);
        i += length;
    }
    for (unsigned order = sequence->order; order--; terms = integers)
        sequence->sums[order] =
            kernels->running_sums(integers, terms, count, sequence->sums[order]);
    sequence->done += count;
}

static bool read_all_residuals(bp_decoder *decoder, bp_sequence *sequence, uint32_t *dst) {
    for (size_t i = 0; i < sequence->count; i += BP_TILE)
        bp_read_residuals(decoder, &sequence->residuals, dst + i,
                          BP_MIN(BP_TILE, sequence->count - i));
    return bp_close_residuals(decoder, &sequence->residuals);
}

/* Spans are often a few integers long, so they are copied in whole pieces, which overshoot. */
enum { PIECE = 16 };

BP_INLINE void copy_pieces(uint32_t *dst, const uint32_t *src, size_t count) {
    size_t i = 0;
    do
        memcpy(dst + i, src + i, PIECE * sizeof *dst);
    while ((i += PIECE) < count);
}

/* Prediction runs over the gaps as well, with residuals of 0, so that rows stay aligned. Runs are
 * spread out, rebuilt and collected in batches that stay in cache. The integers take the place of
 * the residuals, a piece before them. */
static bool decode_on_grid(bp_decoder *decoder, bp_sequence *sequence, const bp_grid *grid) {
    uint32_t *kept = bp_take_integers(&decoder->scratch, sequence->count + BP_TILE);
    uint32_t *terms = bp_take_integers(&decoder->scratch, grid->total + PIECE);
    uint32_t *sums = bp_take_integers(&decoder->scratch, grid->total + PIECE);
    if (!kept || !terms || !sums || !read_all_residuals(decoder, sequence, kept + PIECE))
        return false;
    sequence->whole = kept;
    for (size_t run = 0; run <= grid->count;) {
        size_t first = run, length = 0, last_kept = 0;
        const uint32_t *residuals = kept + PIECE;
        for (; run < grid->count && length < BP_TILE; length += grid->skipped[run++]) {
            copy_pieces(terms + length, residuals, grid->kept[run]);
            residuals += grid->kept[run];
            length += grid->kept[run];
            size_t i = 0;
            do
                memset(terms + length + i, 0, PIECE * sizeof *terms);
            while ((i += PIECE) < grid->skipped[run]);
        }
        if (run == grid->count) {
            last_kept = grid->total - sequence->done - length;
            copy_pieces(terms + length, residuals, last_kept);
        }
        rebuild(decoder, sequence, sums, terms, length + last_kept);
        const uint32_t *integers = sequence->order ? sums : terms;
        for (; first < run; first++) {
            copy_pieces(kept, integers, grid->kept[first]);
            kept += grid->kept[first];
            integers += grid->kept[first] + grid->skipped[first];
        }
        copy_pieces(kept, integers, last_kept);
        terms += length;
        run += run == grid->count;
    }
    sequence->done = 0;
    return true;
}

/* Returns false after a fault. `*grid` becomes NULL unless the sequence uses it. */
static bool read_head(bp_decoder *decoder, bp_sequence *sequence, size_t count,
                      const bp_grid **grid) {
    unsigned flags =
        bp_read_flags(decoder, BP_SEQUENCE_ORDER | BP_SEQUENCE_HAS_STAGES | BP_SEQUENCE_ON_GRID);
    *sequence = (bp_sequence){.count = count, .order = flags & BP_SEQUENCE_ORDER};
    if (sequence->order > BP_MOST_ORDER || (flags & BP_SEQUENCE_ON_GRID && !*grid))
        return bp_reject(decoder, "a sequence has invalid flags");
    if (!(flags & BP_SEQUENCE_ON_GRID))
        *grid = NULL;
    size_t positions = *grid ? (*grid)->total : count;
    for (unsigned order = 0; order < sequence->order; order++)
        sequence->sums[order] = (uint32_t)bp_read_signed(decoder);
    if (!bp_descend(decoder, positions) ||
        (flags & BP_SEQUENCE_HAS_STAGES && !read_stages(decoder, sequence, positions)) ||
        !bp_open_residuals(decoder, &sequence->residuals, count))
        return false;
    decoder->nesting--;
    return true;
}

bool bp_open_sequence(bp_decoder *decoder, bp_sequence *sequence, size_t count,
                      const bp_grid *grid) {
    if (!read_head(decoder, sequence, count, &grid))
        return false;
    if (grid)
        return decode_on_grid(decoder, sequence, grid);
    /* Sliding copies the reach, so the window is several times as long. */
    size_t length = sequence->reach ? 4 * sequence->reach + 2 * BP_TILE : BP_TILE;
    sequence->window_length = bp_round_up(BP_MIN(length, count), BP_TILE);
    sequence->window = bp_take_integers(&decoder->scratch, sequence->window_length);
    sequence->tile = sequence->reach && sequence->order
                         ? bp_take_integers(&decoder->scratch, BP_TILE)
                         : sequence->window;
    return sequence->window && sequence->tile;
}

const uint32_t *bp_next_tile(bp_decoder *decoder, bp_sequence *sequence) {
    size_t count = BP_MIN(BP_TILE, sequence->count - sequence->done);
    if (sequence->whole) {
        sequence->done += count;
        return sequence->whole + sequence->done - count;
    }
    if (sequence->window_used + BP_TILE > sequence->window_length) {
        size_t keep = bp_round_up(sequence->reach, BP_CODED_GROUP);
        memmove(sequence->window, sequence->window + sequence->window_used - keep,
                keep * sizeof(uint32_t));
        sequence->window_used = keep;
    }
    uint32_t *terms = sequence->window + sequence->window_used;
    sequence->window_used += count;
    bp_read_residuals(decoder, &sequence->residuals, terms, count);
    rebuild(decoder, sequence, sequence->tile, terms, count);
    if (sequence->done == sequence->count && !bp_close_residuals(decoder, &sequence->residuals))
        return NULL;
    return sequence->order ? sequence->tile : terms;
}

uint32_t *bp_read_sequence(bp_decoder *decoder, size_t count) {
    uint32_t *integers = bp_take_integers(&decoder->scratch, count);
    size_t mark = decoder->scratch.used;
    bp_sequence sequence;
    const bp_grid *no_grid = NULL;
    if (!integers || !read_head(decoder, &sequence, count, &no_grid) ||
        !read_all_residuals(decoder, &sequence, integers))
        return NULL;
    rebuild(decoder, &sequence, integers, integers, count);
    bp_give_back(&decoder->scratch, mark);
    return integers;
}
