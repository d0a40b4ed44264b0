/* Finds runs of one byte with no table and no branch on the data: vector compares give a bit for
 * each byte that equals the one before, and shifts leave the edges of the long runs. */
#pragma once

#include "native/kernels/match_vector.h"

/* Of 64 bits, the last 8 only serve to tell whether a run among the others is long enough. */
enum { RUN_STRIDE = 56 };

/* Bit i tells whether at[i] equals at[i - 1]. */
BP_INLINE uint64_t repeats(const uint8_t *at) {
    return bp_equal_mask32(at, at - 1) | (uint64_t)bp_equal_mask32(at + 32, at + 31) << 32;
}

/* Appends the places of the set bits. The first four take no branch where bits can be counted. */
BP_INLINE uint16_t *list_bits(uint16_t *next, size_t offset, uint64_t bits) {
#if defined(__BMI__) && defined(__POPCNT__)
    uint16_t *end = next + __builtin_popcountll(bits);
    for (unsigned i = 0; i < 4; i++, bits &= bits - 1)
        *(volatile uint16_t *)next++ = (uint16_t)(offset + _tzcnt_u64(bits));
    if (BP_LIKELY(!bits))
        return end;
#endif
    for (; bits; bits &= bits - 1)
        *next++ = (uint16_t)(offset + bp_lowest_bit(bits));
    return next;
}

/* The bits at which a stretch of `min_run` set bits, 2 to 8, begins to start or ceases to. */
BP_INLINE uint64_t edge_bits(uint64_t mask, unsigned min_run, uint64_t *carry) {
    mask &= mask >> 1;
    mask &= mask >> (BP_MIN(min_run, 4) - 2);
    mask &= mask >> (BP_MAX(min_run, 4) - 4);

    uint64_t edges = (mask ^ (2 * mask + *carry)) & (((uint64_t)1 << RUN_STRIDE) - 1);
    *carry = mask >> (RUN_STRIDE - 1) & 1;
    return edges;
}

/* Lists two places for each stretch of at least `min_run` bytes that equal the one before: its
 * start, and its end less min_run - 1. Returns how many places that makes, and may write 4 more.
 * Reads data[-1]; the length is below 65536. */
static BP_NOINLINE size_t bp_find_run_edges(uint16_t *edges, const uint8_t *data, size_t length,
                                            unsigned min_run) {
    uint16_t *next = edges;
    uint64_t carry = 0;
    size_t at = 0;
    for (; at + 64 <= length; at += RUN_STRIDE)
        next = list_bits(next, at, edge_bits(repeats(data + at), min_run, &carry));
    uint8_t tail[1 + 64 + RUN_STRIDE] = {0};
    memcpy(tail, data + at - 1, 1 + length - at);
    for (const uint8_t *rest = tail + 1; at < length; at += RUN_STRIDE, rest += RUN_STRIDE) {
        uint64_t mask = repeats(rest) & (((uint64_t)1 << (length - at)) - 1);
        next = list_bits(next, at, edge_bits(mask, min_run, &carry));
    }
    return (size_t)(next - edges);
}
