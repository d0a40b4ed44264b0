/* Adler-32 on vectors. Over a stretch short enough not to overflow, each lane keeps the sum of its
 * bytes, the sum of those sums, and its bytes weighted by their place in a step; one reduction at
 * the end turns those into the two halves of the checksum.
 *
 * The including file defines STEP, the bytes of one step, and sum_steps. */
#pragma once

#include "native/kernels/checksum_kernels.h"

BP_INLINE uint32_t adler32_by_steps(uint32_t previous, const uint8_t *data, size_t length) {
    uint64_t low = previous & 0xFFFF, high = previous >> 16;
    while (length >= STEP) {
        size_t stretch = BP_MIN(length, BP_ADLER_STRETCH) / STEP * STEP;
        bp_adler_sums sums = sum_steps(data, stretch);
        high = (high + low * stretch + (uint64_t)sums.earlier * STEP + sums.weighted) %
               BP_ADLER_MODULUS;
        low = (low + sums.plain) % BP_ADLER_MODULUS;
        data += stretch;
        length -= stretch;
    }
    return bp_adler32_generic((uint32_t)(high << 16 | low), data, length);
}
