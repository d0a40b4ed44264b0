/* Packs the low bits of residuals, and splits off their quotients as symbols.
 *
 * Residual i goes to lane i % 8, and each lane is a bit stream of its own. Eight neighbours have
 * one width, so all lanes are always at the same bit position: packing needs no shuffles, no
 * tables and no branches, and suits vectors of any length. */
#pragma once

#include "native/kernels/numeric/vector.h"

typedef struct {
    uint8_t *rows;
    size_t position;
    vector pending[ROW_VECTORS];
} row_writer;

/* Appends `width` bits to every lane. The vectors have no higher bits. */
BP_INLINE void put_row(row_writer *writer, const vector *bits, size_t width) {
    size_t used = writer->position % 32;
    uint8_t *row = writer->rows + writer->position / 32 * BP_ROW_BYTES;
    vector stays = splat((uint32_t)((used + width) / 32) - 1);
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        vector word = writer->pending[v] | shift_up(bits[v], used);
        store(row + v * sizeof word, word);
        writer->pending[v] = (word & stays) | shift_down(bits[v], 32 - used);
    }
    writer->position += width;
}

BP_INLINE void finish_rows(row_writer *writer) {
    for (size_t v = 0; v < ROW_VECTORS; v++)
        store(writer->rows + writer->position / 32 * BP_ROW_BYTES + v * sizeof(vector),
              writer->pending[v]);
}

/* The 32 bits from `position` on, of the lanes of vector v. */
BP_INLINE vector peek_row(const uint8_t *rows, size_t position, size_t v) {
    const uint8_t *at = rows + (position & ~(size_t)31) + v * sizeof(vector);
    size_t used = position % 32;
    return shift_down(load(at), used) | shift_up(load(at + BP_ROW_BYTES), 32 - used);
}

BP_INLINE vector low_mask(size_t width) {
    return ~shift_up(splat(UINT32_MAX), width);
}

/* What makes a signed residual of this mask's width non-negative. */
BP_INLINE vector half_range(vector mask, bool is_signed) {
    return (mask ^ mask >> 1) & splat(is_signed ? UINT32_MAX : 0);
}

static size_t measure_widths(uint32_t *widths, const uint32_t *residuals, size_t groups,
                             bool is_signed) {
    size_t total = 0;
    for (size_t g = 0; g < groups; g++, residuals += BP_PACKED_GROUP) {
        vector all = splat(0);
        for (size_t i = 0; i < BP_PACKED_GROUP; i += LANES) {
            vector r = load(residuals + i);
            all |= is_signed ? (r + r) ^ signs(r) : r;
        }
        total += widths[g] = bp_floor_log2((uint64_t)union_of_lanes(all) * 2 + 1);
    }
    return total;
}

static void pack(uint8_t *rows, const uint32_t *residuals, const uint32_t *widths, size_t groups,
                 bool is_signed) {
    row_writer writer = {.rows = rows};
    for (size_t g = 0; g < groups; g++) {
        size_t width = widths[g];
        vector half = half_range(low_mask(width), is_signed);
        for (size_t i = 0; i < BP_PACKED_GROUP; i += BP_ROW_LANES, residuals += BP_ROW_LANES) {
            vector bits[ROW_VECTORS];
            for (size_t v = 0; v < ROW_VECTORS; v++)
                bits[v] = load(residuals + v * LANES) + half;
            put_row(&writer, bits, width);
        }
    }
    finish_rows(&writer);
}

static size_t unpack(uint32_t *residuals, const uint8_t *rows, size_t position,
                     const uint32_t *widths, size_t groups, bool is_signed) {
    for (size_t g = 0; g < groups; g++) {
        size_t width = widths[g];
        vector mask = low_mask(width), half = half_range(mask, is_signed);
        for (size_t i = 0; i < BP_PACKED_GROUP; i += BP_ROW_LANES, position += width)
            for (size_t v = 0; v < ROW_VECTORS; v++, residuals += LANES)
                store(residuals, (peek_row(rows, position, v) & mask) - half);
    }
    return position;
}

static size_t measure_costs(uint32_t *costs, const uint32_t *residuals, size_t groups) {
    /* The bits of a float are a piecewise linear logarithm, with 23 bits after the point. */
    enum { TO_COST = 23 - 8, LOG_OF_EIGHTH = (127 - 3) * BP_COST_SCALE };
    size_t total = 0;
    for (size_t g = 0; g < groups; g++, residuals += BP_CODED_GROUP) {
        vector sum = splat(0);
        for (size_t i = 0; i < BP_CODED_GROUP; i += LANES) {
            float_vector real = to_floats(load(residuals + i));
            vector magnitude = load(&real) & INT32_MAX;
            memcpy(&real, &magnitude, sizeof real);
            real += 0.125f;
            sum += load(&real) >> TO_COST;
        }
        total += costs[g] = sum_of_lanes(sum) / BP_CODED_GROUP - LOG_OF_EIGHTH;
    }
    return total;
}

