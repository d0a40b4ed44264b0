/* The inner loops of sequence decoding.
 *
 * Sequences are decoded a batch at a time, and then carried out. Each loop thus has registers for
 * its values, and a wrong guess at a copy's length is noticed at once, not after a chain of table
 * lookups.
 *
 * One load yields all six bit fields of a sequence. Neither the choice among recent offsets nor the
 * distance of a short match takes a branch, because in byte planes both are unpredictable. Blocks
 * whose matches are all runs have loops of their own, which know no offsets. */
#pragma once

#include "codecs/codec.h"
#include "codecs/common/matching/match_copy.h"
#include "codecs/zstd/backward_bits.h"
#include "codecs/zstd/sequence_decoder.h"

enum { BATCH = 256, OUTPUT_SLACK = 64 };

typedef struct {
    uint32_t values[ZS_FIELDS][BATCH];
} sequence_batch;

typedef struct {
    const uint8_t *base;
    ptrdiff_t position;
    size_t states[ZS_FIELDS];
} sequence_reader;

/* For a block's last sequence, which changes no state, and for those that one load cannot hold. */
static BP_NOINLINE void read_by_fields(sequence_batch *batch, size_t at, sequence_reader *reader,
                                       const zs_sequence_tables *tables, bool is_last) {
    static const zs_field value_order[] = {ZS_OFFSET, ZS_MATCH_LENGTH, ZS_LITERAL_LENGTH};
    static const zs_field state_order[] = {ZS_LITERAL_LENGTH, ZS_MATCH_LENGTH, ZS_OFFSET};
    for (size_t i = 0; i < ZS_FIELDS; i++) {
        zs_field field = value_order[i];
        zs_state state = tables->states[field][reader->states[field]];
        batch->values[field][at] =
            zs_base_of(state) +
            zs_take_bits(reader->base, &reader->position, (uint8_t)(state >> ZS_EXTRA_BITS_SHIFT));
    }
    for (size_t i = 0; i < ZS_FIELDS && !is_last; i++) {
        zs_field field = state_order[i];
        zs_state state = tables->states[field][reader->states[field]];
        reader->states[field] =
            zs_next_of(state) + zs_take_bits(reader->base, &reader->position, (uint8_t)state);
    }
}

/* Takes as many bits as the low byte of `count` says. */
BP_INLINE size_t take_low(uint64_t *bits, uint64_t count) {
#if defined(__BMI2__)
    size_t value;
    __asm__("bzhi %2, %1, %0" : "=r"(value) : "r"(*bits), "r"(count) : "cc");
    __asm__("shrx %1, %0, %0" : "+r"(*bits) : "r"(count));
#else
    size_t value = (size_t)bp_low_bits(*bits, count & 63);
    *bits >>= count & 63;
#endif
    return value;
}

BP_INLINE uint32_t take_value(uint64_t *bits, zs_state state) {
    return zs_base_of(state) + (uint32_t)take_low(bits, zs_state_field(state, ZS_EXTRA_BITS_SHIFT));
}

