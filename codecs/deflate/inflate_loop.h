/* The fast loop of the decoder. One lookup gives a few literals and the length after them, so the
 * usual turn of the loop has no branch between the two. A refill leaves 64 true bits in the word
 * and a turn takes at most 48, so the next lookup starts before the refill and the copy. */
#pragma once

#include "codecs/deflate/inflate.h"

enum { GROUPS_PER_REFILL = 3, SHORT_RUN = 96, OUTPUT_MARGIN = DEFLATE_MAX_MATCH + 64 };

typedef struct {
    uint64_t bits;
    uint64_t count; /* only its low six bits matter, so whole entries can be subtracted */
    const uint8_t *in, *in_limit;
    uint8_t *out, *out_start, *out_limit;
    const inflate_tables *tables;
    unsigned group_bits;
    bp_mixed_group group; /* the one that `bits` begins with */
} cursor;

BP_INLINE bool has_room(const cursor *at) {
    return BP_LIKELY(at->in <= at->in_limit && at->out <= at->out_limit);
}

BP_INLINE void refill(cursor *at) {
    at->bits |= bp_load64(at->in) << (at->count & 63);
    at->in += (~at->count & 56) >> 3;
    at->count |= BP_REFILLED_BITS;
}

BP_INLINE void advance(cursor *at, uint64_t bits, uint64_t dropped) {
    at->bits = bits;
    at->count -= dropped;
    at->group = at->tables->groups.mixed[bp_low_bits(bits, at->group_bits)];
}

BP_INLINE bool has_match(bp_mixed_group group) {
    return group & 0xFF0000;
}

/* Returns the end of the group's literals. */
BP_INLINE uint8_t *put_literals(const cursor *at) {
    bp_store32(at->out, (uint32_t)(at->group >> 32 | at->group << 32));
    return at->out + (at->group >> 8 & 255);
}

/* Group and symbol entries both have the bits to drop in their lowest byte. */
BP_INLINE size_t extra_bits(uint64_t bits, uint64_t entry, uint64_t start) {
#if defined(__BMI2__)
    return _bzhi_u64(bits, entry) >> (start & 63);
#else
    return bp_low_bits(bits, entry & 63) >> (start & 63);
#endif
}

BP_INLINE size_t match_length(const cursor *at) {
    uint32_t group = (uint32_t)at->group;
    return BP_SHORTEST_MATCH + (size_t)(group >> 24) + extra_bits(at->bits, at->group, group >> 16);
}

/* Makes a group of a code that is too long for their table. False if it ends the loop. */
BP_INLINE bool make_group(cursor *at, const bp_channel_code *code) {
    uint32_t entry = bp_look_up(code->symbols, code->symbol_root_bits, at->bits);
    uint64_t value = bp_entry_value(entry);
    at->group = bp_entry_bits(entry);
    if (entry & BP_ENTRY_MATCH)
        at->group |= bp_entry_code_length(entry) << 16 | (value - BP_SHORTEST_MATCH) << 24;
    else
        at->group |= 1 << 8 | value << 32;
    return !(entry & BP_ENTRY_STOP);
}

/* Writes `least` bytes if that is enough, and otherwise as many as the longest match needs. */
BP_INLINE void repeat_last_byte(uint8_t *to, size_t length, size_t least) {
#if defined(__AVX2__)
    __m256i fill = _mm256_set1_epi8((char)to[-1]);
#else
    uint8_t fill[32];
    memset(fill, to[-1], sizeof fill);
#endif
    for (size_t i = 0; i < least; i += 32)
        memcpy(to + i, &fill, 32);
    if (length > least)
        for (size_t i = least; i < DEFLATE_MAX_MATCH; i += 32)
            memcpy(to + i, &fill, 32);
}

/* Most matches are short, and take no branch on their length. */
BP_INLINE void copy_match(uint8_t *to, size_t distance, size_t length) {
    if (BP_LIKELY(distance >= BP_MIN(length, 32))) {
        bp_copy32(to, to - distance);
        if (BP_UNLIKELY(length > 32))
            bp_copy_wide(to + 32, to + 32 - distance, length - 32);
    } else if (distance == 1) {
        repeat_last_byte(to, length, 64);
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
        advance(at, rest >> is_run, at->group + is_run);
        repeat_last_byte(to, length, SHORT_RUN);
        at->out = to + length;
    } while (has_room(at));
}

BP_INLINE void take_literal_group(cursor *at) {
    at->out = put_literals(at);
    advance(at, at->bits >> (at->group & 63), at->group);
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
        for (int turn = 0; turn < GROUPS_PER_REFILL; turn++) {
            if (has_match(at->group))
                return true;
            take_literal_group(at);
        }
        if (has_match(at->group))
            return true;
    } while (has_room(at));
    return false;
}

/* Returns how many bits it has taken of a match that is invalid, or 0. */
BP_INLINE unsigned decode_matches(cursor *at, const bp_channel_code *code) {
    const uint32_t *distances = at->tables->distances;
    refill(at);
    while (has_room(at) && (has_match(at->group) || take_literals(at, code))) {
        uint8_t *to = put_literals(at);
        size_t length = match_length(at);
        at->bits >>= at->group & 63;
        at->count -= at->group;
        uint32_t entry = distances[bp_low_bits(at->bits, DEFLATE_DISTANCE_ROOT_BITS)];
        refill(at);
        if (BP_UNLIKELY(entry & (BP_ENTRY_LINK | BP_ENTRY_STOP))) {
            entry = bp_look_up(distances, DEFLATE_DISTANCE_ROOT_BITS, at->bits);
            if (entry & BP_ENTRY_STOP)
                return at->group & 63;
        }
        size_t distance = bp_entry_value(entry) + extra_bits(at->bits, entry, entry >> 8);
        if (BP_UNLIKELY(distance > (size_t)(to - at->out_start)))
            return at->group & 63;
        advance(at, at->bits >> (entry & 63), entry);
        copy_match(to, distance, length);
        at->out = to + length;
    }
    return 0;
}

BP_INLINE void inflate_fast(const bp_channel_code *code, const inflate_tables *tables,
                            unsigned group_bits, bp_bit_reader *reader, bp_output *output) {
    if (bp_unread_bytes(reader) < 24 || output->end - output->next <= OUTPUT_MARGIN)
        return;
    bp_refill_unchecked(reader);
    cursor at = {.count = reader->count,
                 .in = reader->next,
                 .in_limit = reader->end - 16, /* a turn may refill twice */
                 .out = output->next,
                 .out_start = output->start,
                 .out_limit = output->end - OUTPUT_MARGIN,
                 .tables = tables,
                 .group_bits = group_bits};
    advance(&at, reader->bits, 0);
    const uint8_t *distance_lengths = code->lengths + DEFLATE_SYMBOL_CODES;
    if (!at.group && !make_group(&at, code))
        return;
    bool has_last_byte = at.out > at.out_start || at.group >> 8 & 255;
    if (distance_lengths[0] == 1 &&
        (distance_lengths[1] == 1 || distance_lengths[DEFLATE_DISTANCE_CODES - 1] == 1) &&
        has_last_byte) {
        decode_runs(&at, code);
        advance(&at, at.bits, 0);
    }
    unsigned excess = has_room(&at) ? decode_matches(&at, code) : 0;
    reader->bits = at.bits;
    reader->count = at.count & 63;
    reader->next = at.in;
    if (excess)
        bp_seek_bit(reader, bp_bit_position(reader) - excess);
    output->next = at.out;
}
