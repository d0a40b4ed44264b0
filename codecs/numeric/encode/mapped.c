/* Chooses among the maps of a column, and writes the best. */
#include "codecs/numeric/encode/maps.h"

typedef struct {
    bp_map map;
    bp_sequence_plan plans[2];
    uint64_t bits; /* UINT64_MAX until there is one */
} candidate;

/* Keeps the map if it saves a 256th of the best for each unit of `toll`: some decode more slowly.
 */
static void consider(bp_encoder *encoder, candidate *best, const bp_column *column,
                     const bp_map *map, unsigned toll) {
    candidate trial = {.map = *map, .bits = map->side_bits};
    const uint32_t *sequences[2] = {map->integers, map->second};
    for (size_t k = 0; k < 2 && sequences[k]; k++) {
        /* The second sequence is noise, or nearly constant. */
        if (!bp_plan_sequence(encoder, &trial.plans[k], sequences[k], column->count,
                              k ? (bp_shape){0} : column->shape, k ? NULL : column->grid, k == 0))
            return;
        trial.bits += trial.plans[k].bits;
    }
    if (trial.bits + trial.bits * toll / 256 < best->bits)
        *best = trial;
}

static bool take_sample(bp_encoder *encoder, bp_sample *sample, const uint8_t *values, size_t count,
                        size_t width) {
    sample->count = BP_MIN(count, encoder->effort->value_sample);
    sample->values = bp_take(&encoder->scratch, sample->count * sizeof(uint64_t));
    for (size_t i = 0; sample->values && i < sample->count; i++)
        sample->values[i] =
            bp_load_value(values, bp_sample_position(i, sample->count, count), width);
    return sample->values;
}

/* `dense` are integers of the values in which neighbouring values differ by 1, or NULL. */
static void consider_table(bp_encoder *encoder, candidate *best, const bp_column *column,
                           const uint32_t *dense, bp_sample sample) {
    enum { SHORTEST = 32, TOLL = 4 };
    bp_map map;
    if (column->barred & BP_NO_TABLE || column->count < SHORTEST ||
        (dense && !take_sample(encoder, &sample, (const uint8_t *)dense, column->count, 4)))
        return;
    for (size_t i = 0; BP_BIG_ENDIAN && dense && i < sample.count; i++)
        sample.values[i] = bp_little32((uint32_t)sample.values[i]);
    if ((column->has_favourites || bp_suggests_table(encoder, sample, column->count)) &&
        bp_map_table(encoder, &map, column))
        consider(encoder, best, column, &map, TOLL);
}

static void choose_for_integers(bp_encoder *encoder, candidate *best, const bp_column *column,
                                bp_sample sample) {
    enum { REMAINDER_TOLL = 8 };
    uint64_t flip = column->kind == BP_UNSIGNED ? (uint64_t)1 << (8 * column->width - 1) : 0;
    bp_value_range range =
        encoder->kernels->find_range(column->values, column->count, column->width, flip);
    bp_map plain, map;
    if (!bp_map_linear(encoder, &plain, column, BP_FOLD_NONE, range))
        return;
    consider(encoder, best, column, &plain, 0);
    bool is_dense = !plain.second && !plain.linear.order;
    consider_table(encoder, best, column, is_dense ? plain.integers : NULL, sample);
    if (encoder->effort->codes_symbols &&
        bp_map_with_remainders(encoder, &map, column, range, &plain))
        consider(encoder, best, column, &map, REMAINDER_TOLL);
}

/* Returns false if the maps of the floats' bits may still do better. */
static bool choose_lattice(bp_encoder *encoder, candidate *best, const bp_column *column,
                           bp_sample sample) {
    bp_map map;
    bool is_scaled = column->width >= 4 && bp_map_scaled(encoder, &map, column, sample);
    if (is_scaled)
        consider(encoder, best, column, &map, 0);
    bool is_exact = is_scaled && !map.second && map.side_bits < column->count / 4;
    consider_table(encoder, best, column, is_exact ? map.integers : NULL, sample);
    return is_exact || best->bits < column->count * (uint64_t)column->width * 2;
}

/* The 256ths of the values whose sign is not that of the one before. */
static unsigned share_of_sign_changes(const bp_column *column) {
    enum { LOOKS = 128 };
    unsigned changes = 0;
    for (size_t i = 0; i < LOOKS; i++) {
        size_t last_byte =
            (bp_sample_position(i, LOOKS, column->count - 1) + 1) * column->width - 1;
        changes += (column->values[last_byte] ^ column->values[last_byte + column->width]) >> 7;
    }
    return changes * 256 / LOOKS;
}

