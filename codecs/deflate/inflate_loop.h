/* The fast loop of the decoder.
 *
 * Where codes are short, one lookup gives a group: a few literals, and the length of a match if one
 * follows them. Where they are long, it gives a single symbol. Either way the lookups
 * form a chain, each waiting for the one before, so everything else is kept out of that chain. A
 * refill leaves 64 true bits in the word, though it counts only 56 of them. That is enough for the
 * next lookup to start before the refill that follows it, and before the copy of a match. */
#pragma once

#include "codecs/deflate/inflate.h"

enum { ENTRY_CODE_LENGTH = 8, ENTRY_VALUE = 16 }; /* see huffman_table.h */
enum {
    LITERAL_TURNS = 3, /* after a refill; they leave bits for a length and a distance lookup */
    VECTOR = 32,
    SHORT_RUN = 3 * VECTOR, /* filled with no branch, in a block whose matches are all runs */
    INPUT_MARGIN = 16,      /* a turn may refill twice */
    OUTPUT_MARGIN = DEFLATE_MAX_MATCH + 2 * VECTOR
};

typedef struct {
    uint64_t bits;
    uint32_t count; /* only its low six bits matter, so whole entries can be subtracted */
    const uint8_t *in, *in_limit;
    uint8_t *out, *out_start, *out_limit;
    const inflate_tables *tables;
    unsigned table_bits;  /* that index the groups, or the symbols where there are no groups */
    bp_mixed_group group; /* the one that `bits` begins with */
} cursor;

BP_INLINE bool has_room(const cursor *at) {
    return BP_LIKELY(at->in <= at->in_limit && at->out <= at->out_limit);
}

BP_INLINE void refill(cursor *at) {
    at->bits |= bp_load64(at->in) << (at->count & 63);
    uint32_t added = ~at->count & BP_REFILLED_BITS;
    at->in += added / 8;
    at->count |= BP_REFILLED_BITS;
}

/* Takes the bits that the lowest byte of an entry or a group counts. */
BP_INLINE void drop(cursor *at, uint32_t entry) {
    at->bits >>= entry & 63;
    at->count -= entry;
}

BP_INLINE void look_up_group(cursor *at) {
    at->group = at->tables->groups.mixed[bp_low_bits(at->bits, at->table_bits)];
}

/* The bits from `shift` on, with others above them. BMI2 rotates without copying first. */
#if defined(__BMI2__)
#define FIELD(word, shift)                                                                         \
    __extension__({                                                                                \
        __typeof__(+word) rotated;                                                                 \
        __asm__("rorx %2, %1, %0" : "=r"(rotated) : "r"(word), "i"(shift));                        \
        rotated;                                                                                   \
    })
#else
#define FIELD(word, shift) ((word) >> (shift))
#endif

BP_INLINE bool has_match(bp_mixed_group group) {
    return group & 0xFF << BP_MIXED_EXTRA_START;
}

/* Returns the end of the group's literals. */
BP_INLINE uint8_t *put_literals(const cursor *at) {
    bp_store32(at->out, (uint32_t)FIELD(at->group, BP_MIXED_LITERALS));
    return at->out + (uint8_t)(at->group >> BP_MIXED_COUNT);
}

/* Group and symbol entries both have the bits to drop in their lowest byte. */
BP_INLINE size_t extra_bits(uint64_t bits, uint32_t entry, uint32_t start) {
#if defined(__BMI2__)
    return _bzhi_u64(bits, entry) >> (start & 63);
#else
    return bp_low_bits(bits, entry & 63) >> (start & 63);
#endif
}

BP_INLINE size_t match_length(const cursor *at) {
    uint32_t group = (uint32_t)at->group;
    size_t length = BP_SHORTEST_MATCH + (size_t)(group >> BP_MIXED_LENGTH) +
                    extra_bits(at->bits, group, FIELD(group, BP_MIXED_EXTRA_START));
    __asm__("" : "+r"(length)); /* or the compiler keeps the partial sums in registers too */
    return length;
}

/* Makes a group of a code that is too long for their table. False if it ends the loop. */
BP_INLINE bool make_group(cursor *at, const bp_channel_code *code) {
    uint32_t entry = bp_entry_for(code->symbols, code->symbol_root_bits, at->bits);
    uint64_t value = bp_entry_value(entry);
    at->group = bp_entry_bits(entry);
    if (entry & BP_ENTRY_MATCH)
        at->group |= bp_entry_code_length(entry) << BP_MIXED_EXTRA_START |
                     (value - BP_SHORTEST_MATCH) << BP_MIXED_LENGTH;
    else
        at->group |= 1 << BP_MIXED_COUNT | value << BP_MIXED_LITERALS;
    return !(entry & BP_ENTRY_STOP);
}

