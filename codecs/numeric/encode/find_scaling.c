/* Finds the lattice that floats lie on: decimals as they were parsed, or offset + n * step as they
 * were unpacked from integers. */
#include "codecs/numeric/encode/maps.h"

#include <math.h>

enum { MOST_VALUES = 192, FEWEST_VALUES = 4 };

typedef struct {
    double values[MOST_VALUES]; /* finite, and not 0 */
    size_t count, width;
    double precision; /* the relative spacing of floats of this width */
} floats;

static double nearest_whole(double value) {
    return value + BP_ROUNDER - BP_ROUNDER;
}

static size_t count_exact(const floats *sample, const bp_scaling *scaling) {
    double factor = scaling->divides ? scaling->scale : 1 / scaling->scale;
    size_t exact = 0;
    for (size_t i = 0; i < sample->count; i++) {
        double whole = nearest_whole((sample->values[i] - scaling->offset) * factor);
        double value =
            (scaling->divides ? whole / scaling->scale : whole * scaling->scale) + scaling->offset;
        exact += bp_bits_of_float(value, sample->width) ==
                 bp_bits_of_float(sample->values[i], sample->width);
    }
    return exact;
}

/* ---- Decimals ---- */

enum { MOST_DECIMALS = 22 }; /* higher powers of ten are not exact */

/* The fewest decimals that the value has, give or take rounding errors; more than the most if its
 * precision is too low to tell. */
static unsigned decimals_of(double value, const floats *sample) {
    double slack = (sample->width == 4 ? 1 : 16) * sample->precision;
    double largest = sample->width == 4 ? 0x1p21 : 0x1p40, power = 1;
    if (fabs(value) < 0x1p51 && nearest_whole(value) == value)
        return 0;
    for (unsigned decimals = 0; decimals <= MOST_DECIMALS; decimals++, power *= 10) {
        double scaled = fabs(value) * power;
        if (scaled > largest)
            break;
        if (fabs(scaled - nearest_whole(scaled)) <= scaled * slack)
            return decimals;
    }
    return MOST_DECIMALS + 1;
}

/* `spread` gets the common divisor of the differences between the integers. */
static bool find_decimals(bp_scaling *scaling, uint64_t *spread, const floats *sample) {
    /* A decimal costs every value 3.3 bits, and a patch costs one value some 80. */
    enum { FIRST_LOOKS = 12, VALUES_PER_PATCH = 24 };
    size_t counts[MOST_DECIMALS + 2] = {0}, *failures = &counts[MOST_DECIMALS + 1];
    uint8_t decimals[MOST_VALUES];
    for (size_t i = 0; i < sample->count; i++) {
        counts[decimals[i] = (uint8_t)decimals_of(sample->values[i], sample)]++;
        if (*failures > FIRST_LOOKS + i / 4)
            return false;
    }
    if (*failures > sample->count / 4)
        return false;
    unsigned best = 0;
    for (size_t d = 0, left = sample->count, least = SIZE_MAX; d <= MOST_DECIMALS; d++) {
        left -= counts[d];
        if (d * sample->count + left * VALUES_PER_PATCH * 2 < least) {
            least = d * sample->count + left * VALUES_PER_PATCH * 2;
            best = (unsigned)d;
        }
    }
    double power = 1, middle = 0;
    for (unsigned d = 0; d < best; d++)
        power *= 10;
    uint64_t step = 0, difference = 0;
    for (size_t i = 0; i < sample->count && difference != 1; i++) {
        double scaled = sample->values[i] * power;
        if (decimals[i] > best || fabs(scaled) >= 0x1p50)
            continue;
        scaled = nearest_whole(scaled);
        if (step)
            difference = bp_common_divisor((uint64_t)fabs(scaled - middle), difference);
        step = bp_common_divisor((uint64_t)fabs(scaled), step);
        middle = scaled;
    }
    /* A step of a quarter or a fifth divides the power of ten, and the quotient is the same. */
    if (best && best < 19)
        step = bp_common_divisor(step, (uint64_t)power);
    if (!step || best >= 19)
        step = 1;
    *spread = difference / step;
    *scaling =
        (bp_scaling){.origin = nearest_whole(middle / (double)step), .scale = (double)step / power};
    bp_scaling dividing = {scaling->origin, power / (double)step, 0, true};
    if (best &&
        count_exact(sample, &dividing) > count_exact(sample, scaling) - !!(best > 2 || step == 1))
        *scaling = dividing;
    return true;
}

/* ---- Any step ---- */

/* The step of which both are multiples, each within `error`; 0 if that is lost in the errors. */
static double common_step(double a, double b, double *error_of_a, double error) {
    double error_a = *error_of_a, error_b = error;
    for (;;) {
        double times = nearest_whole(b / a), rest = fabs(b - times * a);
        double error_rest = error_b + times * error_a;
        if (error_rest * 3 > a)
            return 0;
        if (rest <= error_rest) {
            bool is_sharper = times * error_a > error_b;
            *error_of_a = is_sharper ? error_b / times : error_a;
            return is_sharper ? b / times : a;
        }
        b = a, error_b = error_a;
        a = rest, error_a = error_rest;
    }
}

