/* Between values and integers. These are plain loops, written so that compilers vectorise them:
 * each gets a constant width, and narrow values are handled in 32-bit arithmetic. */
#pragma once

#include "native/kernels/numeric/vector.h"

#define DEFINE_RANGE(bits)                                                                         \
    static bp_value_range range_of_##bits(const uint8_t *values, size_t count, uint64_t flip) {    \
        int##bits##_t least = INT##bits##_MAX, most = INT##bits##_MIN;                             \
        uint##bits##_t first = (uint##bits##_t)bp_load_value(values, 0, bits / 8), varying = 0;    \
        for (size_t i = 0; i < count; i++) {                                                       \
            uint##bits##_t value = (uint##bits##_t)bp_load_value(values, i, bits / 8);             \
            int##bits##_t number = (int##bits##_t)(value ^ (uint##bits##_t)flip);                  \
            least = BP_MIN(least, number);                                                         \
            most = BP_MAX(most, number);                                                           \
            varying |= value ^ first;                                                              \
        }                                                                                          \
        return (bp_value_range){least, most, varying};                                             \
    }
DEFINE_RANGE(8)
DEFINE_RANGE(16)
DEFINE_RANGE(32)

/* A wide comparison and its blend are slow to finish, so several run side by side. */
static bp_value_range range_of_64(const uint8_t *values, size_t count, uint64_t flip) {
    enum { WAYS = 16 };
    uint64_t first = bp_load64(values), varying[WAYS] = {0};
    int64_t least[WAYS], most[WAYS];
    for (size_t k = 0; k < WAYS; k++)
        least[k] = most[k] = (int64_t)(first ^ flip);
    size_t i = 0;
    for (; i + WAYS <= count; i += WAYS)
#pragma GCC unroll 1
        for (size_t k = 0; k < WAYS; k++) {
            uint64_t value = bp_load64(values + 8 * (i + k));
            least[k] = BP_MIN(least[k], (int64_t)(value ^ flip));
            most[k] = BP_MAX(most[k], (int64_t)(value ^ flip));
            varying[k] |= value ^ first;
        }
    bp_value_range range = {least[0], most[0], 0};
    for (size_t k = 0; k < WAYS; k++) {
        uint64_t value = i + k < count ? bp_load64(values + 8 * (i + k)) : first;
        range.least = BP_MIN(range.least, BP_MIN(least[k], (int64_t)(value ^ flip)));
        range.most = BP_MAX(range.most, BP_MAX(most[k], (int64_t)(value ^ flip)));
        range.varying_bits |= varying[k] | (value ^ first);
    }
    return range;
}

static bp_value_range find_range(const uint8_t *values, size_t count, size_t width, uint64_t flip) {
    return (width == 8   ? range_of_64
            : width == 4 ? range_of_32
            : width == 2 ? range_of_16
                         : range_of_8)(values, count, flip);
}

BP_INLINE void mark_equal_of(uint32_t *marks, const uint8_t *values, size_t count, uint64_t value,
                             size_t width) {
    for (; count >= 32; count -= 32, values += 32 * width) {
        uint32_t equal[32], bits = 0;
#pragma GCC unroll 1
        for (size_t i = 0; i < 32; i++)
            equal[i] = -(uint32_t)(width == 8 ? bp_load64(values + 8 * i) == value
                                              : (uint32_t)bp_load_value(values, i, width) ==
                                                    (uint32_t)value);
        for (size_t i = 0; i < 32; i += LANES)
            bits |= lane_signs(load(equal + i)) << i;
        *marks++ = bits;
    }
    for (*marks = 0; count--;)
        *marks |= (uint32_t)(bp_load_value(values, count, width) == value) << count;
}

static void mark_equal(uint32_t *marks, const uint8_t *values, size_t count, size_t width,
                       uint64_t value) {
    BP_WITH_VALUE_WIDTH(width, mark_equal_of, marks, values, count, value);
}

