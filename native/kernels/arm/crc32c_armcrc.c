/* CRC32C in three interleaved lanes; see crc32c_template.h. */
#include <arm_acle.h>

#include "native/platform/portable.h"

BP_INLINE uint32_t crc_byte(uint32_t crc, uint8_t byte) {
    return __crc32cb(crc, byte);
}

BP_INLINE uint32_t crc_word(uint32_t crc, uint64_t word) {
    return __crc32cd(crc, word);
}

/* PMULL is optional on ARM. With a constant factor this is one instruction for each set bit. */
BP_INLINE uint64_t carryless_multiply(uint32_t value, uint32_t factor) {
    uint64_t product = 0;
#pragma GCC unroll 32
    for (unsigned bit = 0; bit < 32; bit++)
        if (factor >> bit & 1)
            product ^= (uint64_t)value << bit;
    return product;
}

#include "native/kernels/crc32c_template.h"

uint32_t bp_crc32c_armcrc(uint32_t previous, const uint8_t *data, size_t length) {
    return crc32c_by_lanes(previous, data, length);
}
