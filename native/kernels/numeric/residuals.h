/* Packs the low bits of residuals, and splits off their quotients as symbols.
 *
 * Residual i goes to lane i % 8, and each lane is a bit stream of its own. Eight neighbours have
 * one width, so all lanes are always at the same bit position: packing needs no shuffles, no
 * tables and no branches, and suits vectors of any length. */
#pragma once

#include "native/kernels/numeric/ans.h"

typedef struct {
    uint8_t *rows;
    size_t position;
    vector pending[ROW_VECTORS];
} row_writer;

/* Appends `width` bits to every lane. The vectors have no higher bits. */
BP_INLINE void put_row(row_writer *writer, const vector *bits, size_t width) {
    size_t used = writer->position % 32;
    uint8_t *row = writer->rows + writer->position / 32 * BP_ROW_BYTES;
    /* A mask from memory is cheaper than one from a register. */
    static const uint32_t stays_unless_full[2] = {UINT32_MAX, 0};
    vector stays = splat(stays_unless_full[(used + width) / 32]);
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        vector word = writer->pending[v] | shift_up(bits[v], used);
        store(row + v * sizeof word, little_lanes(word));
        writer->pending[v] = (word & stays) | shift_down_by_rest(bits[v], used);
    }
    writer->position += width;
}

BP_INLINE void finish_rows(row_writer *writer) {
    for (size_t v = 0; v < ROW_VECTORS; v++)
        store(writer->rows + writer->position / 32 * BP_ROW_BYTES + v * sizeof(vector),
              little_lanes(writer->pending[v]));
}

/* The 32 bits from `position` on, of the lanes of vector v. */
BP_INLINE vector peek_row(const uint8_t *rows, size_t position, size_t v) {
    const uint8_t *at = rows + (position & ~(size_t)31) + v * sizeof(vector);
    size_t used = position % 32;
    return shift_down(little_lanes(load(at)), used) |
           shift_up_by_rest(little_lanes(load(at + BP_ROW_BYTES)), used);
}

/* By width: its bits, and what makes a signed residual of that width non-negative. */
#define LOW_MASK(width) (uint32_t)(((uint64_t)1 << (width)) - 1)
#define HALF_RANGE(width) (uint32_t)((uint64_t)1 << (width) >> 1)
#define FOR_WIDTHS(entry) FOR_16(entry, 0), FOR_16(entry, 16), entry(32)
static const uint32_t low_masks[33] = {FOR_WIDTHS(LOW_MASK)},
                      half_ranges[33] = {FOR_WIDTHS(HALF_RANGE)}, no_halves[33];

BP_INLINE vector group_bits(const uint32_t *residuals, bool is_signed) {
    vector all = splat(0);
    for (size_t i = 0; i < BP_PACKED_GROUP; i += LANES) {
        vector r = load(residuals + i);
        all |= is_signed ? (r + r) ^ signs(r) : r;
    }
    return all;
}

BP_INLINE size_t measure_widths_of(uint32_t *widths, const uint32_t *residuals, size_t groups,
                                   bool is_signed) {
    vector totals = splat(0);
    size_t g = 0;
    for (; LANES > 1 && g + LANES <= groups; g += LANES) {
        vector each[LANES];
        for (size_t k = 0; k < LANES; k++)
            each[k] = group_bits(residuals + (g + k) * BP_PACKED_GROUP, is_signed);
        /* A float's exponent is the length. Clearing the second bit keeps it from rounding up. */
        vector all = combine_each(each, false), top = signs(all);
        float_vector real = to_floats(all & ~(all >> 1));
        vector lengths = ((load(&real) >> 23) - 126) & is_greater(all, splat(0));
        lengths |= top & 32;
        store(widths + g, lengths);
        totals += lengths;
    }
    size_t total = sum_of_lanes(totals);
    for (; g < groups; g++) {
        uint32_t all = union_of_lanes(group_bits(residuals + g * BP_PACKED_GROUP, is_signed));
        total += widths[g] = bp_floor_log2((uint64_t)all * 2 + 1);
    }
    return total;
}

