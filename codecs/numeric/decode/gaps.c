/* A column with gaps: kept values take turns with stretches that are filled or copied. */
#include "codecs/numeric/decode/decoder.h"

/* Most spans are short, so they are written in whole pieces wherever there is room after them. */
enum { PIECE = 32 };

BP_INLINE void copy_pieces(uint8_t *dst, const uint8_t *src, size_t length) {
    size_t i = 0;
    do {
        memcpy(dst + i, src + i, PIECE / 2);
        memcpy(dst + i + PIECE / 2, src + i + PIECE / 2, PIECE / 2);
    } while ((i += PIECE) < length);
}

BP_INLINE void fill_pieces(uint8_t *dst, uint64_t value, size_t length, size_t width) {
    uint64_t word = value * (UINT64_MAX / (UINT64_MAX >> (64 - 8 * width)));
    for (size_t i = 0; i < length; i += PIECE)
        for (size_t k = 0; k < PIECE; k += 8)
            bp_store64(dst + i + k, word);
}

/* What has been written so far repeats, so each copy can be twice as long as the last. */
static void copy_exactly(uint8_t *dst, size_t back, size_t length) {
    for (size_t part; length; dst += part, length -= part, back *= 2) {
        part = BP_MIN(back, length);
        memcpy(dst, dst - back, part);
    }
}

BP_INLINE bool expand(uint8_t *values, const uint8_t *kept, const bp_grid *grid,
                      const uint32_t *distances, uint64_t fill, size_t width) {
    enum { LONG_SPAN = 512 };
    uint8_t *next = values, *end = values + grid->total * width;
    for (size_t run = 0; run < grid->count; run++) {
        size_t kept_length = grid->kept[run] * width, length = grid->skipped[run] * width;
        size_t distance = bp_little32(distances[run]), back = distance * width;
        bool has_room = kept_length + length + PIECE <= (size_t)(end - next);
        if (has_room && kept_length < LONG_SPAN)
            copy_pieces(next, kept, kept_length);
        else
            memcpy(next, kept, kept_length);
        next += kept_length;
        kept += kept_length;
        if (distance > (size_t)(next - values) / width)
            return false;
        if (has_room && distance <= 1) {
            fill_pieces(next, distance ? bp_load_value(next - width, 0, width) : fill, length,
                        width);
        } else if (has_room && back >= PIECE && length < LONG_SPAN) {
            copy_pieces(next, next - back, length);
        } else if (distance) {
            copy_exactly(next, back, length);
        } else if (length) {
            bp_store_value(next, 0, width, fill);
            copy_exactly(next + width, width, length - width);
        }
        next += length;
    }
    memcpy(next, kept, (size_t)(end - next));
    return true;
}

bool bp_read_gaps(bp_decoder *decoder, uint8_t *values, size_t count, size_t width) {
    bp_grid grid = {.count = bp_read_size(decoder, 1, count, "a gap count is out of range"),
                    .total = count};
    uint64_t fill = bp_read_value(decoder, width), covered = 0, skipped = 0;
    if (!(grid.kept = bp_read_sequence(decoder, grid.count)) ||
        !(grid.skipped = bp_read_sequence(decoder, grid.count)))
        return false;
    for (size_t run = 0; run < grid.count; run++) {
        covered += grid.kept[run];
        skipped += grid.skipped[run];
    }
    if (covered + skipped > count)
        return bp_reject(decoder, "gaps reach past the end of their column");
    size_t kept_count = count - (size_t)skipped;
    uint32_t *distances = bp_take_integers(&decoder->scratch, grid.count);
    uint8_t *kept = bp_take(&decoder->scratch, kept_count * width + PIECE);
    if (!distances || !kept ||
        !bp_read_column(decoder, (uint8_t *)distances, grid.count, 4, NULL) ||
        (kept_count && !bp_read_column(decoder, kept, kept_count, width, &grid)))
        return false;
    return BP_WITH_VALUE_WIDTH(width, expand, values, kept, &grid, distances, fill) ||
           bp_reject(decoder, "a copy starts before its column");
}
