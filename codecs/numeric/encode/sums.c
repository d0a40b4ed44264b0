#include "codecs/numeric/encode/sums.h"

#include "codecs/common/sampling/entropy.h"
#include "codecs/numeric/encode/maps.h"

static void write_addend(bp_encoder *encoder, const bp_column *whole, const void *values,
                         bp_kind kind) {
    bp_write_column(encoder, &(bp_column){values, whole->count, whole->width, kind, whole->shape,
                                          .barred = whole->barred | BP_NO_SUMS | BP_NO_BYTES});
}

void bp_write_near_copies(bp_encoder *encoder, const bp_column *column) {
    const uint64_t sign = (uint64_t)1 << 63;
    size_t count = column->count, mark = encoder->scratch.used;
    unsigned bits = bp_floor_log2(count) + 2;
    uint32_t *latest = bp_take_integers(&encoder->scratch, (size_t)1 << bits);
    uint64_t *firsts = bp_take(&encoder->scratch, 8 * count),
             *rest = bp_take(&encoder->scratch, 8 * count);
    if (encoder->scratch.exhausted)
        return;
    memset(latest, 0, sizeof *latest << bits);
    for (size_t i = 0; i < count; i++) {
        uint64_t magnitude = firsts[i] = bp_load64(column->values + 8 * i) & ~sign;
        uint32_t *slot = &latest[bp_slot_of(magnitude & BP_NEAR_COPY_BITS, bits)];
        firsts[i] = (firsts[*slot] ^ magnitude) & BP_NEAR_COPY_BITS ? magnitude : firsts[*slot];
        rest[i] = magnitude - firsts[i];
        *slot = (uint32_t)i;
    }
    bp_put_value(encoder, BP_METHOD_SUM, 1);
    bp_put_value(encoder, BP_METHOD_SUM, 1);
    write_addend(encoder, column, bp_as_little_endian(firsts, count, 8), BP_FLOAT);
    write_addend(encoder, column, bp_as_little_endian(rest, count, 8), BP_SIGNED);
    for (size_t i = 0; i < count; i++)
        bp_store64(rest + i, bp_load64(column->values + 8 * i) & sign);
    write_addend(encoder, column, rest, BP_UNSIGNED);
    bp_give_back(&encoder->scratch, mark);
}

/* Cuts sorted keys wherever two are more than `gap` apart. Returns their estimated bits. */
static uint64_t cut_at_gaps(bp_clusters *clusters, const uint64_t *keys, size_t count,
                            uint64_t gap) {
    uint32_t sizes[BP_MOST_CLUSTERS];
    uint64_t bits = 2 * count; /* what a code takes beyond the length of each difference */
    clusters->count = 0;
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count && keys[end] - keys[end - 1] <= gap;)
            end++;
        if (clusters->count == BP_MOST_CLUSTERS)
            return UINT64_MAX;
        uint64_t centre = clusters->centres[clusters->count] = keys[(first + end) / 2];
        clusters->starts[clusters->count] =
            first ? keys[first] - (keys[first] - keys[first - 1]) / 2 : 0;
        sizes[clusters->count++] = (uint32_t)(end - first);
        for (size_t i = first; i < end; i++)
            bits += bp_bit_length(bp_zigzag((int64_t)(keys[i] - centre)));
    }
    return bits + bp_entropy_bits(sizes, clusters->count);
}

bool bp_find_clusters(bp_encoder *encoder, bp_clusters *clusters, const bp_column *column,
                      size_t length) {
    enum { LOOKS = 512, SHORTEST = 8 * LOOKS, GAP_STEP = 3 };
    size_t mark = encoder->scratch.used;
    uint64_t *keys =
        column->count < SHORTEST ? NULL : bp_take(&encoder->scratch, 2 * LOOKS * sizeof *keys);
    if (!keys)
        return false;
    for (size_t i = 0; i < LOOKS; i++) {
        uint64_t value = bp_load_value(column->values, bp_sample_position(i, LOOKS, column->count),
                                       column->width);
        keys[i] = bp_key_of_value(value, column->width, column->kind);
    }
    bp_sort_keys(keys, keys + LOOKS, LOOKS);
    uint64_t least_bits = 8 * (uint64_t)length * LOOKS / column->count;
    bp_clusters trial = {.count = SIZE_MAX};
    clusters->count = 0;
    for (unsigned shift = GAP_STEP; shift < 64 && trial.count > 1; shift += GAP_STEP) {
        uint64_t bits = cut_at_gaps(&trial, keys, LOOKS, (uint64_t)1 << shift);
        if (bits < least_bits) {
            least_bits = bits;
            *clusters = trial;
        }
    }
    bp_give_back(&encoder->scratch, mark);
    return clusters->count > 1;
}

void bp_write_clusters(bp_encoder *encoder, const bp_column *column, const bp_clusters *clusters) {
    size_t count = column->count, width = column->width, mark = encoder->scratch.used;
    uint8_t *centres = bp_take(&encoder->scratch, count * width),
            *rest = bp_take(&encoder->scratch, count * width);
    if (encoder->scratch.exhausted)
        return;
    for (size_t i = 0; i < count; i++) {
        uint64_t value = bp_load_value(column->values, i, width),
                 key = bp_key_of_value(value, width, column->kind);
        size_t found = 0;
        for (size_t left = clusters->count; left > 1; left -= left / 2)
            found += clusters->starts[found + left / 2] <= key ? left / 2 : 0;
        uint64_t centre = bp_value_of_key(clusters->centres[found], width, column->kind);
        bp_store_value(centres, i, width, centre);
        bp_store_value(rest, i, width, value - centre);
    }
    bp_put_value(encoder, BP_METHOD_SUM, 1);
    write_addend(encoder, column, centres, column->kind);
    write_addend(encoder, column, rest, BP_SIGNED);
    bp_give_back(&encoder->scratch, mark);
}