static size_t measure_widths(uint32_t *widths, const uint32_t *residuals, size_t groups,
                             bool is_signed) {
    return is_signed ? measure_widths_of(widths, residuals, groups, true)
                     : measure_widths_of(widths, residuals, groups, false);
}

/* Appends `count` rows of residuals, of which so many at a time fit in a lane's 32 bits. */
BP_INLINE void put_rows(row_writer *writer, const vector *bits, size_t width, size_t count,
                        size_t at_a_time) {
    for (size_t first = 0; first < count; first += at_a_time) {
        vector joined[ROW_VECTORS];
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            joined[v] = bits[(first + at_a_time - 1) * ROW_VECTORS + v];
            for (size_t row = first + at_a_time - 1; row-- > first;)
                joined[v] = shift_up(joined[v], width) | bits[row * ROW_VECTORS + v];
        }
        put_row(writer, joined, width * at_a_time);
    }
}

/* The reverse. The bits above the width are left in. */
BP_INLINE void peek_rows(vector *bits, const uint8_t *rows, size_t position, size_t width,
                         size_t count, size_t at_a_time) {
    for (size_t row = 0; row < count; row++)
        for (size_t v = 0; v < ROW_VECTORS; v++)
            bits[row * ROW_VECTORS + v] = row % at_a_time
                                              ? shift_down(bits[(row - 1) * ROW_VECTORS + v], width)
                                              : peek_row(rows, position + row * width, v);
}

enum {
    PACKED_ROWS = BP_PACKED_GROUP / BP_ROW_LANES,
    PACKED_VECTORS = BP_PACKED_GROUP / LANES,
    CODED_ROWS = BP_CODED_GROUP / BP_ROW_LANES
};

static void pack(uint8_t *rows, const uint32_t *residuals, const uint32_t *widths, size_t groups,
                 bool is_signed) {
    row_writer writer = {.rows = rows};
    const uint32_t *halves = is_signed ? half_ranges : no_halves;
    for (size_t g = 0; g < groups; g++, residuals += BP_PACKED_GROUP) {
        size_t width = widths[g];
        vector bits[PACKED_VECTORS];
        for (size_t v = 0; v < PACKED_VECTORS; v++)
            bits[v] = load(residuals + v * LANES) + halves[width];
        if (width <= 16)
            put_rows(&writer, bits, width, PACKED_ROWS, 2);
        else
            put_rows(&writer, bits, width, PACKED_ROWS, 1);
    }
    finish_rows(&writer);
}

static size_t unpack(uint32_t *residuals, const uint8_t *rows, size_t position,
                     const uint32_t *widths, size_t groups, bool is_signed) {
    const uint32_t *halves = is_signed ? half_ranges : no_halves;
    for (const uint32_t *end = widths + groups; widths < end; residuals += BP_PACKED_GROUP) {
        size_t width = *widths++;
        vector bits[PACKED_VECTORS], mask = splat(low_masks[width]), half = splat(halves[width]);
        if (width <= 16)
            peek_rows(bits, rows, position, width, PACKED_ROWS, 2);
        else
            peek_rows(bits, rows, position, width, PACKED_ROWS, 1);
        for (size_t v = 0; v < PACKED_VECTORS; v++)
            store(residuals + v * LANES, (bits[v] & mask) - half);
        position += PACKED_ROWS * width;
    }
    return position;
}

/* The bits of a float are a piecewise linear logarithm, with 23 bits after the point. */
enum { LOG_TO_COST = 23 - 8, LOG_OF_EIGHTH = (127 - 3) * BP_COST_SCALE };

BP_INLINE vector group_logs(const uint32_t *residuals) {
    vector sum = splat(0);
    for (size_t i = 0; i < BP_CODED_GROUP; i += LANES) {
        float_vector real = to_floats(load(residuals + i));
        vector magnitude = load(&real) & INT32_MAX;
        memcpy(&real, &magnitude, sizeof real);
        real += 0.125f;
        sum += load(&real) >> LOG_TO_COST;
    }
    return sum;
}

