#include "native/kernels/match_kernels.h"

size_t bp_match_length_generic(const uint8_t *a, const uint8_t *b, size_t limit) {
    size_t length = 0;
    for (; length + 8 <= limit; length += 8) {
        uint64_t difference = bp_load64(a + length) ^ bp_load64(b + length);
        if (difference)
            return length + bp_lowest_bit(difference) / 8;
    }
    while (length < limit && a[length] == b[length])
        length++;
    return length;
}