/* The lowest `zeros` bits of every value are zeros, and stay so. */
#define DEFINE_FOLDS(bits)                                                                         \
    static void fold_##bits(uint8_t *dst, const uint8_t *src, size_t count, bp_fold fold,          \
                            unsigned zeros, bool undo) {                                           \
        typedef uint##bits##_t word;                                                               \
        word last = (word)((word)1 << zeros), sign = (word)((word)1 << (bits - 1));                \
        word magnitude = (word)(sign - last);                                                      \
        if (fold == BP_FOLD_ORDERED)                                                               \
            for (size_t i = 0; i < count; i++) {                                                   \
                word x = bp_load##bits(src + i * sizeof x);                                        \
                bp_store##bits(dst + i * sizeof x, x ^ ((int##bits##_t)x < 0 ? magnitude : 0));    \
            }                                                                                      \
        else if (undo)                                                                             \
            for (size_t i = 0; i < count; i++) {                                                   \
                word x = bp_load##bits(src + i * sizeof x);                                        \
                bp_store##bits(dst + i * sizeof x, (x >> 1 & magnitude) | (x & last ? sign : 0));  \
            }                                                                                      \
        else                                                                                       \
            for (size_t i = 0; i < count; i++) {                                                   \
                word x = bp_load##bits(src + i * sizeof x);                                        \
                bp_store##bits(dst + i * sizeof x,                                                 \
                               (word)(x << 1) | ((int##bits##_t)x < 0 ? last : 0));                \
            }                                                                                      \
    }
DEFINE_FOLDS(16)
DEFINE_FOLDS(32)
DEFINE_FOLDS(64)

static void fold(uint8_t *dst, const uint8_t *values, size_t count, size_t width, bp_fold kind,
                 unsigned zeros) {
    (width == 8 ? fold_64 : width == 4 ? fold_32 : fold_16)(dst, values, count, kind, zeros, false);
}

static void unfold(uint8_t *values, size_t count, size_t width, bp_fold kind, unsigned zeros) {
    (width == 8   ? fold_64
     : width == 4 ? fold_32
                  : fold_16)(values, values, count, kind, zeros, true);
}

/* An exact division is a shift, and a multiplication by the inverse of the odd part. */
BP_INLINE bool to_multiples_of(uint32_t *restrict integers, const uint8_t *restrict values,
                               size_t count, uint64_t offset, uint64_t step, size_t width) {
    unsigned shift = bp_lowest_bit(step);
    uint32_t odd = (uint32_t)(step >> shift), inverse = odd;
    for (int doubling = 0; doubling < 4; doubling++)
        inverse *= 2 - odd * inverse;
    uint32_t all = (uint32_t)(UINT64_MAX >> (64 - 8 * width));
    if (step >> shift == 1) {
        for (size_t i = 0; i < count; i++) {
            uint64_t value = bp_load_value(values, i, width);
            integers[i] = width == 8 ? (uint32_t)((value - offset) >> shift)
                                     : (((uint32_t)value - (uint32_t)offset) & all) >> shift;
        }
        return true;
    }
    uint64_t wrong = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t rest =
            (bp_load_value(values, i, width) - offset) & (width == 8 ? UINT64_MAX : all);
        integers[i] = (uint32_t)(rest >> shift) * inverse & INT32_MAX;
        wrong |= integers[i] * step ^ rest;
    }
    return !wrong;
}

static bool to_multiples(uint32_t *integers, const uint8_t *values, size_t count, size_t width,
                         uint64_t offset, uint64_t step) {
    return BP_WITH_VALUE_WIDTH(width, to_multiples_of, integers, values, count, offset, step);
}

static void to_halves(uint32_t *restrict high, uint32_t *restrict low,
                      const uint8_t *restrict values, size_t count, uint64_t offset,
                      unsigned shift) {
    for (size_t i = 0; i < count; i++) {
        uint64_t rest = bp_load64(values + 8 * i) - offset;
        high[i] = (uint32_t)(rest >> shift);
        low[i] = (uint32_t)rest & (uint32_t)bp_low_bits(shift);
    }
}

#if LANES == 4 && defined(BP_WASM)
/* The two cases of from_multiples that clang would take lane by lane. Returns the count done. */
BP_INLINE size_t from_multiples_by_hand(uint8_t *values, const uint32_t *integers,
                                        const uint32_t *low, size_t count, uint64_t offset,
                                        uint64_t step, size_t width) {
    size_t i = 0;
    for (; !low && width <= 2 && i + 2 * LANES <= count; i += 2 * LANES) {
        v128_t words = wasm_u16x8_narrow_i32x4((v128_t)(load(integers + i) & 0xFFFF),
                                               (v128_t)(load(integers + i + LANES) & 0xFFFF));
        words = wasm_i16x8_add(wasm_i16x8_mul(words, wasm_i16x8_splat((int16_t)step)),
                               wasm_i16x8_splat((int16_t)offset));
        if (width == 1) {
            words &= wasm_i16x8_splat(0xFF);
            wasm_v128_store64_lane(values + i, wasm_u8x16_narrow_i16x8(words, words), 0);
        } else {
            wasm_v128_store(values + 2 * i, words);
        }
    }
    for (; low && width == 8 && step && !(step & (step - 1)) && i + 2 <= count; i += 2) {
        bp_halves pair = (bp_halves)wasm_i64x2_load32x2(integers + i);
        uint32_t shift = bp_lowest_bit(step);
        KEEP_BESIDE(shift, pair);
        pair = (bp_halves)wasm_i64x2_shl((v128_t)pair, shift);
        store(values + 8 * i, (vector)(pair + offset + (bp_halves)wasm_u64x2_load32x2(low + i)));
    }
    return i;
}
#endif

BP_INLINE void from_multiples_of(uint8_t *restrict values, const uint32_t *restrict integers,
                                 const uint32_t *restrict low, size_t count, uint64_t offset,
                                 uint64_t step, size_t width) {
#if LANES == 4 && defined(BP_WASM)
    size_t done = from_multiples_by_hand(values, integers, low, count, offset, step, width);
    values += done * width, integers += done, count -= done;
    low = low ? low + done : NULL;
#endif
    if (low && width == 8 && !(step & (step - 1)) && step)
        for (size_t i = 0, shift = bp_lowest_bit(step); i < count; i++)
            bp_store64(values + 8 * i, offset + ((uint64_t)(int32_t)integers[i] << shift) + low[i]);
    else if (low)
        for (size_t i = 0; i < count; i++)
            bp_store_value(values, i, width,
                           offset + (uint64_t)(int32_t)integers[i] * step + low[i]);
    else if (step == 1)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++)
            bp_store_value(values, i, width, offset + (uint64_t)(int32_t)integers[i]);
    else
        for (size_t i = 0; i < count; i++)
            bp_store_value(values, i, width, offset + (uint64_t)(int32_t)integers[i] * step);
}

