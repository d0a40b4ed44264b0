/* The single-probe match finder: one table slot per hash, holding the latest position. A slot keeps
 * only the low 16 bits, so the table fits the first-level cache and never needs sliding: an entry
 * over 64 KiB old names some nearer position, which fails the comparison like any other miss. */
#pragma once

#include "codecs/common/matching/match.h"

/* Keep it in a local variable, so that constant fields fold into the code. */
typedef struct {
    uint16_t *slots;
    const uint8_t *data;
    unsigned hash_bits;
    unsigned hash_width; /* bytes hashed, 3 to 8 */
} bp_hash_probe;

BP_INLINE size_t bp_probe_memory(unsigned hash_bits) {
    return sizeof(uint16_t) << hash_bits;
}

BP_INLINE bp_hash_probe bp_probe_start(void *memory, const uint8_t *data, unsigned hash_bits,
                                       unsigned hash_width) {
    memset(memory, 0, bp_probe_memory(hash_bits));
    return (bp_hash_probe){memory, data, hash_bits, hash_width};
}

/* Records `position`, which needs bp_hash_reach bytes after it. Returns the distance to the slot's
 * earlier position: 0 to 65535 and at most `position`. The bytes there may differ. */
BP_INLINE size_t bp_probe_insert(const bp_hash_probe *probe, size_t position) {
    uint16_t *slot =
        probe->slots + bp_hash(probe->data + position, probe->hash_width, probe->hash_bits);
    size_t distance = (uint16_t)(position - *slot);
    *slot = (uint16_t)position;
    return distance;
}