/* Returns where it stopped: at `end`, or at a sequence for read_by_fields. */
BP_INLINE size_t read_by_words(sequence_batch *batch, size_t at, size_t end,
                               sequence_reader *reader, const zs_sequence_tables *tables,
                               bool only_runs) {
    const uint8_t *base = reader->base;
    ptrdiff_t position = reader->position;
    size_t literal_state = reader->states[ZS_LITERAL_LENGTH];
    size_t match_state = reader->states[ZS_MATCH_LENGTH], offset_state = reader->states[ZS_OFFSET];
    for (; at < end && position >= ZS_WINDOW_BITS; at++) {
        zs_state literal = tables->states[ZS_LITERAL_LENGTH][literal_state];
        zs_state match = tables->states[ZS_MATCH_LENGTH][match_state];
        zs_state offset = only_runs ? 0 : tables->states[ZS_OFFSET][offset_state];
        /* Both counts of bits are summed at once. */
        uint64_t sums = literal + match + offset;
        ptrdiff_t after = position - (uint8_t)sums - (uint8_t)(sums >> ZS_EXTRA_BITS_SHIFT);
        ptrdiff_t low = (position - ZS_WINDOW_BITS) & -8;
        if (!only_runs && BP_UNLIKELY(after < low))
            break;
        uint64_t bits = bp_load64(base + (low >> 3)) >> ((after - low) & 63);
        position = after;
        size_t offset_step = only_runs ? 0 : take_low(&bits, offset);
        size_t match_step = take_low(&bits, match), literal_step = take_low(&bits, literal);
        batch->values[ZS_LITERAL_LENGTH][at] = take_value(&bits, literal);
        batch->values[ZS_MATCH_LENGTH][at] = take_value(&bits, match);
        if (!only_runs)
            batch->values[ZS_OFFSET][at] = take_value(&bits, offset);
        literal_state = zs_next_of(literal) + literal_step;
        match_state = zs_next_of(match) + match_step;
        offset_state = zs_next_of(offset) + offset_step;
    }
    reader->position = position;
    reader->states[ZS_LITERAL_LENGTH] = literal_state;
    reader->states[ZS_MATCH_LENGTH] = match_state;
    reader->states[ZS_OFFSET] = offset_state;
    return at;
}

static BP_NOINLINE size_t read_runs(sequence_batch *batch, size_t at, size_t end,
                                    sequence_reader *reader, const zs_sequence_tables *tables) {
    return read_by_words(batch, at, end, reader, tables, true);
}

static BP_NOINLINE size_t read_matches(sequence_batch *batch, size_t at, size_t end,
                                       sequence_reader *reader, const zs_sequence_tables *tables) {
    return read_by_words(batch, at, end, reader, tables, false);
}

typedef struct {
    size_t first, second, third;
} recent_offsets;

/* Makes the sequence's offset the first. With no literals before it, a value that names a recent
 * offset names the next one, and the one after the third is the first less one. */
BP_INLINE void take_offset(recent_offsets *recent, size_t value, size_t literal_count) {
    uint64_t choice = (uint64_t)value + !literal_count;
    size_t offset = value - ZS_OFFSET_BIAS, before_first = recent->first - 1;
#if defined(BP_X86) /* where compilers would make branches of this */
    __asm__("cmp $3, %[choice]\n\t"
            "cmove %[before_first], %[offset]\n\t"
            "cmp $2, %[choice]\n\t"
            "cmove %[third], %[offset]\n\t"
            "cmovae %[second], %[third]\n\t"
            "cmp $1, %[choice]\n\t"
            "cmove %[second], %[offset]\n\t"
            "cmovb %[first], %[offset]\n\t"
            "cmovae %[first], %[second]"
            : [offset] "+&r"(offset), [second] "+&r"(recent->second), [third] "+&r"(recent->third)
            : [choice] "r"(choice), [first] "r"(recent->first), [before_first] "r"(before_first)
            : "cc");
#else
    offset = choice == 3 ? before_first : offset;
    offset = choice == 2 ? recent->third : offset;
    offset = choice == 1 ? recent->second : offset;
    offset = choice == 0 ? recent->first : offset;
    recent->third = choice >= 2 ? recent->second : recent->third;
    recent->second = choice >= 1 ? recent->first : recent->second;
#endif
    recent->first = offset;
}

#if defined(__AVX2__)
/* Row d says where each of a match's first 32 bytes comes from at distance d: from the same place
 * in the source if the top bit is set, or else from that one of the source's first 16 bytes. */
#define ORIGIN(d, i) ((i) < (d) ? 0x80 : (i) % (d))
#define ORIGINS4(d, i) ORIGIN(d, i), ORIGIN(d, i + 1), ORIGIN(d, i + 2), ORIGIN(d, i + 3)
#define ORIGINS16(d, i) ORIGINS4(d, i), ORIGINS4(d, i + 4), ORIGINS4(d, i + 8), ORIGINS4(d, i + 12)
#define ORIGIN_ROW(d) {ORIGINS16(d, 0), ORIGINS16(d, 16)}
#define EACH4(f, d) f((d)), f((d + 1)), f((d + 2)), f((d + 3))
#define EACH16(f, d) EACH4(f, d), EACH4(f, d + 4), EACH4(f, d + 8), EACH4(f, d + 12)
#define EACH_DISTANCE(f) f(1), EACH16(f, 1), EACH16(f, 17)

