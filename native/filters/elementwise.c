/* Plain loops over bytes or 64-bit words, whatever the item width, which compilers vectorise. */
#include "native/filters/elementwise.h"

/* A 1 in the lowest bit of each item of a 64-bit word. */
static uint64_t item_ones(size_t width) {
    return UINT64_MAX / (UINT64_MAX >> (64 - 8 * width));
}

static void copy_rest(uint8_t *dst, const uint8_t *src, size_t done, size_t length) {
    memcpy(dst + done, src + done, length - done);
}

void bp_truncate(uint8_t *restrict dst, const uint8_t *restrict src, size_t length, size_t width,
                 unsigned cleared_bits) {
    uint64_t kept = ~(item_ones(width) * ((UINT64_C(1) << cleared_bits) - 1));
    size_t whole = length - length % width, at = 0;
    for (; at + 8 <= whole; at += 8)
        bp_store64(dst + at, bp_load64(src + at) & kept);
    for (; at < whole; at++)
        dst[at] = src[at] & (uint8_t)(kept >> at % 8 * 8);
    copy_rest(dst, src, whole, length);
}

size_t bp_delta_width(size_t typesize) {
    return typesize % 8 == 0 ? 8 : typesize == 2 || typesize == 4 ? typesize : 1;
}

static void xor_bytes(uint8_t *restrict dst, const uint8_t *a, const uint8_t *b, size_t length) {
    for (size_t i = 0; i < length; i++)
        dst[i] = a[i] ^ b[i];
}

void bp_delta_first(uint8_t *dst, const uint8_t *src, size_t length, size_t width) {
    size_t whole = length - length % width;
    if (whole) {
        memcpy(dst, src, width);
        xor_bytes(dst + width, src + width, src, whole - width);
    }
    copy_rest(dst, src, whole, length);
}

void bp_undelta_first(uint8_t *dst, const uint8_t *src, size_t length, size_t width) {
    size_t whole = length - length % width, at = 0;
    uint64_t carry = 0, ones = item_ones(width);
    for (; at + 8 <= whole; at += 8) {
        uint64_t word = bp_load64(src + at);
        for (size_t shift = 8 * width; shift < 64; shift *= 2)
            word ^= word << shift;
        bp_store64(dst + at, word ^ carry);
        carry ^= (word >> (64 - 8 * width)) * ones;
    }
    for (; at < whole; at++)
        dst[at] = src[at] ^ (at >= width ? dst[at - width] : 0);
    copy_rest(dst, src, whole, length);
}

void bp_delta_against(uint8_t *dst, const uint8_t *src, size_t length, size_t width,
                      const uint8_t *reference, size_t reference_length) {
    size_t shared = BP_MIN(length, reference_length) / width * width;
    xor_bytes(dst, src, reference, shared);
    copy_rest(dst, src, shared, length);
}
