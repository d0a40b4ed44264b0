/* Range asymmetric numeral systems, with a state in each lane. The states share one stream of
 * 16-bit words: those that run low take the next words in lane order, which a shuffle does for a
 * whole vector at once. Up to 32 states are under way, to hide the latency of the table lookups. */
#pragma once

#include "native/kernels/numeric/vector.h"

#define BIT(mask, lane) ((uint64_t)((mask) >> (lane) & 1))
#define FOR_4(entry, m) entry(m), entry(m + 1), entry(m + 2), entry(m + 3)
#define FOR_16(entry, m)                                                                           \
    FOR_4(entry, m), FOR_4(entry, m + 4), FOR_4(entry, m + 8), FOR_4(entry, m + 12)
#define FOR_64(entry, m)                                                                           \
    FOR_16(entry, m), FOR_16(entry, m + 16), FOR_16(entry, m + 32), FOR_16(entry, m + 48)
#define FOR_256(entry) FOR_64(entry, 0), FOR_64(entry, 64), FOR_64(entry, 128), FOR_64(entry, 192)

/* take_words: the states below BP_LEAST_STATE each shift in the next word.
 * shed_words: the states above `most` each put their low word before those written so far.
 * Both may touch 16 bytes. */
#if LANES == 8

/* For each mask of lanes, a byte for each lane: which word it takes, and which lane gives the word.
 */
#define WORD_OF(m, lane) ((uint64_t)__builtin_popcount((m) & ((1 << lane) - 1)) << 8 * lane)
#define LANE_OF(m, lane) (BIT(m, lane) * lane << 8 * (-__builtin_popcount((m) >> lane) & 7))
#define EACH_LANE(of, m)                                                                           \
    (of(m, 1) | of(m, 2) | of(m, 3) | of(m, 4) | of(m, 5) | of(m, 6) | of(m, 7))
#define SPREAD(m) EACH_LANE(WORD_OF, m)
#define COLLECT(m) EACH_LANE(LANE_OF, m)
static const uint64_t spreads[256] = {FOR_256(SPREAD)}, collections[256] = {FOR_256(COLLECT)};

BP_INLINE vector take_words(vector states, const uint8_t **next) {
    __m256i is_low = (__m256i)(states - BP_LEAST_STATE); /* only the signs count */
    size_t mask = (unsigned)_mm256_movemask_ps((__m256)is_low);
    __m256i words = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)*next));
    words =
        _mm256_permutevar8x32_epi32(words, (__m256i)load_bytes((const uint8_t *)&spreads[mask]));
    *next += 2 * (size_t)__builtin_popcountll(mask);
    return (vector)_mm256_blendv_ps((__m256)states, (__m256)(states << 16 | (vector)words),
                                    (__m256)is_low);
}

BP_INLINE vector shed_words(vector states, vector most, uint8_t **start) {
    __m256i is_high = _mm256_cmpgt_epi32((__m256i)states, (__m256i)most);
    size_t mask = (unsigned)_mm256_movemask_ps((__m256)is_high);
    __m256i words = _mm256_permutevar8x32_epi32(
        (__m256i)(states & 0xFFFF), (__m256i)load_bytes((const uint8_t *)&collections[mask]));
    _mm_storeu_si128(
        (__m128i *)(*start - 16),
        _mm_packus_epi32(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1)));
    *start -= 2 * (size_t)__builtin_popcountll(mask);
    return (vector)_mm256_srlv_epi32((__m256i)states, (__m256i)((vector)is_high & 16));
}

#elif LANES == 4

/* For each mask of lanes, the byte shuffles that deal words to those lanes, and collect them. */
#define COUNT(m) ((m) % 2 + (m) / 2 % 2 + (m) / 4 % 2 + (m) / 8)
#define WORD_OF(m, lane)                                                                           \
    (BIT(m, lane) ? 0xFFFF0100u + 0x202u * COUNT((m) & ((1 << lane) - 1)) : ~0u)
#define LANE_OF(m, lane) (BIT(m, lane) * (0x100 + 0x404 * lane) << 16 * (-COUNT((m) >> lane) & 3))
#define SPREAD(m) {WORD_OF(m, 0), WORD_OF(m, 1), WORD_OF(m, 2), WORD_OF(m, 3)}
#define ALL_LANES(m) (LANE_OF(m, 0) | LANE_OF(m, 1) | LANE_OF(m, 2) | LANE_OF(m, 3))
#define COLLECT(m) {(uint32_t)ALL_LANES(m), (uint32_t)(ALL_LANES(m) >> 32)}
static const uint32_t spreads[16][4] = {FOR_16(SPREAD, 0)};
static const uint32_t collections[16][4] = {FOR_16(COLLECT, 0)};
static const uint8_t lane_counts[16] = {FOR_16(COUNT, 0)};

/* Each lane of the order names four bytes, the first in its low byte. */
BP_INLINE vector shuffle_bytes(vector v, vector order) {
#if defined(BP_X86)
    return (vector)_mm_shuffle_epi8((__m128i)v, (__m128i)order);
#elif defined(BP_ARM)
    return (vector)vqtbl1q_u8((uint8x16_t)v, (uint8x16_t)order);
#else
    return (vector)bp_look_up((bp_bytes)v, (bp_bytes)little_lanes(order));
#endif
}

