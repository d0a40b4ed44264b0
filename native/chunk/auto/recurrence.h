/* Whole items that come again. Floats that were rounded, or unpacked from small integers, have few
 * distinct values. Their byte planes look like noise, but unfiltered each item is a match. */
#pragma once

#include "native/platform/portable.h"

/* Matches: how many there are, the bytes that they cover, and the bits that they cost. */
typedef struct {
    size_t count, bytes, bits;
} bp_repeats;

/* Adds the matches that start at the items of a window. They may reach back into the `history`
 * bytes before it, which is what a sample of joined windows cannot show. */
void bp_add_recurring_items(bp_repeats *total, const uint8_t *window, size_t length, size_t history,
                            size_t typesize);
