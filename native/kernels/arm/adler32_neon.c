/* Adler-32; see adler32_template.h. */
#include <arm_neon.h>

#include "native/kernels/checksum_kernels.h"

enum { STEP = 32 };

BP_INLINE bp_adler_sums sum_steps(const uint8_t *data, size_t length) {
    uint8_t weight_bytes[STEP];
    for (int i = 0; i < STEP; i++)
        weight_bytes[i] = (uint8_t)(STEP - i);
    uint8x16_t early_weights = vld1q_u8(weight_bytes), late_weights = vld1q_u8(weight_bytes + 16);
    uint32x4_t plain = vdupq_n_u32(0), earlier = plain, weighted = plain;
    for (const uint8_t *end = data + length; data < end; data += STEP) {
        uint8x16_t first = vld1q_u8(data), second = vld1q_u8(data + 16);
        earlier = vaddq_u32(earlier, plain);
        plain = vpadalq_u16(plain, vpadalq_u8(vpaddlq_u8(first), second));
        uint16x8_t products = vmull_u8(vget_low_u8(first), vget_low_u8(early_weights));
        products = vmlal_high_u8(products, first, early_weights);
        products = vmlal_u8(products, vget_low_u8(second), vget_low_u8(late_weights));
        weighted = vpadalq_u16(weighted, vmlal_high_u8(products, second, late_weights));
    }
    return (bp_adler_sums){vaddvq_u32(plain), vaddvq_u32(earlier), vaddvq_u32(weighted)};
}

#include "native/kernels/adler32_template.h"

uint32_t bp_adler32_neon(uint32_t previous, const uint8_t *data, size_t length) {
    return adler32_by_steps(previous, data, length);
}
