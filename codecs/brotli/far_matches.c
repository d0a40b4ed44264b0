/* Finds long repeats at any distance, in very little time. One position in 256 is recorded, and
 * each stretch of the input looks up 256 positions in a row, so one of them meets the record of any
 * repeat that covers the stretch. This lets the other match finders keep to cache-sized windows. */
#include "codecs/brotli/encoder.h"

enum {
    SPACING = 1 << BR_FAR_SPACING_BITS,
    HASHED = 32,      /* bytes */
    SHORTEST = 256,   /* a repeat must be this long, to stand for its stretch */
    NEAREST = 1 << 15 /* nearer repeats are within the reach of every finder */
};

static uint32_t *slot_of(const br_encoder *encoder, size_t position) {
    const uint64_t golden_ratio = 0x9E3779B185EBCA87u;
    uint64_t hash = 0;
    for (size_t i = 0; i < HASHED; i += 8)
        hash = (hash + bp_load64(encoder->data + position + i)) * golden_ratio;
    return encoder->far_table + (hash >> (64 - encoder->far_bits));
}

static uint32_t look_up_stretch(const br_encoder *encoder, size_t first) {
    for (size_t position = first; position < first + SPACING && position + SHORTEST <= encoder->end;
         position++) {
        size_t earlier = *slot_of(encoder, position), distance = position - earlier;
        if (earlier && distance >= NEAREST && distance <= encoder->window &&
            bp_common_length(encoder->data + position, encoder->data + earlier, SHORTEST) ==
                SHORTEST)
            return (uint32_t)distance;
    }
    return 0;
}

bool br_find_far_distances(br_encoder *encoder) {
    uint32_t *distances = encoder->far_distances;
    bool found = false;
    if (!encoder->start)
        memset(encoder->far_table, 0, sizeof(uint32_t) << encoder->far_bits);
    for (size_t first = encoder->start; first < encoder->end;
         first += BR_FAR_STRETCH, distances++) {
        *distances = first >= NEAREST ? look_up_stretch(encoder, first) : 0;
        found |= *distances != 0;
        /* The repeat may have begun in the stretch before. */
        if (first > encoder->start && !distances[-1])
            distances[-1] = *distances;
        size_t end = BP_MIN(first + BR_FAR_STRETCH, encoder->end);
        for (size_t position = first; position + HASHED <= end; position += SPACING)
            *slot_of(encoder, position) = (uint32_t)position;
    }
    return found;
}