BP_INLINE void copy_match(uint8_t *to, size_t distance, size_t length) {
    static const _Alignas(32) uint8_t origins[33][32] = {EACH_DISTANCE(ORIGIN_ROW)};
    static const uint8_t whole_periods[33] = {EACH_DISTANCE(BP_STEP)};
    const uint8_t *from = to - distance;
    __m256i origin = _mm256_load_si256((const __m256i *)origins[BP_MIN(distance, 32)]);
    __m256i repeats = _mm256_shuffle_epi8(
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)from)), origin);
    __m256i bytes = _mm256_blendv_epi8(repeats, _mm256_loadu_si256((const __m256i *)from), origin);
    _mm256_storeu_si256((__m256i *)to, bytes);
    if (BP_LIKELY(length <= 32))
        return;
    uint8_t *end = to + length;
    if (distance > 32) {
        do {
            bp_copy32(to + 32, to + 32 - distance);
            bp_copy32(to + 64, to + 64 - distance);
        } while ((to += 64) + 32 < end);
    } else {
        size_t step = whole_periods[distance];
        do {
            _mm256_storeu_si256((__m256i *)(to += step), bytes);
            _mm256_storeu_si256((__m256i *)(to += step), bytes);
        } while (to + 32 < end);
    }
}
#else
#define copy_match bp_copy_match_wide
#endif

BP_INLINE void copy_literals(uint8_t *to, const uint8_t *from, size_t length) {
    bp_copy32(to, from);
    if (BP_UNLIKELY(length > 32)) {
        size_t done = 32;
        do {
            bp_copy32(to + done, from + done);
            bp_copy32(to + done + 32, from + done + 32);
        } while ((done += 64) < length);
    }
}

BP_INLINE void fill_run(uint8_t *to, uint8_t byte, size_t length) {
    size_t done = 0;
    do {
        bp_fill32(to + done, byte);
        bp_fill32(to + done + 32, byte);
    } while ((done += 64) < length);
}

/* How many of the sequences have their literals, and leave OUTPUT_SLACK bytes of room. */
BP_INLINE size_t count_roomy(const sequence_batch *batch, size_t count, const zs_output *output,
                             const zs_input *literals) {
    const uint32_t *literal_counts = batch->values[ZS_LITERAL_LENGTH];
    const uint32_t *lengths = batch->values[ZS_MATCH_LENGTH];
    uint32_t literal_sum = 0, match_sum = 0;
    for (size_t i = 0; i < count; i++) {
        literal_sum += literal_counts[i];
        match_sum += lengths[i];
    }
    size_t room = (size_t)(output->end - output->next);
    while (count && (literal_sum > zs_input_left(literals) ||
                     literal_sum + match_sum + OUTPUT_SLACK > room)) {
        literal_sum -= literal_counts[--count];
        match_sum -= lengths[count];
    }
    return count;
}

BP_INLINE const char *why_invalid(size_t offset) {
    return offset ? "a match starts before the stream" : "a match has the offset 0";
}

/* For a sequence that count_roomy leaves out. */
static BP_NOINLINE const char *copy_exactly(zs_output *output, zs_input *literals,
                                            size_t literal_count, size_t offset, size_t length) {
    if (literal_count > zs_input_left(literals))
        return "the sequences take more literals than there are";
    if (literal_count + length > (size_t)(output->end - output->next))
        return BP_STREAM_TOO_LONG;
    memcpy(output->next, literals->next, literal_count);
    literals->next += literal_count;
    uint8_t *to = output->next + literal_count;
    if (offset - 1 >= (size_t)(to - output->start))
        return why_invalid(offset);
    bp_copy_match(to, offset, length, (size_t)(output->end - to));
    output->next = to + length;
    return NULL;
}