static size_t measure_costs(uint32_t *costs, const uint32_t *residuals, size_t groups) {
    vector totals = splat(0);
    size_t g = 0;
    for (; g + LANES <= groups; g += LANES) {
        vector each[LANES];
        for (size_t k = 0; k < LANES; k++)
            each[k] = group_logs(residuals + (g + k) * BP_CODED_GROUP);
        vector means = combine_each(each, true) / BP_CODED_GROUP - LOG_OF_EIGHTH;
        store(costs + g, means);
        totals += means;
    }
    size_t total = sum_of_lanes(totals);
    for (; g < groups; g++) {
        uint32_t sum = sum_of_lanes(group_logs(residuals + g * BP_CODED_GROUP));
        total += costs[g] = sum / BP_CODED_GROUP - LOG_OF_EIGHTH;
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

/* The next 56 bits or more. */
BP_INLINE uint64_t peek_loose_bits(bp_loose_bits *bits) {
    bits->position = BP_MIN(bits->position, bits->limit);
    return bp_load64(bits->bytes + bits->position / 8) >> bits->position % 8;
}

BP_INLINE uint32_t read_escape(bp_loose_bits *extra, unsigned symbol) {
    unsigned count = (symbol - BP_DIRECT_SYMBOLS) / 4 + BP_DIRECT_BITS - 1;
    uint32_t rest = (uint32_t)lowest_bits(peek_loose_bits(extra), count);
    extra->position += count;
    return ((2 + (symbol >> 1 & 1)) << count | rest) ^ -(symbol & 1);
}

/* The escape of a pair tells nothing, so the extra bits hold the whole quotient: its zigzag number
 * less those within reach, as a 0 and three bits, or as a 1, a length and the bits below the top.
 */
enum { PAIR_QUOTIENTS = 2 * BP_PAIR_REACH + 1, SHORT_ESCAPE_BITS = 3, LENGTH_BITS = 5 };

BP_INLINE void write_pair_escape(bp_loose_bits *extra, int32_t quotient) {
    uint32_t number = ((uint32_t)quotient << 1 ^ (uint32_t)(quotient >> 31)) - PAIR_QUOTIENTS;
    unsigned length = bp_floor_log2(number | 1);
    if (length < SHORT_ESCAPE_BITS)
        put_loose_bits(extra, number << 1, 1 + SHORT_ESCAPE_BITS);
    else
        put_loose_bits(extra, (lowest_bits(number, length) << LENGTH_BITS | length) << 1 | 1,
                       1 + LENGTH_BITS + length);
}

BP_INLINE uint32_t read_pair_escape(bp_loose_bits *extra) {
    uint64_t word = peek_loose_bits(extra);
    uint32_t length = word >> 1 & 31, is_long = word & 1;
    uint32_t long_number = 1u << length | (uint32_t)lowest_bits(word >> (1 + LENGTH_BITS), length);
    uint32_t number = (is_long ? long_number : length % (1 << SHORT_ESCAPE_BITS)) + PAIR_QUOTIENTS;
    extra->position += 1 + (is_long ? LENGTH_BITS + length : SHORT_ESCAPE_BITS);
    return number >> 1 ^ -(number & 1);
}

/* Packs the low bits of 32 residuals, and leaves a byte for each quotient. For a pair, the low four
 * bits of that are its half of the symbol. */
BP_INLINE void split_32(row_writer *writer, uint8_t *bytes, bp_quotients *quotients,
                        const uint32_t *residuals, size_t shift, bool is_paired) {
    vector low[GROUP_VECTORS], high[GROUP_VECTORS];
    for (size_t v = 0; v < GROUP_VECTORS; v++) {
        vector r = load(residuals + v * LANES), quotient = shift_down_signed(r, shift);
        low[v] = r & low_masks[shift];
        high[v] = is_paired
                      ? at_most(quotient + BP_PAIR_REACH, PAIR_QUOTIENTS) + (128 - PAIR_QUOTIENTS)
                      : quotient + BP_DIRECT_SYMBOLS / 2;
    }
    if (shift <= 8)
        put_rows(writer, low, shift, CODED_ROWS, 4);
    else if (shift <= 16)
        put_rows(writer, low, shift, CODED_ROWS, 2);
    else
        put_rows(writer, low, shift, CODED_ROWS, 1);
    store_group_bytes(bytes, high);
    uint32_t escapes = group_top_bits(bytes);
    if (BP_LIKELY(!escapes))
        return;
    bp_loose_bits extra = quotients->extra;
    quotients->escape_count += (size_t)__builtin_popcount(escapes);
    for (; escapes; escapes &= escapes - 1) {
        size_t i = bp_lowest_bit(escapes);
        if (is_paired)
            write_pair_escape(&extra, (int32_t)residuals[i] >> shift);
        else
            bytes[i] = write_escape(&extra, (int32_t)residuals[i] >> shift);
    }
    quotients->extra.position = extra.position;
}

BP_INLINE void split_groups_of(uint8_t *rows, bp_quotients *quotients, const uint32_t *residuals,
                               const uint32_t *class_numbers, size_t groups, bool is_paired) {
    row_writer writer = {.rows = rows};
    const uint8_t *classes = quotients->classes;
    for (size_t g = 0; g < groups; g++, residuals += BP_CODED_GROUP << is_paired) {
        size_t class = classes[class_numbers[g]];
        size_t shift = class % 32, table = class >> BP_CLASS_SHIFT_BITS;
        if (table == BP_NO_TABLE_NEEDED)
            continue; /* which the encoder uses only for zeros, with a shift of 0 */
        uint8_t *symbols = quotients->symbols[table], second[BP_CODED_GROUP];
        quotients->symbols[table] += BP_CODED_GROUP;
        split_32(&writer, symbols, quotients, residuals, shift, is_paired);
        if (!is_paired)
            continue;
        split_32(&writer, second, quotients, residuals + BP_CODED_GROUP, shift, true);
        for (size_t i = 0; i < BP_CODED_GROUP; i += sizeof(vector))
            store(symbols + i, (load(symbols + i) & 0x0F0F0F0F) | (load(second + i) & 0x0F0F0F0F)
                                                                      << 4);
    }
    finish_rows(&writer);
}

static void split_groups(uint8_t *rows, bp_quotients *quotients, const uint32_t *residuals,
                         const uint32_t *class_numbers, size_t groups) {
    if (quotients->is_paired)
        split_groups_of(rows, quotients, residuals, class_numbers, groups, true);
    else
        split_groups_of(rows, quotients, residuals, class_numbers, groups, false);
}

/* Leaves the table entry of each symbol. */
BP_INLINE void decode_with_states(uint32_t *dst, bp_quotients *quotients,
                                  const uint32_t *class_numbers, size_t groups, size_t count) {
    vector states[GROUP_VECTORS];
    for (size_t v = 0; v < count / LANES; v++)
        states[v] = load(quotients->states + v * LANES);
    const uint8_t *next = quotients->words, *limit = quotients->words_limit;
    const uint8_t *classes = quotients->classes;
    size_t stride = (size_t)BP_CODED_GROUP << quotients->is_paired;
    for (const uint32_t *end = class_numbers + groups; class_numbers < end; dst += stride) {
        size_t table = classes[*class_numbers++] >> BP_CLASS_SHIFT_BITS;
        if (table == BP_NO_TABLE_NEEDED) {
            for (size_t v = 0; v < GROUP_VECTORS; v++)
                store(dst + v * LANES, splat(0));
            continue;
        }
        for (size_t v = 0; v < GROUP_VECTORS; v += count / LANES)
            decode_symbols(dst + v * LANES, states, count / LANES, &next, quotients->tables[table],
                           quotients->coarseness[table]);
        if (BP_UNLIKELY(next > limit))
            next = limit;
    }
    for (size_t v = 0; v < count / LANES; v++)
        store(quotients->states + v * LANES, states[v]);
    quotients->words = next;
}

/* Puts quotients above the low bits of the residuals that have escapes. Pairs have no
 * `entries`. */
static BP_NOINLINE void resolve_escapes(uint32_t *residuals, uint64_t escapes,
                                        const uint32_t *entries, size_t shift,
                                        bp_loose_bits *shared) {
    bp_loose_bits extra = *shared;
    for (; escapes; escapes &= escapes - 1) {
        size_t i = bp_lowest_bit(escapes);
        uint32_t quotient =
            entries ? read_escape(&extra, ((entries[i] >> 24) + BP_DIRECT_SYMBOLS / 2) & 255)
                    : read_pair_escape(&extra);
        residuals[i] = quotient << shift | (residuals[i] & low_masks[shift]);
    }
    shared->position = extra.position;
}

/* `top` has the quotients in the top bits of its lanes. Returns a bit for each escape. */
BP_INLINE uint32_t join_32(uint32_t *residuals, const vector *top, const uint8_t *rows,
                           size_t position, size_t shift, bool is_paired) {
    vector low[GROUP_VECTORS], marks[GROUP_VECTORS], mask = splat(low_masks[shift]);
    if (shift <= 8)
        peek_rows(low, rows, position, shift, CODED_ROWS, 4);
    else if (shift <= 16)
        peek_rows(low, rows, position, shift, CODED_ROWS, 2);
    else
        peek_rows(low, rows, position, shift, CODED_ROWS, 1);
    for (size_t v = 0; v < GROUP_VECTORS; v++) {
        vector quotient = (vector)((signed_vector)top[v] >> (is_paired ? 28 : 24));
        store(residuals + v * LANES, shift_up(quotient, shift) | (low[v] & mask));
        marks[v] = is_paired ? quotient + BP_PAIR_REACH : top[v] + (BP_DIRECT_SYMBOLS / 2 << 24);
    }
    return group_signs(marks);
}

BP_INLINE size_t join_low_bits(uint32_t *residuals, const uint8_t *rows, size_t position,
                               bp_quotients *quotients, const uint32_t *class_numbers,
                               size_t groups, bool is_paired) {
    const uint8_t *classes = quotients->classes;
    for (const uint32_t *end = class_numbers + groups; class_numbers < end;) {
        size_t shift = classes[*class_numbers++] % 32;
        vector entries[GROUP_VECTORS], first[GROUP_VECTORS];
        for (size_t v = 0; v < GROUP_VECTORS; v++) {
            entries[v] = load(residuals + v * LANES);
            first[v] = is_paired ? entries[v] << 4 : entries[v];
        }
        uint32_t escapes = join_32(residuals, first, rows, position, shift, is_paired), later = 0;
        position += CODED_ROWS * shift;
        if (is_paired) {
            later = join_32(residuals + BP_CODED_GROUP, entries, rows, position, shift, true);
            position += CODED_ROWS * shift;
        }
        if (BP_UNLIKELY(escapes | later)) {
            uint32_t copy[BP_CODED_GROUP];
            for (size_t v = 0; !is_paired && v < GROUP_VECTORS; v++)
                store(copy + v * LANES, entries[v]);
            resolve_escapes(residuals, escapes | (uint64_t)later << 32, is_paired ? NULL : copy,
                            shift, &quotients->extra);
        }
        residuals += BP_CODED_GROUP << is_paired;
    }
    return position;
}

static size_t join_groups(uint32_t *residuals, const uint8_t *rows, size_t position,
                          bp_quotients *quotients, const uint32_t *class_numbers, size_t groups) {
    if (quotients->state_count == 32)
        decode_with_states(residuals, quotients, class_numbers, groups, 32);
    else if (quotients->state_count == 16)
        decode_with_states(residuals, quotients, class_numbers, groups, 16);
    else
        decode_with_states(residuals, quotients, class_numbers, groups, 8);
    return quotients->is_paired
               ? join_low_bits(residuals, rows, position, quotients, class_numbers, groups, true)
               : join_low_bits(residuals, rows, position, quotients, class_numbers, groups, false);
}
