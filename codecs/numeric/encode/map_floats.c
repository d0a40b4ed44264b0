/* Floats as points of a lattice, and as fixed-point numbers with tails. Values that do not fit take
 * the integer of the one before, which keeps them out of their neighbours' residuals. */
#include "codecs/numeric/encode/maps.h"

/* Lists the positions whose `marks` are BP_MISFIT, or with `all`, are not 0. Clears those marks. */
static bool collect_misfits(bp_encoder *encoder, bp_map *map, uint32_t *marks, size_t count,
                            size_t most, bool all) {
    enum { BATCH = 32, POSITION_BITS = 10 };
    if (!(map->misfits = bp_take_integers(&encoder->scratch, most)))
        return false;
    for (size_t first = 0; first < count; first += BATCH) {
        size_t end = BP_MIN(first + BATCH, count);
        uint32_t any = 0;
        for (size_t i = first; i < end; i++)
            any |= all ? marks[i] : marks[i] == BP_MISFIT;
        for (size_t i = first; any && i < end; i++) {
            if (all ? !marks[i] : marks[i] != BP_MISFIT)
                continue;
            bool has_no_integer = marks[i] == BP_MISFIT;
            marks[i] = 0;
            if (has_no_integer)
                map->integers[i] = i ? map->integers[i - 1] : 0;
            map->misfits[map->misfit_count++] = (uint32_t)i;
        }
    }
    map->side_bits += map->misfit_count * (uint64_t)POSITION_BITS;
    return true;
}

/* A patch that repeats the one before, as NaN does, costs next to nothing. */
static uint64_t patch_bits(const bp_map *map, const bp_column *column) {
    uint64_t bits = 0, before = 0;
    for (size_t i = 0; i < map->misfit_count; i++) {
        uint64_t value = bp_load_value(column->values, map->misfits[i], column->width);
        bits += value == before ? 0 : 8 * column->width;
        before = value;
    }
    return bits;
}

bool bp_map_scaled(bp_encoder *encoder, bp_map *map, const bp_column *column, bp_sample sample) {
    enum { VALUES_PER_PATCH = 256 }; /* more inexact values than that get corrections instead */
    size_t count = column->count;
    *map = (bp_map){.method = BP_METHOD_SCALED};
    if (!bp_find_scaling(&map->scaling, sample, column->width))
        return false;
    map->integers = bp_take_integers(&encoder->scratch, count);
    uint32_t *corrections = bp_take_integers(&encoder->scratch, count);
    if (encoder->scratch.exhausted)
        return false;
    size_t inexact = encoder->kernels->to_scaled(map->integers, corrections, column->values, count,
                                                 column->width, &map->scaling);
    if (!inexact)
        return true;
    bool all = inexact <= count / VALUES_PER_PATCH;
    if (!collect_misfits(encoder, map, corrections, count, inexact, all))
        return false;
    map->second = map->misfit_count < inexact ? corrections : NULL;
    map->side_bits += patch_bits(map, column);
    return !map->misfit_count || !(column->barred & BP_NO_PATCHES);
}

bool bp_map_fixed(bp_encoder *encoder, bp_map *map, const bp_column *column, bp_sample sample,
                  unsigned precision) {
    enum { HEADROOM = 1, VALUES_PER_MISFIT = 8 }; /* the column has larger values than its sample */
    size_t count = column->count, width = column->width;
    unsigned mantissa = bp_mantissa_bits(width), infinite = width == 4 ? 255 : 2047, top = 0;
    for (size_t i = 0; i < sample.count; i++) {
        unsigned exponent = (unsigned)(sample.values[i] >> mantissa) & infinite;
        top = exponent < infinite ? BP_MAX(top, exponent) : top;
    }
    top = BP_MIN(top + HEADROOM, infinite - 1);
    if (top < precision || column->barred & BP_NO_PATCHES)
        return false;
    *map = (bp_map){.method = BP_METHOD_FIXED,
                    .integers = bp_take_integers(&encoder->scratch, count),
                    .fixed = {.unit = top + 1 - precision}};
    if (!map->integers)
        return false;
    size_t misfits = encoder->kernels->to_fixed(map->integers, column->values, count, width,
                                                map->fixed.unit, precision, &map->fixed.tail_bits);
    if (misfits > count / VALUES_PER_MISFIT ||
        (misfits && !collect_misfits(encoder, map, map->integers, count, misfits, false)))
        return false;
    for (size_t i = 0; i < misfits; i++) {
        /* A value below the unit is as good as 0 to its neighbours, and then needs no tail. */
        uint32_t *integer = &map->integers[map->misfits[i]];
        uint64_t value = bp_load_value(column->values, map->misfits[i], width);
        if (((unsigned)(value >> mantissa) & infinite) < map->fixed.unit)
            *integer = 0;
        uint32_t magnitude = *integer ^ -(*integer >> 31);
        map->fixed.tail_bits += magnitude ? mantissa - bp_floor_log2(magnitude) : 0;
    }
    map->side_bits += map->fixed.tail_bits + patch_bits(map, column);
    return true;
}