static size_t sort_distinct(double *values, size_t count) {
    uint64_t keys[MOST_VALUES], spare[MOST_VALUES];
    for (size_t i = 0; i < count; i++)
        keys[i] = bp_key_of_value(bp_bits_of_float(values[i], 8), 8, BP_FLOAT);
    bp_sort_keys(keys, spare, count);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++)
        if (!i || keys[i] != keys[i - 1])
            values[distinct++] = bp_float_from_bits(bp_value_of_key(keys[i], 8, BP_FLOAT), 8);
    return distinct;
}

static void keep_more_exact(bp_scaling *best, bp_scaling trial, const floats *sample) {
    if (isfinite(trial.scale) && trial.scale > 0 &&
        count_exact(sample, &trial) > count_exact(sample, best))
        *best = trial;
}

/* If the lattice passes through 0, the values were probably made by one multiplication or division,
 * which the right constant repeats exactly. */
static void try_without_offset(bp_scaling *scaling, const floats *sample, double farthest) {
    enum { DOUBTFUL_ULPS = 2 };
    double steps = nearest_whole(farthest / scaling->scale);
    if (!(fabs(steps) >= 1 && fabs(steps) < 0x1p40) ||
        fabs(farthest / scaling->scale - steps) > 0.1)
        return;
    double step = farthest / steps;
    keep_more_exact(scaling, (bp_scaling){steps, nearest_whole(1 / step), 0, true}, sample);
    for (int ulps = -DOUBTFUL_ULPS; ulps <= DOUBTFUL_ULPS; ulps++) {
        uint64_t bits = bp_bits_of_float(step, sample->width) + (uint64_t)ulps;
        keep_more_exact(scaling,
                        (bp_scaling){steps, bp_float_from_bits(bits, sample->width), 0, false},
                        sample);
    }
}

static bool find_step(bp_scaling *scaling, floats *sample) {
    enum { FEWEST_DISTINCT = 12 };
    size_t count = sample->count = sort_distinct(sample->values, sample->count);
    if (count < FEWEST_DISTINCT)
        return false;
    const double *values = sample->values;
    double span = values[count - 1] - values[0], gaps[MOST_VALUES];
    double largest = BP_MAX(fabs(values[0]), fabs(values[count - 1]));
    /* Unpacking rounds a product and a sum, of up to a few times the values' size. */
    double error = (sample->width == 4 ? largest : 8 * (largest + span)) * sample->precision;
    for (size_t i = 1; i < count; i++)
        gaps[i - 1] = values[i] - values[i - 1];
    if (!(span < 0x1p1000) || error < 0x1p-1000)
        return false;
    size_t gap_count = sort_distinct(gaps, count - 1);
    double step = gaps[0], step_error = error;
    for (size_t i = 1; i < gap_count && step; i++)
        step = common_step(step, gaps[i], &step_error, error);
    if (!step || span / step > 0x1p30)
        return false;

    double steps = 0;
    for (size_t i = 1; i < count; i++)
        steps += nearest_whole((values[i] - values[i - 1]) / step);
    if (steps < 1)
        return false;
    step = span / steps;
    /* Many packings use a power of two. */
    double binary = bp_float_from_bits((bp_bits_of_float(step, 8) + (1ull << 51)) >> 52 << 52, 8);
    step = fabs(step - binary) * steps <= error ? binary : step;
    double least = 0, most = 0;
    for (size_t i = 1; i < count; i++) {
        double miss = values[i] - values[0] - nearest_whole((values[i] - values[0]) / step) * step;
        least = BP_MIN(least, miss);
        most = BP_MAX(most, miss);
    }
    *scaling = (bp_scaling){.scale = step, .offset = values[0]};
    keep_more_exact(scaling, (bp_scaling){.scale = step, .offset = values[0] + (least + most) / 2},
                    sample);
    try_without_offset(scaling, sample, fabs(values[0]) == largest ? values[0] : values[count - 1]);
    return most - least < step / 3;
}

bool bp_find_scaling(bp_scaling *scaling, bp_sample sample, size_t width) {
    floats found = {.width = width, .precision = width == 4 ? 0x1p-23 : 0x1p-52};
    for (size_t i = 0, count = BP_MIN(sample.count, MOST_VALUES); i < count; i++) {
        double value = bp_float_from_bits(sample.values[i * sample.count / count], width);
        if (isfinite(value) && value != 0)
            found.values[found.count++] = value;
    }
    if (found.count < FEWEST_VALUES)
        return false;
    /* Decimals that are far apart are a coarser lattice whose step happens to be a decimal. */
    enum { FAR_APART = 4 };
    uint64_t spread = 0;
    bool are_decimals = find_decimals(scaling, &spread, &found);
    bp_scaling coarser;
    if ((are_decimals && spread < FAR_APART) || !find_step(&coarser, &found))
        return are_decimals;
    *scaling = coarser;
    return true;
}