BP_INLINE vector take_words(vector states, const uint8_t **next) {
    vector is_low = is_greater(splat(BP_LEAST_STATE), states);
    size_t mask = lane_signs(is_low);
    vector words = little_lanes(shuffle_bytes(load(*next), load(spreads[mask])));
    *next += 2 * lane_counts[mask];
    return (states << 16 & is_low) | (states & ~is_low) | words;
}

BP_INLINE vector shed_words(vector states, vector most, uint8_t **start) {
    vector is_high = is_greater(states, most);
    size_t mask = lane_signs(is_high);
    vector words = shuffle_bytes(little_lanes(states), load(collections[mask]));
    memcpy(*start - 8, &words, 8);
    *start -= 2 * lane_counts[mask];
    return (states >> 16 & is_high) | (states & ~is_high);
}

#else

BP_INLINE vector take_words(vector state, const uint8_t **next) {
    uint32_t is_low = is_greater(BP_LEAST_STATE, state), word = bp_load16(*next);
    *next += is_low & 2;
    return state << (is_low & 16) | (word & is_low);
}

BP_INLINE vector shed_words(vector state, vector most, uint8_t **start) {
    uint32_t is_high = is_greater(state, most);
    bp_store16(*start - 2, (uint16_t)state);
    *start -= is_high & 2;
    return state >> (is_high & 16);
}

#endif

enum { SLOT_MASK = (1 << BP_ANS_BITS) - 1, GROUP_VECTORS = BP_CODED_GROUP / LANES };

/* One symbol from each state of `count` vectors; leaves their entries, which have the symbols on
 * top. Each step is taken for all vectors in turn, so that the CPU sees independent work. */
BP_INLINE void decode_symbols(uint32_t *dst, vector *states, size_t count, const uint8_t **next,
                              const uint32_t *entries, size_t coarseness) {
    struct {
        vector lanes[GROUP_VECTORS];
    } indexes;
    for (size_t v = 0; v < count; v++)
        indexes.lanes[v] = shift_down(states[v] & SLOT_MASK, coarseness);
#if LANES == 8
    /* Through memory, since loading a lane is cheaper than extracting it. */
    __asm__("" : "+m"(indexes));
#endif
    BP_UNROLLED for (size_t v = 0; v < count; v++) {
        vector found = look_up_lanes(entries, (const uint8_t *)&indexes.lanes[v], 4);
        store(dst + v * LANES, found);
        vector rest = states[v] >> BP_ANS_BITS;
        vector offsets = (states[v] - (found >> BP_ANS_BITS)) & SLOT_MASK;
        states[v] = rest * (found & SLOT_MASK) + (rest + offsets);
    }
    BP_UNROLLED for (size_t v = 0; v < count; v++) states[v] = take_words(states[v], next);
}

BP_INLINE vector encode_symbols(vector states, uint8_t **start, const uint32_t *entries,
                                const uint8_t *symbols) {
    vector found = look_up_lanes(entries, symbols, 1), frequency = found & 0xFFFF;
    states = shed_words(states, (frequency << (31 - BP_ANS_BITS)) - 1, start);
#if LANES == 1
    vector quotient = states / frequency;
#else
    /* The quotient is below 2^19, so an estimate that errs on the low side is short by at most 1.
     */
    float_vector estimate = to_floats(states) * ((1 - 0x1p-21f) / to_floats(frequency));
    vector quotient = (vector) __builtin_convertvector(estimate, signed_vector);
    quotient -= is_greater(states - quotient * frequency, frequency - 1);
#endif
    return states + (found >> 16) + quotient * ((1 << BP_ANS_BITS) - frequency);
}

BP_INLINE uint8_t *encode_with_states(uint8_t *start, bp_quotients *quotients,
                                      const uint32_t *class_numbers, size_t groups, size_t count) {
    vector states[GROUP_VECTORS];
    for (size_t v = 0; v < count / LANES; v++)
        states[v] = splat(BP_LEAST_STATE);
    while (groups--) {
        size_t table = quotients->classes[class_numbers[groups]] >> BP_CLASS_SHIFT_BITS;
        if (table == BP_NO_TABLE_NEEDED)
            continue;
        const uint8_t *symbols = quotients->symbols[table] -= BP_CODED_GROUP;
        const uint32_t *entries = quotients->tables[table];
        BP_UNROLLED for (int v = GROUP_VECTORS - 1; v >= 0; v--) {
            vector *some = &states[(size_t)v % (count / LANES)];
            *some = encode_symbols(*some, &start, entries, symbols + v * LANES);
        }
    }
    for (size_t v = count / LANES; v--;)
        store(start -= sizeof(vector), little_lanes(states[v]));
    return start;
}

static uint8_t *encode_groups(uint8_t *end, bp_quotients *quotients, const uint32_t *class_numbers,
                              size_t groups) {
    if (quotients->state_count == 32)
        return encode_with_states(end, quotients, class_numbers, groups, 32);
    if (quotients->state_count == 16)
        return encode_with_states(end, quotients, class_numbers, groups, 16);
    return encode_with_states(end, quotients, class_numbers, groups, 8);
}
