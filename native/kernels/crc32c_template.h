/* CRC32C with a CRC instruction. One takes three cycles but a new one can start every cycle, so
 * three lanes of the input run side by side, and a carry-less multiply joins their results.
 *
 * The including file defines crc_byte, crc_word and carryless_multiply. */
#pragma once

#include "native/kernels/checksum_kernels.h"

/* SKIP_n is x^(8n - 33) modulo the CRC polynomial, with its bits reflected. */
#define SKIP_128 0x0D3B6092u
#define SKIP_256 0xB9E02B86u
#define SKIP_640 0x6B749FB2u
#define SKIP_1280 0xDD66CBBBu
#define SKIP_1920 0xF48642E9u
#define SKIP_1360 0x3F70CC6Fu
#define SKIP_2720 0x5AA1F3CFu
#define SKIP_4096 0x82F89C77u

/* A word whose CRC, from state 0, is the state that `crc` reaches after some zero bytes. */
BP_INLINE uint64_t skipped(uint32_t crc, uint32_t skip) {
    return carryless_multiply(crc, skip);
}

BP_INLINE void advance_lanes(uint32_t lanes[3], const uint8_t *data, size_t lane_length) {
    for (size_t lane = 0; lane < 3; lane++)
        lanes[lane] = crc_word(lanes[lane], bp_load64(data + lane * lane_length));
}

BP_INLINE uint32_t crc_of_three_lanes(uint32_t crc, const uint8_t *data, size_t lane_length,
                                      uint32_t skip_one, uint32_t skip_two) {
    uint32_t lanes[3] = {crc, 0, 0};
#pragma GCC unroll 2
    for (size_t i = 0; i < lane_length; i += 8)
        advance_lanes(lanes, data + i, lane_length);
    return crc_word(0, skipped(lanes[0], skip_two) ^ skipped(lanes[1], skip_one)) ^ lanes[2];
}

BP_INLINE uint32_t crc32c_by_lanes(uint32_t previous, const uint8_t *data, size_t length) {
    enum { LONG_LANE = 1360, SHORT_LANE = 128 };
    uint32_t crc = ~previous;
    for (; length >= 3 * LONG_LANE; data += 3 * LONG_LANE, length -= 3 * LONG_LANE)
        crc = crc_of_three_lanes(crc, data, LONG_LANE, SKIP_1360, SKIP_2720);
    for (; length >= 3 * SHORT_LANE; data += 3 * SHORT_LANE, length -= 3 * SHORT_LANE)
        crc = crc_of_three_lanes(crc, data, SHORT_LANE, SKIP_128, SKIP_256);
    for (; length >= 8; data += 8, length -= 8)
        crc = crc_word(crc, bp_load64(data));
    for (size_t i = 0; i < length; i++)
        crc = crc_byte(crc, data[i]);
    return ~crc;
}
