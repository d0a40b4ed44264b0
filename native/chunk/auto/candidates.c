#include "native/chunk/auto/candidates.h"

enum { SMALL_HANDICAP = 3, LARGE_HANDICAP = 8 };

/* Two filters in the last slots. Single bytes need no shuffle. */
static bp_candidate candidate(size_t typesize, uint8_t first, uint8_t second, unsigned handicap) {
    bp_candidate made = {.typesize = (uint32_t)typesize, .handicap = handicap};
    const uint8_t ids[] = {first, second};
    for (size_t i = 0; i < BP_COUNT(ids); i++) {
        size_t slot = BP_FILTER_SLOTS - BP_COUNT(ids) + i;
        made.filters.ids[slot] = ids[i] == BP_SHUFFLE && typesize == 1 ? BP_NO_FILTER : ids[i];
        made.filters.meta[slot] = ids[i] == BP_BYTEDELTA ? (uint8_t)typesize : 0;
    }
    return made;
}

size_t bp_list_candidates(bp_candidate list[BP_MOST_CANDIDATES], const bp_settings *given,
                          const bp_auto_level *level, bp_sample sample) {
    size_t typesize = given->typesize, count = 0;
    if (!given->choose_filters) {
        list[count++] = (bp_candidate){.filters = given->filters, .typesize = given->typesize};
        return count;
    }
    list[count++] = candidate(typesize, BP_NO_FILTER, BP_SHUFFLE, 0);
    if (typesize > 1)
        list[count++] = candidate(typesize, BP_NO_FILTER, BP_NO_FILTER, LARGE_HANDICAP);

    /* Interleaved channels, as in RGB or XYZ, get planes of their own by counting as one item. */
    size_t channels = given->blosc1 ? 1 : bp_count_channels(sample, typesize);
    size_t width = given->choose_typesize ? channels * typesize : typesize;

    /* Bit planes are how LZ4 gets at small values. A prefix code has that already, except that it
     * spends a whole bit on each byte of flags and masks, and cannot tell channels apart. */
    if (level->lz4_clevel || level->trial_share || typesize == 1 || given->blosc1 ||
        (channels > 1 && width == typesize))
        list[count++] = candidate(typesize, BP_NO_FILTER, BP_BITSHUFFLE, SMALL_HANDICAP);
    if (given->blosc1)
        return count;

    list[count++] = candidate(width, BP_SHUFFLE, BP_BYTEDELTA, SMALL_HANDICAP);
    if (width == typesize)
        return count;
    list[count++] = candidate(width, BP_NO_FILTER, BP_SHUFFLE, SMALL_HANDICAP);
    if (typesize == 1) {
        /* The colours of a pixel move together, so each is taken from the one before. */
        bp_candidate *colours = &list[count++];
        *colours = candidate(width, BP_BYTEDELTA, BP_SHUFFLE, LARGE_HANDICAP);
        colours->filters.meta[BP_FILTER_SLOTS - 2] = 1;
    }
    return count;
}
