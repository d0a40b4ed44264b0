#include "codecs/numeric/encode/encoder.h"

uint8_t *bp_reserve(bp_encoder *encoder, size_t length) {
    bp_output *out = &encoder->out;
    if (out->full || length > (size_t)(out->end - out->next)) {
        out->full = true;
        return NULL;
    }
    out->next += length;
    return out->next - length;
}

void bp_put_bytes(bp_encoder *encoder, const void *bytes, size_t length) {
    uint8_t *room = bp_reserve(encoder, length);
    if (room)
        memcpy(room, bytes, length);
}

void bp_put_value(bp_encoder *encoder, uint64_t value, size_t width) {
    uint8_t *room = bp_reserve(encoder, width);
    if (room)
        bp_store_value(room, 0, width, value);
}

void bp_put_varint(bp_encoder *encoder, uint64_t value) {
    for (; value > 127; value >>= 7)
        bp_put_value(encoder, value | 128, 1);
    bp_put_value(encoder, value, 1);
}

void bp_put_signed(bp_encoder *encoder, int64_t value) {
    bp_put_varint(encoder, bp_zigzag(value));
}

bp_contest bp_open_contest(bp_encoder *encoder, size_t most) {
    bp_output out = encoder->out;
    size_t room = out.full ? 0 : (size_t)(out.end - out.next);
    return (bp_contest){.outer = out, .best_length = SIZE_MAX, .most = BP_MIN(most, room)};
}

/* Until one entry has fitted they are written in place, which spares most columns a copy. */
void bp_begin_entry(bp_encoder *encoder, bp_contest *contest, size_t margin) {
    uint8_t *start = contest->outer.next;
    size_t room = contest->most;
    if (contest->best_length != SIZE_MAX) {
        if (!contest->spare)
            contest->spare = bp_take(&encoder->scratch, contest->best_length);
        room = contest->spare ? contest->best_length - BP_MIN(margin + 1, contest->best_length) : 0;
        start = contest->spare ? contest->spare : start;
    }
    encoder->out = (bp_output){start, start + room, false};
}

void bp_end_entry(bp_encoder *encoder, bp_contest *contest) {
    if (encoder->out.full || encoder->scratch.exhausted)
        return;
    uint8_t *start = contest->spare ? contest->spare : contest->outer.next;
    contest->best_length = (size_t)(encoder->out.next - start);
    if (contest->spare)
        memcpy(contest->outer.next, start, contest->best_length);
}

bool bp_close_contest(bp_encoder *encoder, const bp_contest *contest) {
    encoder->out = contest->outer;
    return contest->best_length != SIZE_MAX && bp_reserve(encoder, contest->best_length);
}
