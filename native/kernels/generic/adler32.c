/* Adler-32 in 16 columns of plain sums, which a compiler can keep in vectors. */
#include "native/kernels/checksum_kernels.h"

enum { COLUMNS = 16, ROWS = 22 /* as many as 16-bit sums of sums allow */ };

uint32_t bp_adler32_generic(uint32_t previous, const uint8_t *data, size_t length) {
    uint32_t low = previous & 0xFFFF, high = previous >> 16;
    for (; length >= ROWS * COLUMNS; length -= ROWS * COLUMNS) {
        uint16_t plain[COLUMNS] = {0}, earlier[COLUMNS] = {0};
        for (size_t row = 0; row < ROWS; row++, data += COLUMNS) {
#pragma GCC unroll 1
            for (size_t column = 0; column < COLUMNS; column++) {
                earlier[column] += plain[column];
                plain[column] += data[column];
            }
        }
        high += low * ROWS * COLUMNS;
        for (uint32_t column = 0; column < COLUMNS; column++) {
            low += plain[column];
            high += earlier[column] * COLUMNS + plain[column] * (COLUMNS - column);
        }
        low %= BP_ADLER_MODULUS;
        high %= BP_ADLER_MODULUS;
    }
    for (size_t i = 0; i < length; i++) {
        low += data[i];
        high += low;
    }
    return high % BP_ADLER_MODULUS << 16 | low % BP_ADLER_MODULUS;
}