/* Writes `least` bytes if that is enough, and otherwise as many as the longest match needs. */
BP_INLINE void repeat_last_byte(uint8_t *to, size_t length, size_t least) {
#if defined(__AVX2__)
    __m256i fill = _mm256_set1_epi8((char)to[-1]);
#else
    uint8_t fill[VECTOR];
    memset(fill, to[-1], sizeof fill);
#endif
    for (size_t i = 0; i < least; i += VECTOR)
        memcpy(to + i, &fill, VECTOR);
    if (length > least)
        for (size_t i = least; i < DEFLATE_MAX_MATCH; i += VECTOR)
            memcpy(to + i, &fill, VECTOR);
}

/* Most matches are short, and take no branch on their length. */
BP_INLINE void copy_match(uint8_t *to, size_t distance, size_t length) {
    if (BP_LIKELY(distance >= length)) {
        bp_copy32(to, to - distance);
        if (BP_UNLIKELY(length > VECTOR))
            bp_copy_wide(to + VECTOR, to + VECTOR - distance, length - VECTOR);
    } else if (distance == 1) {
        repeat_last_byte(to, length, 2 * VECTOR);
    } else {
        bp_copy_match_wide(to, distance, length);
    }
}

/* For a block whose matches are runs, with a distance code of one 0 bit. Every turn fills as if it
 * had a run, so there is no branch on which kind of group it has. Stops at any other distance. */
BP_INLINE void decode_runs(cursor *at, const bp_channel_code *code) {
    do {
        refill(at);
        if (BP_UNLIKELY(!at->group) && !make_group(at, code))
            return;
        uint64_t is_run = has_match(at->group), rest = at->bits >> (at->group & 63);
        if (BP_UNLIKELY(rest & is_run))
            return;
        uint8_t *to = put_literals(at);
        size_t length = match_length(at) & -is_run;
        at->bits = rest >> is_run;
        at->count -= (uint32_t)(at->group + is_run);
        look_up_group(at);
        repeat_last_byte(to, length, SHORT_RUN);
        at->out = to + length;
    } while (has_room(at));
}

BP_INLINE void take_literal_group(cursor *at) {
    at->out = put_literals(at);
    drop(at, (uint32_t)at->group);
    look_up_group(at);
}

/* Takes groups up to the next one with a match. False if the fast loop ends before that. */
BP_INLINE bool take_literals(cursor *at, const bp_channel_code *code) {
    do {
        if (BP_UNLIKELY(!at->group)) {
            if (!make_group(at, code))
                return false;
            if (has_match(at->group))
                return true;
        }
        take_literal_group(at);
        refill(at);
        /* An empty group takes no bits, so it waits here until the loop comes round. */
#pragma GCC unroll 4
        for (int turn = 0; turn < LITERAL_TURNS; turn++) {
            if (has_match(at->group))
                return true;
            take_literal_group(at);
        }
        if (has_match(at->group))
            return true;
    } while (has_room(at));
    return false;
}

/* In 64 bits, so that a low address cannot wrap round. */
BP_INLINE bool starts_before(const uint8_t *to, size_t distance, const uint8_t *start) {
    return (int64_t)((uint64_t)(uintptr_t)to - distance) < (int64_t)(uintptr_t)start;
}

/* Reads the distance that follows a length, and moves past it. False if it is invalid. */
BP_INLINE bool take_distance(cursor *at, const uint8_t *to, size_t *distance) {
    const uint32_t *distances = at->tables->distances;
    uint32_t entry = distances[bp_low_bits(at->bits, DEFLATE_DISTANCE_ROOT_BITS)];
    refill(at);
    if (BP_UNLIKELY(entry & (BP_ENTRY_LINK | BP_ENTRY_STOP))) {
        entry = bp_entry_for(distances, DEFLATE_DISTANCE_ROOT_BITS, at->bits);
        if (entry & BP_ENTRY_STOP)
            return false;
    }
    *distance =
        bp_entry_value(entry) + extra_bits(at->bits, entry, FIELD(entry, ENTRY_CODE_LENGTH));
    drop(at, entry);
    return BP_LIKELY(!starts_before(to, *distance, at->out_start));
}

