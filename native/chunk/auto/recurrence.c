#include "native/chunk/auto/recurrence.h"

#include "codecs/common/matching/match.h"

enum {
    KEY_BYTES = 8,
    SLOT_BITS = 13,
    /* A glance at the nearest items decides whether the longer look is worth its time. */
    GLANCED_ITEMS = 256,
    SEARCHED_ITEMS = 4096,
    LEAST_GLANCED_SHARE = 32, /* one byte in this many is matched */
    MOST_ITEMS = UINT16_MAX - SEARCHED_ITEMS,
    /* A match costs these bits and the logarithm of its length. A new distance adds its own. */
    MATCH_BITS = 4,
};

static bp_repeats parse_items(const uint8_t *window, size_t length, size_t earlier_items,
                              size_t typesize) {
    uint16_t slots[1 << SLOT_BITS] = {0}; /* the number of the latest item with each hash */
    const uint8_t *first = window - earlier_items * typesize, *end = window + length;
    for (size_t item = 0; item < earlier_items; item++)
        slots[bp_hash(first + item * typesize, KEY_BYTES, SLOT_BITS)] = (uint16_t)item;

    bp_repeats found = {0};
    size_t stop = earlier_items + (length - KEY_BYTES) / typesize + 1, last_distance = 0;
    for (size_t item = earlier_items; item < stop;) {
        const uint8_t *here = first + item * typesize;
        uint16_t *slot = &slots[bp_hash(here, KEY_BYTES, SLOT_BITS)];
        size_t distance = (item - *slot) * typesize;
        *slot = (uint16_t)item;
        if (last_distance && bp_load64(here) == bp_load64(here - last_distance))
            distance = last_distance;
        if (!distance || bp_load64(here) != bp_load64(here - distance)) {
            item++;
            continue;
        }
        size_t matched = bp_common_length(here, here - distance, (size_t)(end - here));
        size_t items = bp_ceil_div(matched, typesize);
        found.count++;
        found.bytes += matched;
        found.bits += MATCH_BITS + bp_floor_log2(items) +
                      (distance == last_distance ? 0 : bp_floor_log2(distance));
        last_distance = distance;
        item += items;
    }
    return found;
}

void bp_add_recurring_items(bp_repeats *total, const uint8_t *window, size_t length, size_t history,
                            size_t typesize) {
    if (length < KEY_BYTES || length / typesize > MOST_ITEMS)
        return;
    size_t earlier = history / typesize;
    bp_repeats found = parse_items(window, length, BP_MIN(earlier, GLANCED_ITEMS), typesize);
    if (found.bytes > length / LEAST_GLANCED_SHARE && earlier > GLANCED_ITEMS)
        found = parse_items(window, length, BP_MIN(earlier, SEARCHED_ITEMS), typesize);
    total->count += found.count;
    total->bytes += found.bytes;
    total->bits += found.bits;
}
