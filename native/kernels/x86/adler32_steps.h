/* The x86 steps of adler32_template.h, two vectors each. The including file defines `vector`, and
 * OP and WHOLE to name its intrinsics. */
#pragma once

#include "native/kernels/checksum_kernels.h"

enum { STEP = 2 * sizeof(vector) };

BP_INLINE uint32_t sum_lanes(vector lanes) {
    uint32_t values[sizeof lanes / 4], sum = 0;
    memcpy(values, &lanes, sizeof lanes);
    for (size_t i = 0; i < BP_COUNT(values); i++)
        sum += values[i];
    return sum;
}

BP_INLINE bp_adler_sums sum_steps(const uint8_t *data, size_t length) {
    /* Weights around zero fit a signed byte, and keep sums of four products within 16 bits. */
    int8_t weight_bytes[STEP];
    for (int i = 0; i < STEP; i++)
        weight_bytes[i] = (int8_t)(STEP / 2 - i);
    vector weights[2], zero = WHOLE(setzero)(), plain = zero, earlier = zero, weighted = zero;
    memcpy(weights, weight_bytes, STEP);
    for (const uint8_t *end = data + length; data < end; data += STEP) {
        vector first = WHOLE(loadu)((const vector *)data),
               second = WHOLE(loadu)((const vector *)data + 1);
        earlier = OP(add_epi32)(earlier, plain);
        plain = OP(add_epi32)(plain,
                              OP(add_epi32)(OP(sad_epu8)(first, zero), OP(sad_epu8)(second, zero)));
#ifdef DOT_PRODUCT
        vector products = DOT_PRODUCT(DOT_PRODUCT(zero, first, weights[0]), second, weights[1]);
#else
        vector products = OP(madd_epi16)(OP(add_epi16)(OP(maddubs_epi16)(first, weights[0]),
                                                       OP(maddubs_epi16)(second, weights[1])),
                                         OP(set1_epi16)(1));
#endif
        weighted = OP(add_epi32)(weighted, products);
    }
    uint32_t sum = sum_lanes(plain);
    return (bp_adler_sums){sum, sum_lanes(earlier), sum_lanes(weighted) + sum * (STEP / 2)};
}

#include "native/kernels/adler32_template.h"