/* Returns false at an invalid offset, which is then the first of `offsets`. */
BP_INLINE bool copy_widely(const sequence_batch *batch, size_t count, zs_output *output,
                           zs_input *literals, recent_offsets *offsets, bool only_runs) {
    recent_offsets recent = *offsets;
    uint8_t *out = output->next, *start = output->start;
    const uint8_t *literal = literals->next;
    for (size_t i = 0; i < count; i++) {
        size_t literal_count = batch->values[ZS_LITERAL_LENGTH][i];
        size_t length = batch->values[ZS_MATCH_LENGTH][i];
        copy_literals(out, literal, literal_count);
        out += literal_count;
        literal += literal_count;
        if (only_runs) {
            fill_run(out, literal[-1], length);
        } else {
            take_offset(&recent, batch->values[ZS_OFFSET][i], literal_count);
            if (BP_UNLIKELY(recent.first - 1 >= (size_t)(out - start))) {
                offsets->first = recent.first;
                return false;
            }
            copy_match(out, recent.first, length);
        }
        out += length;
    }
    *offsets = recent;
    output->next = out;
    literals->next = literal;
    return true;
}

static BP_NOINLINE bool copy_runs(const sequence_batch *batch, size_t count, zs_output *output,
                                  zs_input *literals, recent_offsets *recent) {
    return copy_widely(batch, count, output, literals, recent, true);
}

static BP_NOINLINE bool copy_matches(const sequence_batch *batch, size_t count, zs_output *output,
                                     zs_input *literals, recent_offsets *recent) {
    return copy_widely(batch, count, output, literals, recent, false);
}

BP_INLINE const char *copy_batch(const sequence_batch *batch, size_t count, zs_output *output,
                                 zs_input *literals, recent_offsets *recent, bool only_runs) {
    size_t roomy = count_roomy(batch, count, output, literals);
    if (!(only_runs ? copy_runs : copy_matches)(batch, roomy, output, literals, recent))
        return why_invalid(recent->first);
    const char *error = NULL;
    for (size_t i = roomy; i < count && !error; i++) {
        size_t literal_count = batch->values[ZS_LITERAL_LENGTH][i];
        if (!only_runs)
            take_offset(recent, batch->values[ZS_OFFSET][i], literal_count);
        error = copy_exactly(output, literals, literal_count, recent->first,
                             batch->values[ZS_MATCH_LENGTH][i]);
    }
    return error;
}

/* Whether each sequence has literals and then repeats the last offset, which is 1. */
BP_INLINE bool has_only_runs(const zs_sequence_tables *tables) {
    return !tables->logs[ZS_OFFSET] && !zs_base_of(tables->states[ZS_OFFSET][0]) &&
           tables->recent[0] == 1 && !tables->may_lack_literals;
}

BP_INLINE const char *run_sequences(zs_sequence_tables *tables, zs_sequences *sequences,
                                    zs_output *output) {
    static const char *const bad_end = "the sequences do not end with their bit stream";
    const uint8_t *base = sequences->base;
    ptrdiff_t start = (sequences->bits.next - base) * 8;
    sequence_reader reader = {
        .base = base, .position = zs_stream_end(base, sequences->bits.next, sequences->bits.end)};
    for (zs_field field = 0; field < ZS_FIELDS; field++)
        reader.states[field] = zs_take_bits(base, &reader.position, tables->logs[field]);
    recent_offsets recent = {tables->recent[0], tables->recent[1], tables->recent[2]};
    bool only_runs = has_only_runs(tables);

    _Alignas(64) sequence_batch batch;
    for (size_t left = sequences->count; left;) {
        size_t count = BP_MIN(left, BATCH);
        left -= count;
        size_t last = left ? count : count - 1;
        for (size_t at = 0; (at = (only_runs ? read_runs : read_matches)(&batch, at, last, &reader,
                                                                         tables)) < count;
             at++)
            read_by_fields(&batch, at, &reader, tables, at == last);
        if (reader.position < start)
            return bad_end;
        const char *error =
            copy_batch(&batch, count, output, &sequences->literals, &recent, only_runs);
        if (error || output->next > output->enough)
            return error;
    }
    tables->recent[0] = recent.first;
    tables->recent[1] = recent.second;
    tables->recent[2] = recent.third;
    return reader.position == start ? NULL : bad_end;
}