static void choose_float_bits(bp_encoder *encoder, candidate *best, const bp_column *column,
                              bp_sample sample) {
    enum { PRECISION = 23, WIDE_PRECISION = 30, FEWEST_NOISE_BITS = 6, FIXED_TOLL = 3 };
    /* In 256ths. Where signs change often, the order of the bits jumps too much to be predicted;
     * and each jump widens a whole packed group. */
    enum { FEW_CHANGES = 12, SOME_CHANGES = 64, MANY_CHANGES = 96 };
    const bp_numeric_effort *effort = encoder->effort;
    size_t count = column->count, width = column->width;
    bp_value_range range = encoder->kernels->find_range(column->values, count, width, 0);
    bool has_both_signs = range.least < 0 && range.most >= 0;
    unsigned changes = has_both_signs ? share_of_sign_changes(column) : 0;
    bool keeps_order = changes < (effort->tries_everything ? MANY_CHANGES
                                  : effort->codes_symbols  ? SOME_CHANGES
                                                           : FEW_CHANGES);
    bp_map map;
    if ((!keeps_order || (changes >= FEW_CHANGES && effort->tries_everything)) &&
        bp_map_linear(encoder, &map, column, BP_FOLD_SIGN_LAST, range))
        consider(encoder, best, column, &map, 0);
    if (keeps_order && bp_map_linear(encoder, &map, column,
                                     has_both_signs ? BP_FOLD_ORDERED : BP_FOLD_NONE, range))
        consider(encoder, best, column, &map, 0);

    uint64_t span = (uint64_t)range.most - (uint64_t)range.least;
    if (width < 4 || !effort->tries_fixed_point || span >> bp_mantissa_bits(width) < 2 ||
        !bp_map_fixed(encoder, &map, column, sample, PRECISION))
        return;
    consider(encoder, best, column, &map, FIXED_TOLL);
    bool is_too_coarse = best->map.method != BP_METHOD_FIXED
                             ? map.side_bits + FEWEST_NOISE_BITS * (uint64_t)count > best->bits
                             : best->plans[0].bits < FEWEST_NOISE_BITS * (uint64_t)count;
    if (width == 8 && is_too_coarse && bp_map_fixed(encoder, &map, column, sample, WIDE_PRECISION))
        consider(encoder, best, column, &map, FIXED_TOLL);
}

static void write_patches(bp_encoder *encoder, const bp_column *column, const bp_map *map) {
    size_t count = map->misfit_count, width = column->width;
    uint32_t *skips = bp_take_integers(&encoder->scratch, count);
    uint8_t *values = bp_take(&encoder->scratch, count * width);
    if (!skips || !values)
        return;
    for (size_t i = 0; i < count; i++) {
        skips[i] = map->misfits[i] - (i ? map->misfits[i - 1] + 1 : 0);
        bp_store_value(values, i, width, bp_load_value(column->values, map->misfits[i], width));
    }
    bp_put_value(encoder, BP_METHOD_PATCHES, 1);
    bp_put_varint(encoder, count);
    bp_write_sequence(encoder, skips, count);
    bp_write_column(
        encoder, &(bp_column){values, count, width, column->kind,
                              .barred = column->barred | BP_NO_GAPS | BP_NO_PATCHES | BP_NO_BYTES});
}

/* Writes the column if its values are 4-byte floats, but for a few patches. */
static bool try_narrow(bp_encoder *encoder, const bp_column *column, bp_sample sample) {
    enum { VALUES_PER_PATCH = 32, DROPPED_BITS = 52 - 23 };
    size_t count = column->count, too_precise = 0;
    for (size_t i = 0; i < sample.count; i++)
        too_precise += (sample.values[i] & bp_low_bits(DROPPED_BITS)) != 0;
    if (column->width != 8 || too_precise > sample.count / VALUES_PER_PATCH)
        return false;
    size_t most_patches = column->barred & BP_NO_PATCHES ? 0 : count / VALUES_PER_PATCH;
    uint32_t *narrow = bp_take_integers(&encoder->scratch, count);
    bp_map patches = {.misfits = bp_take_integers(&encoder->scratch, most_patches)};
    if (encoder->scratch.exhausted)
        return false;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = bp_load64(column->values + 8 * i);
        double value = bp_float_from_bits(bits, 8);
        uint32_t not_a_number = (uint32_t)(bits >> 63 << 31 | (bits >> DROPPED_BITS & INT32_MAX));
        narrow[i] = value == value ? (uint32_t)bp_bits_of_float(value, 4) : not_a_number;
        if (BP_LIKELY(bp_widen_float(narrow[i]) == bits))
            continue;
        if (patches.misfit_count == most_patches)
            return false;
        patches.misfits[patches.misfit_count++] = (uint32_t)i;
        narrow[i] = i ? narrow[i - 1] : 0;
    }
    if (patches.misfit_count)
        write_patches(encoder, column, &patches);
    bp_column inner = *column;
    inner.values = bp_as_little_endian(narrow, count, 4);
    inner.width = 4;
    bp_put_value(encoder, BP_METHOD_WIDENED, 1);
    bp_write_mapped(encoder, &inner);
    return true;
}