/* Appends up to 56 bits. Those of the current byte from the position on must be zeros. */
BP_INLINE void put_loose_bits(bp_loose_bits *bits, uint64_t value, unsigned count) {
    uint8_t *at = bits->bytes + bits->position / 8;
    bp_store64(at, *at | value << bits->position % 8);
    bits->position += count;
}

/* An escape tells the sign, the length and the second bit of a quotient. */
BP_INLINE uint8_t write_escape(bp_loose_bits *extra, int32_t quotient) {
    uint32_t negative = quotient < 0, magnitude = (uint32_t)quotient ^ -negative;
    unsigned count = bp_floor_log2(magnitude) - 1;
    put_loose_bits(extra, magnitude & bp_low_bits(count), count);
    return (uint8_t)(BP_DIRECT_SYMBOLS + 4 * (count + 1 - BP_DIRECT_BITS) +
                     2 * (magnitude >> count & 1) + negative);
}

BP_INLINE uint32_t read_escape(bp_loose_bits *extra, unsigned symbol) {
    unsigned count = (symbol - BP_DIRECT_SYMBOLS) / 4 + BP_DIRECT_BITS - 1;
    size_t position = BP_MIN(extra->position, extra->limit);
    uint64_t rest = bp_load64(extra->bytes + position / 8) >> position % 8 & bp_low_bits(count);
    extra->position = position + count;
    return ((2 + (symbol >> 1 & 1)) << count | (uint32_t)rest) ^ -(symbol & 1);
}

static void split_groups(uint8_t *rows, bp_quotients *quotients, const uint32_t *residuals,
                         const uint32_t *class_numbers, size_t groups) {
    row_writer writer = {.rows = rows};
    bp_loose_bits extra = quotients->extra;
    for (size_t g = 0; g < groups; g++, residuals += BP_CODED_GROUP) {
        unsigned class = quotients->classes[class_numbers[g]];
        unsigned shift = class % 32, stream = class >> BP_CLASS_SHIFT_BITS;
        vector mask = low_mask(shift), high[BP_CODED_GROUP / LANES];
        for (size_t row = 0; row < BP_CODED_GROUP / BP_ROW_LANES; row++) {
            vector low[ROW_VECTORS];
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                vector r = load(residuals + row * BP_ROW_LANES + v * LANES);
                low[v] = r & mask;
                high[row * ROW_VECTORS + v] = shift_down_signed(r, shift) + BP_DIRECT_SYMBOLS / 2;
            }
            put_row(&writer, low, shift);
        }
        if (stream == BP_NO_STREAM)
            continue;
        uint8_t *symbols = quotients->streams[stream];
        quotients->streams[stream] += BP_CODED_GROUP;
        store_group_bytes(symbols, high);
        for (uint32_t escapes = group_top_bits(symbols); escapes; escapes &= escapes - 1) {
            size_t i = bp_lowest_bit(escapes);
            symbols[i] = write_escape(&extra, (int32_t)residuals[i] >> shift);
        }
    }
    finish_rows(&writer);
    quotients->extra = extra;
}

static size_t join_groups(uint32_t *residuals, const uint8_t *rows, size_t position,
                          bp_quotients *quotients, const uint32_t *class_numbers, size_t groups) {
    uint8_t zeros[BP_CODED_GROUP];
    memset(zeros, BP_DIRECT_SYMBOLS / 2, sizeof zeros);
    bp_loose_bits extra = quotients->extra;
    const uint8_t *classes = quotients->classes;
    for (size_t g = 0; g < groups; g++, residuals += BP_CODED_GROUP) {
        unsigned class = classes[class_numbers[g]];
        size_t shift = class % 32, stream = class >> BP_CLASS_SHIFT_BITS;
        quotients->streams[BP_NO_STREAM] = zeros;
        const uint8_t *symbols = quotients->streams[stream];
        quotients->streams[stream] += BP_CODED_GROUP;
        vector mask = low_mask(shift);
        for (size_t i = 0; i < BP_CODED_GROUP; i += BP_ROW_LANES, position += shift)
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                vector high = load_bytes(symbols + i + v * LANES) - BP_DIRECT_SYMBOLS / 2;
                store(residuals + i + v * LANES,
                      shift_up(high, shift) | (peek_row(rows, position, v) & mask));
            }
        for (uint32_t escapes = group_top_bits(symbols); escapes; escapes &= escapes - 1) {
            size_t i = bp_lowest_bit(escapes);
            residuals[i] = read_escape(&extra, symbols[i]) << shift |
                           (residuals[i] & (uint32_t)bp_low_bits((unsigned)shift));
        }
    }
    quotients->streams[BP_NO_STREAM] = NULL;
    quotients->extra = extra;
    return position;
}
