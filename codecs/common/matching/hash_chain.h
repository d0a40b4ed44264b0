/* The hash-chain match finder: each position links to the previous one with its hash. A candidate
 * is first tested on the four bytes that would make it longer than the best so far, which rejects
 * most with one load. Windows of up to 32 KiB use 16-bit entries, which halves the cache needed,
 * and slide them with a vector kernel. */
#pragma once

#include "codecs/common/matching/match.h"

typedef struct {
    unsigned hash_bits;    /* 4 or more */
    unsigned window_bits;  /* 4 or more; the links take 1 << window_bits entries */
    unsigned min_match;    /* bytes hashed, 3 to 8; no shorter match is returned */
    uint32_t max_distance; /* the format's limit; the window less one is a limit too */
} bp_chain_shape;

/* Keep it in a local variable, so that a constant shape folds into the code. */
typedef struct {
    bp_chain_shape shape;
    void *entries; /* the heads, then the links; an entry is position + bias, or 0 for none */
    const uint8_t *data;
    size_t length;
    size_t next; /* the first position not yet recorded; raise it to leave positions out */
    size_t bias;
} bp_hash_chain;

enum { BP_CHAIN_SLIDE = 1 << 15 };

BP_INLINE bool bp_chain_is_narrow(bp_chain_shape shape) {
    return shape.window_bits <= 15;
}

BP_INLINE size_t bp_chain_entry_size(bp_chain_shape shape) {
    return bp_chain_is_narrow(shape) ? 2 : 4;
}

BP_INLINE size_t bp_chain_memory(bp_chain_shape shape) {
    return (((size_t)1 << shape.hash_bits) + ((size_t)1 << shape.window_bits)) *
           bp_chain_entry_size(shape);
}

BP_INLINE bp_hash_chain bp_chain_start(void *memory, const uint8_t *data, size_t length,
                                       bp_chain_shape shape) {
    /* A link is always written before it is followed. */
    memset(memory, 0, bp_chain_entry_size(shape) << shape.hash_bits);
    shape.max_distance = BP_MIN(shape.max_distance, (1u << shape.window_bits) - 1);
    return (bp_hash_chain){shape, memory, data, length, 0, 1};
}

BP_INLINE size_t bp_chain_get(const bp_hash_chain *chain, size_t index) {
    return bp_chain_is_narrow(chain->shape) ? ((const uint16_t *)chain->entries)[index]
                                            : ((const uint32_t *)chain->entries)[index];
}

BP_INLINE void bp_chain_set(const bp_hash_chain *chain, size_t index, size_t entry) {
    if (bp_chain_is_narrow(chain->shape))
        ((uint16_t *)chain->entries)[index] = (uint16_t)entry;
    else
        ((uint32_t *)chain->entries)[index] = (uint32_t)entry;
}

BP_INLINE size_t bp_chain_link_index(const bp_hash_chain *chain, size_t entry) {
    return ((size_t)1 << chain->shape.hash_bits) +
           (entry & (((size_t)1 << chain->shape.window_bits) - 1));
}

/* Records one position, which needs bp_hash_reach bytes after it. Returns the entry before it. */
BP_INLINE size_t bp_chain_insert(bp_hash_chain *chain, size_t position) {
    bp_chain_shape shape = chain->shape;
    while (bp_chain_is_narrow(shape) && BP_UNLIKELY(position + chain->bias > UINT16_MAX)) {
        bp_cpu.match.slide_hash(chain->entries, bp_chain_memory(shape) / 2, BP_CHAIN_SLIDE);
        chain->bias -= BP_CHAIN_SLIDE;
    }
    size_t head = bp_hash(chain->data + position, shape.min_match, shape.hash_bits);
    size_t entry = position + chain->bias, earlier = bp_chain_get(chain, head);
    bp_chain_set(chain, bp_chain_link_index(chain, entry), earlier);
    bp_chain_set(chain, head, entry);
    return earlier;
}

typedef struct {
    size_t max_length;  /* at most the bytes left after the position */
    size_t longer_than; /* only a longer match counts; 0 for any */
    size_t nice_length; /* a match this long ends the search */
    unsigned depth;     /* candidates to try */
} bp_chain_search;

/* Records all positions from chain->next to `position`, which must not be below it. Then writes
 * matches of growing length and distance to `found`, and returns their count. Once `capacity` is
 * reached, a longer match replaces the last. */
BP_INLINE size_t bp_chain_find_all(bp_hash_chain *chain, size_t position, bp_chain_search search,
                                   bp_match *found, size_t capacity) {
    if (BP_UNLIKELY(position + bp_hash_reach(chain->shape.min_match) > chain->length))
        return 0;
    for (size_t skipped = chain->next; skipped < position; skipped++)
        bp_chain_insert(chain, skipped);
    chain->next = position + 1;
    size_t candidate = bp_chain_insert(chain, position), entry = position + chain->bias;
    size_t oldest = entry > chain->shape.max_distance ? entry - chain->shape.max_distance : 1;
    size_t best = BP_MAX(search.longer_than, chain->shape.min_match - 1), count = 0;
    if (best >= search.max_length)
        return 0;

    const uint8_t *here = chain->data + position;
    size_t enough = BP_MIN(search.nice_length, search.max_length);
    size_t tested_at = best < 3 ? 0 : best - 3;
    uint32_t tested_bits = best < 3 ? 0xFFFFFF : UINT32_MAX;
    for (unsigned depth = search.depth; depth && candidate >= oldest; depth--) {
        const uint8_t *there = here - (entry - candidate);
        candidate = bp_chain_get(chain, bp_chain_link_index(chain, candidate));
        if ((bp_load32(there + tested_at) ^ bp_load32(here + tested_at)) & tested_bits)
            continue;
        size_t length = bp_common_length(here, there, search.max_length);
        if (length <= best)
            continue;
        count += count < capacity;
        found[count - 1] = (bp_match){(uint32_t)length, (uint32_t)(here - there)};
        if (length >= enough)
            break;
        best = length;
        tested_at = best - 3;
        tested_bits = UINT32_MAX;
    }
    return count;
}

/* The same for the longest match alone. */
BP_INLINE bp_match bp_chain_find(bp_hash_chain *chain, size_t position, bp_chain_search search) {
    bp_match longest = {0, 0};
    bp_chain_find_all(chain, position, search, &longest, 1);
    return longest;
}
