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

static bool open_extra_bits(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    size_t length = bp_read_size(decoder, 0, 4 * count, "there are too many extra bits");
    const uint8_t *bytes = bp_read_bytes(decoder, length);
    uint8_t *copy = bytes ? bp_take(&decoder->scratch, length + 8) : NULL;
    if (!copy)
        return false;
    memcpy(copy, bytes, length);
    bp_store64(copy + length, 0);
    reader->quotients.extra = (bp_loose_bits){.bytes = copy, .limit = 8 * length};
    return true;
}

static bool open_symbols(bp_decoder *decoder, bp_residual_reader *reader, size_t count) {
    size_t groups = bp_ceil_div(count, BP_CODED_GROUP);
    size_t class_count = bp_read_size(decoder, 1, BP_MOST_CLASSES, "a class count is out of range");
    const uint8_t *classes = reader->quotients.classes = bp_read_bytes(decoder, class_count);
    const uint32_t *numbers = reader->per_group = bp_read_sequence(decoder, groups);
    if (!classes || !numbers)
        return false;
    size_t shifts = 0, stream_groups[BP_SYMBOL_STREAMS + 1] = {0};
    for (size_t g = 0; g < groups; g++) {
        if (numbers[g] >= class_count)
            return bp_reject(decoder, "a group's class does not exist");
        shifts += classes[numbers[g]] % 32;
        stream_groups[classes[numbers[g]] >> BP_CLASS_SHIFT_BITS]++;
    }
    for (size_t s = 0; s < BP_SYMBOL_STREAMS; s++) {
        size_t length = stream_groups[s] * BP_CODED_GROUP;
        if (!length)
            continue;
        uint8_t *symbols = reader->quotients.streams[s] = bp_take(&decoder->scratch, length);
        if (!symbols || !bp_read_symbols(decoder, symbols, length))
            return false;
    }
    return open_extra_bits(decoder, reader, groups * BP_CODED_GROUP) &&
           open_rows(decoder, reader, shifts * (BP_CODED_GROUP / BP_ROW_LANES));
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
    } else if (reader->coding == BP_CODING_SYMBOLS) {
        switch_to_last_rows(reader);
        reader->position = decoder->kernels->join_groups(
            dst, reader->rows, reader->position, &reader->quotients,
            reader->per_group + reader->done / BP_CODED_GROUP, bp_ceil_div(count, BP_CODED_GROUP));
    } else {
        switch_to_last_rows(reader);
        reader->position = decoder->kernels->unpack(
            dst, reader->rows, reader->position, reader->per_group + reader->done / BP_PACKED_GROUP,
            bp_ceil_div(count, BP_PACKED_GROUP), reader->coding == BP_CODING_PACKED_SIGNED);
    }
    reader->done += count;
}

bool bp_close_residuals(bp_decoder *decoder, const bp_residual_reader *reader) {
    const bp_loose_bits *extra = &reader->quotients.extra;
    return bp_round_up(extra->position, 8) == extra->limit ||
           bp_reject(decoder, "the extra bits do not end where they should");
}