static void from_multiples(uint8_t *values, const uint32_t *integers, const uint32_t *low,
                           size_t count, size_t width, uint64_t offset, uint64_t step) {
    BP_WITH_VALUE_WIDTH(width, from_multiples_of, values, integers, low, count, offset, step);
}

BP_INLINE uint64_t scaled_bits(uint32_t integer, bp_scaling scaling, bool divides, size_t width) {
    double whole = (int32_t)integer + scaling.origin;
    return bp_bits_of_float(
        (divides ? whole / scaling.scale : whole * scaling.scale) + scaling.offset, width);
}

BP_INLINE size_t to_scaled_by(uint32_t *restrict integers, uint32_t *restrict corrections,
                              const uint8_t *restrict values, size_t count, bp_scaling scaling,
                              bool divides, size_t width) {
    double factor = divides ? scaling.scale : 1 / scaling.scale;
    uint32_t inexact = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = bp_load_value(values, i, width);
        double place = (bp_float_from_bits(bits, width) - scaling.offset) * factor - scaling.origin;
        /* NaN and values out of range leave other bits than the rounder's above the integer. */
        uint64_t rounded = bp_bits_of_float(place + BP_ROUNDER, 8);
        uint64_t beyond = (rounded - bp_bits_of_float(BP_ROUNDER, 8) + BP_MISFIT) >> 32;
        uint64_t correction = bits - scaled_bits((uint32_t)rounded, scaling, divides, width);
        if (width == 8)
            beyond |= (correction + BP_MISFIT) >> 32;
        integers[i] = (uint32_t)rounded;
        uint32_t misfit = -(uint32_t)((uint32_t)beyond != 0);
        corrections[i] = (BP_MISFIT & misfit) | ((uint32_t)correction & ~misfit);
        inexact += corrections[i] != 0;
    }
    return inexact;
}

static size_t to_scaled(uint32_t *integers, uint32_t *corrections, const uint8_t *values,
                        size_t count, size_t width, const bp_scaling *scaling) {
    if (scaling->divides)
        return BP_WITH_FLOAT_WIDTH(width, to_scaled_by, integers, corrections, values, count,
                                   *scaling, true);
    return BP_WITH_FLOAT_WIDTH(width, to_scaled_by, integers, corrections, values, count, *scaling,
                               false);
}

BP_INLINE void from_scaled_of(uint8_t *restrict values, const uint32_t *restrict integers,
                              const uint32_t *restrict corrections, size_t count,
                              bp_scaling scaling, size_t width) {
    if (scaling.divides)
        for (size_t i = 0; i < count; i++)
            bp_store_value(values, i, width, scaled_bits(integers[i], scaling, true, width));
    else
        for (size_t i = 0; i < count; i++)
            bp_store_value(values, i, width, scaled_bits(integers[i], scaling, false, width));
    for (size_t i = 0; corrections && i < count; i++)
        bp_store_value(values, i, width,
                       bp_load_value(values, i, width) + (uint64_t)(int32_t)corrections[i]);
}

