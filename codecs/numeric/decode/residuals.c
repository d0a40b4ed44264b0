/* The residuals of a sequence. Opening checks every length, so reading a tile cannot fail. */
#include "codecs/numeric/decode/decoder.h"

/* A tile takes at most a row for each eight residuals, starts within a row and peeks at another. */
enum { TILE_ROWS = BP_TILE / BP_ROW_LANES + 2 };

static bool open_varints(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    uint32_t *residuals = bp_take_integers(&decoder->scratch, count);
    for (size_t i = 0; residuals && i < count && !decoder->fault; i++)
        residuals[i] = (uint32_t)bp_read_signed(decoder);
    reader->per_group = residuals;
    return residuals && !decoder->fault;
}

static bool open_rows(bp_decoder *decoder, bp_residual_reader *reader, size_t lane_bits) {
    reader->lane_bits = lane_bits;
    reader->rows = bp_read_bytes(decoder, bp_rows_length(lane_bits));
    reader->last_rows = bp_take(&decoder->scratch, (TILE_ROWS + 2) * BP_ROW_BYTES);
    return reader->rows && reader->last_rows;
}

static bool open_packed(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    size_t groups = bp_ceil_div(count, BP_PACKED_GROUP);
    const uint32_t *widths = reader->per_group = bp_read_sequence(decoder, groups);
    if (!widths)
        return false;
    uint32_t total = 0, too_wide = 0;
    for (size_t g = 0; g < groups; g++) {
        total += widths[g];
        too_wide |= widths[g] > 32;
    }
    if (too_wide)
        return bp_reject(decoder, "a group is more than 32 bits wide");
    return open_rows(decoder, reader, total * (size_t)(BP_PACKED_GROUP / BP_ROW_LANES));
}

/* The next `length` bytes, where `overshoot` more can be read after them: in place, or a copy. */
static const uint8_t *read_with_room(bp_decoder *decoder, size_t length, size_t overshoot) {
    const uint8_t *bytes = bp_read_bytes(decoder, length);
    if (!bytes || (size_t)(decoder->end - decoder->next) >= overshoot)
        return bytes;
    uint8_t *copy = bp_take(&decoder->scratch, length + overshoot);
    if (copy)
        memset((uint8_t *)memcpy(copy, bytes, length) + length, 0, overshoot);
    return copy;
}

static bool open_words(bp_decoder *decoder, bp_quotients *quotients, size_t count) {
    size_t states = quotients->state_count = (size_t)bp_read_value(decoder, 1);
    if (states != 8 && states != 16 && states != 32)
        return bp_reject(decoder, "the number of entropy states is invalid");
    size_t length = 2 * bp_read_size(decoder, 0, count, "there are too many entropy codes");
    for (size_t s = 0; s < states; s++) {
        uint32_t state = quotients->states[s] = (uint32_t)bp_read_value(decoder, 4);
        if (state < BP_LEAST_STATE || state > INT32_MAX)
            return bp_reject(decoder, "an entropy state is out of range");
    }
    if (!(quotients->words = read_with_room(decoder, length, BP_WORDS_OVERSHOOT)))
        return false;
    /* Reading sticks one byte past the end, which tells that it went too far. */
    quotients->words_limit = quotients->words + length + 1;
    return true;
}

static bool open_extra_bits(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    size_t length = bp_read_size(decoder, 0, 5 * count, "there are too many extra bits");
    uint8_t *bytes = (uint8_t *)read_with_room(decoder, length, 8);
    reader->quotients.extra = (bp_loose_bits){.bytes = bytes, .limit = 8 * length};
    return bytes;
}

