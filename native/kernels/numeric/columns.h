/* Between items and columns. Two to four channels that fill the item are a pattern that compilers
 * turn into shuffles; anything else is copied a value at a time, in tiles that stay in cache. */
#pragma once

#include "native/kernels/numeric_kernels.h"

BP_INLINE void move_channels(uint8_t *restrict dst, const uint8_t *restrict src, size_t count,
                             bool gathers, size_t channels, size_t width) {
    for (size_t i = 0; i < count; i++)
        for (size_t c = 0; c < channels; c++) {
            size_t in_items = i * channels + c, in_column = c * count + i;
            bp_store_value(dst, gathers ? in_column : in_items, width,
                           bp_load_value(src, gathers ? in_items : in_column, width));
        }
}

BP_INLINE void move_values(uint8_t *restrict dst, const uint8_t *restrict src, size_t count,
                           size_t channels, size_t stride, bool gathers, size_t width) {
    enum { TILE = 256 };
    size_t packed_channels = width < 8 && stride == channels * width ? channels : 0;
    if (packed_channels == 2)
        move_channels(dst, src, count, gathers, 2, width);
    else if (packed_channels == 3)
        move_channels(dst, src, count, gathers, 3, width);
    else if (packed_channels == 4)
        move_channels(dst, src, count, gathers, 4, width);
    else
        for (size_t first = 0; first < count; first += TILE)
            for (size_t c = 0; c < channels; c++) {
                size_t in_items = first * stride + c * width;
                size_t in_column = (c * count + first) * width;
                uint8_t *to = dst + (gathers ? in_column : in_items);
                const uint8_t *from = src + (gathers ? in_items : in_column);
#pragma GCC unroll 4
                for (size_t left = BP_MIN(count - first, TILE), i = 0; i < left; i++)
                    memcpy(to + i * (gathers ? width : stride),
                           from + i * (gathers ? stride : width), width);
            }
}

static void gather(uint8_t *column, const uint8_t *items, size_t count, size_t width,
                   size_t channels, size_t stride) {
    BP_WITH_VALUE_WIDTH(width, move_values, column, items, count, channels, stride, true);
}

static void scatter(uint8_t *items, const uint8_t *column, size_t count, size_t width,
                    size_t channels, size_t stride) {
    BP_WITH_VALUE_WIDTH(width, move_values, items, column, count, channels, stride, false);
}