/* False if it meets an invalid match. */
BP_INLINE bool decode_groups(cursor *at, const bp_channel_code *code) {
    refill(at);
    while (has_room(at) && (has_match(at->group) || take_literals(at, code))) {
        uint8_t *to = put_literals(at);
        size_t length = match_length(at), distance;
        drop(at, (uint32_t)at->group);
        if (!take_distance(at, to, &distance))
            return false;
        look_up_group(at);
        copy_match(to, distance, length);
        at->out = to + length;
    }
    return true;
}

BP_INLINE uint32_t next_symbol(const cursor *at) {
    return at->tables->symbols[bp_low_bits(at->bits, at->table_bits)];
}

/* Takes a few literals, of which *entry is the first. True if it stops at anything else. */
BP_INLINE bool take_single_literals(cursor *at, uint32_t *entry) {
#pragma GCC unroll 4
    for (int turn = 0; turn <= LITERAL_TURNS; turn++) {
        if (*entry & (BP_ENTRY_MATCH | BP_ENTRY_STOP | BP_ENTRY_LINK))
            return true;
        *at->out++ = (uint8_t)FIELD(*entry, ENTRY_VALUE);
        drop(at, *entry);
        *entry = next_symbol(at);
        if (turn == 0)
            refill(at);
    }
    return false;
}

/* As decode_groups, for codes so long that few groups would have two symbols. A plain literal then
 * takes fewer instructions, and the table less of the cache. */
BP_INLINE bool decode_singles(cursor *at) {
    refill(at);
    for (uint32_t entry = next_symbol(at); has_room(at);) {
        if (!take_single_literals(at, &entry))
            continue;
        if (BP_UNLIKELY(entry & (BP_ENTRY_STOP | BP_ENTRY_LINK))) {
            entry = bp_entry_for(at->tables->symbols, at->table_bits, at->bits);
            if (entry & BP_ENTRY_STOP)
                break;
            if (!(entry & BP_ENTRY_MATCH))
                continue;
        }
        size_t length =
            bp_entry_value(entry) + extra_bits(at->bits, entry, FIELD(entry, ENTRY_CODE_LENGTH));
        size_t distance;
        drop(at, entry);
        if (!take_distance(at, at->out, &distance))
            return false;
        entry = next_symbol(at);
        copy_match(at->out, distance, length);
        at->out += length;
    }
    return true;
}

/* Whether distance 1 has a code of one bit, and the other such code only completes the set. */
BP_INLINE bool has_only_runs(const bp_channel_code *code) {
    const uint8_t *distances = code->lengths + DEFLATE_SYMBOL_CODES;
    return distances[0] == 1 && (distances[1] == 1 || distances[DEFLATE_DISTANCE_CODES - 1] == 1);
}

/* False if it meets an invalid match. */
BP_INLINE bool decode_runs_or_groups(cursor *at, const bp_channel_code *code) {
    look_up_group(at);
    if (!at->group && !make_group(at, code))
        return true;
    bool has_last_byte = at->out > at->out_start || (uint8_t)(at->group >> BP_MIXED_COUNT);
    if (has_only_runs(code) && has_last_byte) {
        decode_runs(at, code);
        look_up_group(at);
    }
    return !has_room(at) || decode_groups(at, code);
}

BP_INLINE void inflate_fast(const bp_channel_code *code, const inflate_tables *tables,
                            unsigned group_bits, bp_bit_reader *reader, bp_output *output) {
    if (bp_unread_bytes(reader) < INPUT_MARGIN + 8 || output->end - output->next <= OUTPUT_MARGIN)
        return;
    bp_refill_unchecked(reader);
    cursor at = {.bits = reader->bits,
                 .count = reader->count,
                 .in = reader->next,
                 .in_limit = reader->end - INPUT_MARGIN,
                 .out = output->next,
                 .out_start = output->start,
                 .out_limit = output->end - OUTPUT_MARGIN,
                 .tables = tables,
                 .table_bits = group_bits ? group_bits : code->symbol_root_bits};
    /* The careful loop starts over after an invalid match, and names the fault. */
    if (!(group_bits ? decode_runs_or_groups(&at, code) : decode_singles(&at)))
        return;
    reader->bits = at.bits;
    reader->count = at.count & 63;
    reader->next = at.in;
    output->next = at.out;
}