static bool open_symbols(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    reader->quotients.is_paired = reader->coding == BP_CODING_PAIRS;
    size_t group_length = reader->group_length = (size_t)BP_CODED_GROUP
                                                 << reader->quotients.is_paired;
    size_t groups = bp_ceil_div(count, group_length);
    size_t class_count = bp_read_size(decoder, 1, BP_MOST_CLASSES, "a class count is out of range");
    const uint8_t *classes = reader->quotients.classes = bp_read_bytes(decoder, class_count);
    const uint32_t *numbers = reader->per_group = bp_read_sequence(decoder, groups);
    if (!classes || !numbers)
        return false;
    size_t shifts = 0;
    unsigned used_tables = 0;
    for (size_t g = 0; g < groups; g++) {
        if (numbers[g] >= class_count)
            return bp_reject(decoder, "a group's class does not exist");
        shifts += classes[numbers[g]] % 32;
        used_tables |= 1u << (classes[numbers[g]] >> BP_CLASS_SHIFT_BITS);
    }
    for (size_t t = 0; t < BP_SYMBOL_TABLES; t++)
        if (used_tables >> t & 1 && !bp_read_table(decoder, &reader->quotients, t))
            return false;
    return open_words(decoder, &reader->quotients, groups * BP_CODED_GROUP) &&
           open_extra_bits(decoder, reader, groups * group_length) &&
           open_rows(decoder, reader, shifts * (group_length / BP_ROW_LANES));
}

bool bp_open_residuals(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    *reader = (bp_residual_reader){.coding = (bp_coding)bp_read_value(decoder, 1)};
    switch (reader->coding) {
    case BP_CODING_ZEROS:
        return !decoder->fault;
    case BP_CODING_VARINTS:
        return open_varints(decoder, reader, count);
    case BP_CODING_PACKED_UNSIGNED:
    case BP_CODING_PACKED_SIGNED:
        return open_packed(decoder, reader, count);
    case BP_CODING_SYMBOLS:
    case BP_CODING_PAIRS:
        return open_symbols(decoder, reader, count);
    }
    return bp_reject(decoder, "the coding of a sequence is unknown");
}

/* The kernels read past the bits that they use, so near the end they get a copy. That also widens
 * the last row, which is stored without its empty bytes. */
static void switch_to_last_rows(bp_residual_reader *reader) {
    size_t first = reader->position / 32, end = reader->lane_bits / 32;
    if (reader->rows == reader->last_rows || first + TILE_ROWS <= end)
        return;
    size_t whole = (end - first) * BP_ROW_BYTES, per_lane = bp_ceil_div(reader->lane_bits % 32, 8);
    const uint8_t *rest = reader->rows + first * BP_ROW_BYTES;
    memcpy(reader->last_rows, rest, whole);
    memset(reader->last_rows + whole, 0, 2 * BP_ROW_BYTES);
    for (size_t lane = 0; lane < BP_ROW_LANES; lane++)
        for (size_t byte = 0; byte < per_lane; byte++)
            reader->last_rows[whole + 4 * lane + byte] = rest[whole + per_lane * lane + byte];
    reader->rows = reader->last_rows;
    reader->position %= 32;
}

void bp_read_residuals(bp_decoder *decoder, bp_residual_reader *reader, uint32_t *dst,
                       size_t count) {
    if (reader->coding == BP_CODING_ZEROS) {
        memset(dst, 0, count * sizeof *dst);
    } else if (reader->coding == BP_CODING_VARINTS) {
        memcpy(dst, reader->per_group + reader->done, count * sizeof *dst);
    } else if (reader->coding >= BP_CODING_SYMBOLS) {
        switch_to_last_rows(reader);
        reader->position =
            decoder->kernels->join_groups(dst, reader->rows, reader->position, &reader->quotients,
                                          reader->per_group + reader->done / reader->group_length,
                                          bp_ceil_div(count, reader->group_length));
    } else {
        switch_to_last_rows(reader);
        reader->position = decoder->kernels->unpack(
            dst, reader->rows, reader->position, reader->per_group + reader->done / BP_PACKED_GROUP,
            bp_ceil_div(count, BP_PACKED_GROUP), reader->coding == BP_CODING_PACKED_SIGNED);
    }
    reader->done += count;
}

bool bp_close_residuals(bp_decoder *decoder, const bp_residual_reader *reader) {
    const bp_quotients *quotients = &reader->quotients;
    if (reader->coding < BP_CODING_SYMBOLS)
        return true;
    bool is_at_end = quotients->words + 1 == quotients->words_limit &&
                     bp_round_up(quotients->extra.position, 8) == quotients->extra.limit;
    for (size_t s = 0; s < quotients->state_count; s++)
        is_at_end &= quotients->states[s] == BP_LEAST_STATE;
    return is_at_end || bp_reject(decoder, "entropy codes do not end where they should");
}