static void from_scaled(uint8_t *values, const uint32_t *integers, const uint32_t *corrections,
                        size_t count, size_t width, const bp_scaling *scaling) {
    BP_WITH_FLOAT_WIDTH(width, from_scaled_of, values, integers, corrections, count, *scaling);
}

BP_INLINE size_t to_fixed_of(uint32_t *restrict integers, const uint8_t *restrict values,
                             size_t count, unsigned unit, unsigned precision, size_t *tail_bits,
                             size_t width) {
    uint32_t misfits = 0, tails = 0, mantissa = bp_mantissa_bits(width);
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = bp_load_value(values, i, width);
        uint32_t top = (uint32_t)(bits >> (8 * width - 32)), negative = -(top >> 31);
        uint32_t length = ((top & INT32_MAX) >> (width == 4 ? 23 : 20)) - unit;
        uint32_t leading = (uint32_t)(width == 4 ? top << 8 : bits >> 21) | 1u << 31;
        uint32_t fits = -(uint32_t)(length < precision);
        uint32_t is_zero = -(uint32_t)((top << 1 | (width == 8 ? (uint32_t)bits : 0)) == 0);
        uint32_t misfit = ~(fits | is_zero);
        uint32_t integer = (leading >> (~length & 31) & fits) ^ negative;
        integers[i] = (integer & ~misfit) | (BP_MISFIT & misfit);
        misfits -= misfit;
        tails += (mantissa - length) & fits;
    }
    *tail_bits += tails;
    return misfits;
}

static size_t to_fixed(uint32_t *integers, const uint8_t *values, size_t count, size_t width,
                       unsigned unit, unsigned precision, size_t *tail_bits) {
    return BP_WITH_FLOAT_WIDTH(width, to_fixed_of, integers, values, count, unit, precision,
                               tail_bits);
}

enum { FIXED_BATCH = 256 };

/* The floats that the integers stand for, without their tails, and the lengths of those. The
 * conversion to float finds the leading bit. Returns all the bits that any magnitude has. */
BP_INLINE uint32_t expand_fixed(uint8_t *restrict heads, uint32_t *restrict lengths,
                                const uint32_t *restrict integers, size_t count, unsigned unit,
                                size_t width) {
    uint32_t all = 0, mantissa = bp_mantissa_bits(width), one = width == 4 ? 127 : 1023;
    for (size_t i = 0; i < count; i++) {
        uint32_t negative = -(integers[i] >> 31), magnitude = integers[i] ^ negative;
        uint32_t present = -(uint32_t)(magnitude != 0);
        all |= magnitude;
        if (width == 4) {
            uint32_t bits = bp_float_pattern((float)(int32_t)magnitude);
            lengths[i] = (mantissa + one - (bits >> mantissa)) & present;
            bp_store32(heads + 4 * i, ((bits + ((unit - one) << 23)) & present) ^ negative << 31);
        } else {
            uint64_t bits = bp_bits_of_float((int32_t)magnitude, 8);
            lengths[i] = (mantissa + one - (uint32_t)(bits >> mantissa)) & present;
            bits = (bits + ((uint64_t)(unit - one) << 52)) & (uint64_t)(int32_t)present;
            bp_store64(heads + 8 * i, bits ^ (uint64_t)negative << 63);
        }
    }
    return all;
}

/* Two integers in one load, with the first in the low half. */
BP_INLINE uint64_t load_pair(const uint32_t *integers) {
    return BP_BIG_ENDIAN ? integers[0] | (uint64_t)integers[1] << 32 : bp_load64(integers);
}

