/* What every match finder shares. Results are the same for every instruction set. */
#pragma once

#include "native/kernels/kernels.h"
#include "native/kernels/match_vector.h"

typedef struct {
    uint32_t length; /* 0 if there is no match */
    uint32_t distance;
} bp_match;

/* Primes near 2^32 and 2^64 over the golden ratio. Multiplying by one mixes into the top bits. */
#define BP_HASH_FACTOR32 0x9E3779B1u
#define BP_HASH_FACTOR64 0x9E3779B185EBCA87u

/* How many bytes bp_hash reads. */
BP_INLINE size_t bp_hash_reach(unsigned width) {
    return width <= 4 ? 4 : 8;
}

/* A hash of `bits` bits over the first `width` bytes, 3 to 8. */
BP_INLINE size_t bp_hash(const uint8_t *at, unsigned width, unsigned bits) {
    if (width <= 4)
        return bp_load32(at) * (BP_HASH_FACTOR32 << (32 - 8 * width)) >> (32 - bits);
    return (size_t)(bp_load64(at) * (BP_HASH_FACTOR64 << (64 - 8 * width)) >> (64 - bits));
}

/* How many bytes just before `a` and `b` are equal, up to `limit`. */
BP_INLINE size_t bp_common_length_before(const uint8_t *a, const uint8_t *b, size_t limit) {
    size_t length = 0;
    for (; length + 8 <= limit; length += 8) {
        uint64_t difference = bp_load64(a - length - 8) ^ bp_load64(b - length - 8);
        if (difference)
            return length + 7 - bp_floor_log2(difference) / 8;
    }
    while (length < limit && *(a - length - 1) == *(b - length - 1))
        length++;
    return length;
}
