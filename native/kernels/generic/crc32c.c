#include "native/kernels/checksum_kernels.h"

uint32_t bp_crc32c_generic(uint32_t previous, const uint8_t *data, size_t length) {
    uint32_t crc = ~previous;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82F63B78u : 0);
    }
    return ~crc;
}