BP_INLINE void write_tails_of(bp_loose_bits *tails, const uint32_t *integers, const uint8_t *values,
                              size_t count, size_t width) {
    uint8_t *next = tails->bytes, heads[8 * FIXED_BATCH];
    uint32_t lengths[FIXED_BATCH + 1];
    uint64_t pending = 0;
    unsigned used = 0;
    for (size_t first = 0; first < count; first += FIXED_BATCH) {
        size_t batch = BP_MIN(count - first, FIXED_BATCH);
        expand_fixed(heads, lengths, integers + first, batch, 0, width);
        /* Two tails of narrow floats go out at once. */
        size_t pieces = width == 4 ? bp_ceil_div(batch, 2) : batch;
        uint64_t joined[FIXED_BATCH];
        uint32_t narrow[FIXED_BATCH + 1];
        for (size_t i = 0; width == 4 && i < batch; i++)
            narrow[i] = bp_load32(values + 4 * (first + i)) & ~(UINT32_MAX << lengths[i]);
        narrow[batch] = lengths[batch] = 0;
        for (size_t i = 0; width == 4 && i < pieces; i++) {
            uint64_t pair = load_pair(narrow + 2 * i), both = load_pair(lengths + 2 * i);
            joined[i] = (pair & UINT32_MAX) | (pair >> 32) << (both & 31);
        }
        for (size_t i = 0; i < pieces; i++) {
            pending |= (width == 4 ? joined[i]
                                   : lowest_bits(bp_load64(values + 8 * (first + i)), lengths[i]))
                       << used;
            used += width == 4 ? lengths[2 * i] + lengths[2 * i + 1] : lengths[i];
            bp_store64(next, pending);
            next += used / 8;
            pending >>= used & 56;
            used %= 8;
        }
    }
    tails->position = (size_t)(next - tails->bytes) * 8 + used;
}

static void write_tails(bp_loose_bits *tails, const uint32_t *integers, const uint8_t *values,
                        size_t count, size_t width) {
    BP_WITH_FLOAT_WIDTH(width, write_tails_of, tails, integers, values, count);
}

BP_INLINE bool from_fixed_of(uint8_t *values, const uint32_t *integers, size_t count, unsigned unit,
                             const uint8_t *tails, size_t *first_position, size_t width) {
    uint32_t lengths[FIXED_BATCH];
    size_t position = *first_position;
    for (size_t batch; count; count -= batch, integers += batch, values += batch * width) {
        batch = BP_MIN(count, FIXED_BATCH);
        if (expand_fixed(values, lengths, integers, batch, unit, width) >> 24 && width == 4)
            return false;
        size_t i = 0;
#if LANES == 8
        /* One vector holds the tails of eight narrow floats, and each lane picks its two words. */
        for (; width == 4 && i + LANES <= batch; i += LANES) {
            vector length = load(lengths + i), ends = sums_across(length);
            vector starts = ends - length + (uint32_t)position % 8, used = starts & 31;
            __m256i words = (__m256i)load(tails + position / 8);
            __m256i low = _mm256_permutevar8x32_epi32(words, (__m256i)(starts >> 5));
            __m256i high = _mm256_permutevar8x32_epi32(words, (__m256i)((starts >> 5) + 1));
            vector bits =
                (vector)low >> used | (vector)_mm256_sllv_epi32(high, (__m256i)(32 - used));
            store(values + 4 * i, load(values + 4 * i) | (bits & ~(splat(UINT32_MAX) << length)));
            position += first_lane(splat_last(ends));
        }
#endif
        /* One load holds the tails of two narrow floats. */
        for (; width == 4 && i + 2 <= batch; i += 2) {
            uint64_t word = bp_load64(tails + position / 8) >> position % 8;
            uint64_t pair = lowest_bits(word, lengths[i]) |
                            lowest_bits(word >> lengths[i], lengths[i + 1]) << 32;
            bp_store64(values + 4 * i, bp_load64(values + 4 * i) | pair);
            position += lengths[i] + lengths[i + 1];
        }
        for (; i < batch; position += lengths[i++]) {
            uint64_t tail =
                lowest_bits(bp_load64(tails + position / 8) >> position % 8, lengths[i]);
            bp_store_value(values, i, width, bp_load_value(values, i, width) | tail);
        }
    }
    *first_position = position;
    return true;
}

static bool from_fixed(uint8_t *values, const uint32_t *integers, size_t count, size_t width,
                       unsigned unit, const uint8_t *tails, size_t *position) {
    return BP_WITH_FLOAT_WIDTH(width, from_fixed_of, values, integers, count, unit, tails,
                               position);
}

BP_INLINE void look_up(uint8_t *values, const uint32_t *integers, size_t count,
                       const uint8_t *table, size_t width) {
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        bp_store_value(values, i, width, bp_load_value(table, integers[i], width));
}

static bool from_table(uint8_t *values, const uint32_t *integers, size_t count, size_t width,
                       const uint8_t *table, size_t size) {
    uint32_t most = 0;
    for (size_t i = 0; i < count; i++)
        most = BP_MAX(most, integers[i]);
    if (most >= size)
        return false;
    BP_WITH_VALUE_WIDTH(width, look_up, values, integers, count, table);
    return true;
}
