#include "native/kernels/filter_kernels.h"

void bp_shuffle_generic(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    for (size_t p = 0; p < width; p++)
        for (size_t i = 0; i < count; i++)
            dst[p * count + i] = src[i * width + p];
}

void bp_unshuffle_generic(uint8_t *dst, const uint8_t *const *planes, size_t count, size_t width) {
    for (size_t p = 0; p < width; p++)
        for (size_t i = 0; i < count; i++)
            dst[i * width + p] = planes[p][i];
}

void bp_shuffle_delta_generic(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    for (size_t p = 0; p < width; p++)
        for (size_t i = 0; i < count; i++)
            dst[p * count + i] = src[i * width + p] - (i ? src[(i - 1) * width + p] : 0);
}

void bp_unshuffle_delta_generic(uint8_t *dst, const uint8_t *const *planes, size_t count,
                                size_t width) {
    for (size_t p = 0; p < width; p++) {
        uint8_t sum = 0;
        for (size_t i = 0; i < count; i++)
            dst[i * width + p] = sum += planes[p][i];
    }
}

void bp_bitshuffle_generic(uint8_t *dst, const uint8_t *src, size_t count, size_t width) {
    memset(dst, 0, count * width);
    for (size_t bit = 0; bit < 8 * width; bit++)
        for (size_t i = 0; i < count; i++)
            dst[bit * (count / 8) + i / 8] |= (src[i * width + bit / 8] >> bit % 8 & 1) << i % 8;
}

void bp_bitunshuffle_generic(uint8_t *dst, const uint8_t *const *planes, size_t count,
                             size_t width) {
    memset(dst, 0, count * width);
    for (size_t bit = 0; bit < 8 * width; bit++) {
        const uint8_t *row = planes[bit / 8] + bit % 8 * (count / 8);
        for (size_t i = 0; i < count; i++)
            dst[i * width + bit / 8] |= (row[i / 8] >> i % 8 & 1) << bit % 8;
    }
}

void bp_bytedelta_generic(uint8_t *dst, const uint8_t *src, size_t length) {
    bp_shuffle_delta_generic(dst, src, length, 1);
}

void bp_unbytedelta_generic(uint8_t *dst, const uint8_t *src, size_t length) {
    bp_unshuffle_delta_generic(dst, &src, length, 1);
}

bool bp_is_run_generic(const uint8_t *src, size_t length) {
    return memcmp(src, src + 1, length - 1) == 0;
}