static void write_linear(bp_encoder *encoder, const bp_map *map) {
    bp_put_value(encoder,
                 map->linear.fold | map->linear.order << BP_LINEAR_ORDER_SHIFT |
                     (map->second ? BP_LINEAR_HAS_LOW : 0),
                 1);
    if (map->linear.fold)
        bp_put_varint(encoder, map->linear.zeros);
    for (unsigned k = 0; k < map->linear.order; k++)
        bp_put_signed(encoder, (int64_t)map->linear.sums[k]);
    bp_put_signed(encoder, (int64_t)map->linear.offset);
    bp_put_varint(encoder, map->linear.step);
    if (map->second)
        bp_put_varint(encoder, map->linear.radix);
}

static void write_scaled(bp_encoder *encoder, const bp_map *map) {
    const bp_scaling *scaling = &map->scaling;
    bp_put_value(encoder,
                 (scaling->divides ? BP_SCALED_DIVIDES : 0) |
                     (scaling->offset ? BP_SCALED_HAS_OFFSET : 0) |
                     (map->second ? BP_SCALED_HAS_CORRECTIONS : 0),
                 1);
    bp_put_signed(encoder, (int64_t)scaling->origin);
    bp_put_value(encoder, bp_bits_of_float(scaling->scale, 8), 8);
    if (scaling->offset)
        bp_put_value(encoder, bp_bits_of_float(scaling->offset, 8), 8);
}

static void write_fixed(bp_encoder *encoder, const bp_column *column, const bp_map *map) {
    size_t length = bp_ceil_div(map->fixed.tail_bits, 8);
    bp_loose_bits tails = {.bytes = bp_take(&encoder->scratch, length + 8)};
    if (!tails.bytes)
        return;
    encoder->kernels->write_tails(&tails, map->integers, column->values, column->count,
                                  column->width);
    bp_put_varint(encoder, map->fixed.unit);
    bp_put_varint(encoder, length);
    bp_put_bytes(encoder, tails.bytes, length);
}

static void write_candidate(bp_encoder *encoder, const bp_column *column, const candidate *best) {
    const bp_map *map = &best->map;
    if (map->misfit_count)
        write_patches(encoder, column, map);
    bp_put_value(encoder, map->method, 1);
    if (map->method == BP_METHOD_LINEAR) {
        write_linear(encoder, map);
    } else if (map->method == BP_METHOD_SCALED) {
        write_scaled(encoder, map);
    } else if (map->method == BP_METHOD_FIXED) {
        write_fixed(encoder, column, map);
    } else {
        bp_put_varint(encoder, map->table.size);
        bp_put_bytes(encoder, map->table.written, map->table.length);
    }
    bp_write_planned(encoder, &best->plans[0]);
    if (map->second)
        bp_write_planned(encoder, &best->plans[1]);
}

void bp_write_mapped(bp_encoder *encoder, const bp_column *column) {
    size_t mark = encoder->scratch.used;
    candidate best = {.bits = UINT64_MAX};
    bp_sample sample;
    if (!take_sample(encoder, &sample, column->values, column->count, column->width))
        return;
    if (column->kind != BP_FLOAT) {
        choose_for_integers(encoder, &best, column, sample);
    } else if (!choose_lattice(encoder, &best, column, sample)) {
        if (try_narrow(encoder, column, sample))
            best.bits = UINT64_MAX;
        else
            choose_float_bits(encoder, &best, column, sample);
    }
    if (best.bits != UINT64_MAX && !encoder->scratch.exhausted)
        write_candidate(encoder, column, &best);
    bp_give_back(&encoder->scratch, mark);
}
