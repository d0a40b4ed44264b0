/* A hash table holds every n-th item, and is looked up at n items in a row, here and there. That
 * meets every repeat of more than n items, however far back it reaches, for little work.
 *
 * Only the middle byte plane is compared. Values that come again may differ in their last bits or
 * in their sign, and their other planes are still matches. */
#include "native/chunk/auto/far_repeats.h"

enum {
    KEY_ITEMS = 8,
    REPEAT_ITEMS = 32, /* fewer come again by chance in planes of small values */
    SLOT_BITS = 12,
    RECORD_SPACING = 512, /* in bytes, roughly */
    PLACES = 16,
    ENOUGH_PLACES = PLACES / 4,
};

BP_INLINE uint64_t key_at(const uint8_t *plane, size_t typesize) {
    if (typesize == 1)
        return bp_load64(plane);
    uint64_t key = 0;
    for (size_t i = 0; i < KEY_ITEMS; i++)
        key |= (uint64_t)plane[i * typesize] << 8 * i;
    return key;
}

BP_INLINE size_t slot_of(uint64_t key) {
    return (size_t)(key * 0x9E3779B185EBCA87u >> (64 - SLOT_BITS));
}

static bool is_repeat(const uint8_t *plane, const uint8_t *earlier, size_t typesize) {
    for (size_t i = 0; i < REPEAT_ITEMS; i++)
        if (plane[i * typesize] != earlier[i * typesize])
            return false;
    return true;
}

bool bp_repeats_cross_blocks(const uint8_t *blocks, size_t blocksize, size_t typesize) {
    size_t spacing = bp_round_up(RECORD_SPACING, typesize);
    size_t stretch = blocksize / PLACES / typesize * typesize;
    if (stretch < spacing + REPEAT_ITEMS * typesize || 2 * blocksize / spacing > UINT16_MAX)
        return false;
    const uint8_t *plane = blocks + (typesize - 1) / 2;
    uint16_t slots[1 << SLOT_BITS] = {0}; /* the number of the latest record with each hash */
    size_t record = 0, crossing_places = 0;
    for (size_t place = 0; place < PLACES; place++) {
        size_t first = blocksize + place * stretch;
        for (; record * spacing < first; record++)
            slots[slot_of(key_at(plane + record * spacing, typesize))] = (uint16_t)record;
        bool in_first_block = false, in_own_block = false;
        for (size_t at = first; at < first + spacing && !in_own_block; at += typesize) {
            size_t earlier = slots[slot_of(key_at(plane + at, typesize))] * spacing;
            if (is_repeat(plane + at, plane + earlier, typesize)) {
                in_first_block |= earlier < blocksize;
                in_own_block |= earlier >= blocksize;
            }
        }
        crossing_places += in_first_block && !in_own_block;
    }
    return crossing_places >= ENOUGH_PLACES;
}
