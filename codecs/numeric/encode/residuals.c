/* Chooses the coding of residuals, and writes those that need no entropy coder. */
#include "codecs/numeric/encode/encoder.h"

enum { LONGEST_AS_VARINTS = 20, SHORTEST_FOR_SYMBOLS = 96 };

/* Where the kernels are to write rows: in place if there is room for their overshoot. */
static uint8_t *begin_rows(bp_encoder *encoder, size_t lane_bits) {
    bp_output *out = &encoder->out;
    if (!out->full && bp_rows_room(lane_bits) <= (size_t)(out->end - out->next))
        return out->next;
    out->full |= bp_rows_length(lane_bits) > (size_t)(out->end - out->next);
    return out->full ? NULL : bp_take(&encoder->scratch, bp_rows_room(lane_bits));
}

void bp_put_rows(bp_encoder *encoder, uint8_t *rows, size_t lane_bits) {
    uint8_t *last = rows + lane_bits / 32 * BP_ROW_BYTES;
    size_t per_lane = bp_ceil_div(lane_bits % 32, 8);
    for (size_t lane = 0; lane < BP_ROW_LANES; lane++)
        for (size_t byte = 0; byte < per_lane; byte++)
            last[per_lane * lane + byte] = last[4 * lane + byte];
    uint8_t *room = bp_reserve(encoder, bp_rows_length(lane_bits));
    if (room && room != rows)
        memcpy(room, rows, bp_rows_length(lane_bits));
}

static void write_packed(bp_encoder *encoder, const uint32_t *residuals, const uint32_t *widths,
                         size_t groups, size_t lane_bits, bool is_unsigned) {
    bp_put_value(encoder, is_unsigned ? BP_CODING_PACKED_UNSIGNED : BP_CODING_PACKED_SIGNED, 1);
    bp_write_sequence(encoder, widths, groups);
    uint8_t *rows = begin_rows(encoder, lane_bits);
    if (!rows)
        return;
    encoder->kernels->pack(rows, residuals, widths, groups, !is_unsigned);
    bp_put_rows(encoder, rows, lane_bits);
}

static void write_plainly(bp_encoder *encoder, const uint32_t *residuals, size_t count,
                          bool is_unsigned) {
    size_t groups = bp_ceil_div(count, BP_PACKED_GROUP);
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
    } else {
        write_packed(encoder, residuals, widths, groups, lane_bits, is_unsigned);
    }
}

void bp_write_residuals(bp_encoder *encoder, uint32_t *residuals, size_t count, bool is_unsigned) {
    size_t mark = encoder->scratch.used;
    memset(residuals + count, 0, -count % (2 * BP_CODED_GROUP) * sizeof *residuals);
    if (!encoder->effort->codes_symbols || count < SHORTEST_FOR_SYMBOLS ||
        !bp_try_symbols(encoder, residuals, count, is_unsigned))
        write_plainly(encoder, residuals, count, is_unsigned);
    bp_give_back(&encoder->scratch, mark);
}
