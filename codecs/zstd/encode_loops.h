/* The encoder's loops that are compiled for several instruction sets. */
#pragma once

#include "codecs/common/matching/match_copy.h"
#include "codecs/common/matching/run_edges.h"
#include "codecs/zstd/scanning.h"

/* Writes up to ZS_PARSE_SLACK bytes too many, unless that would read past `end`. */
BP_INLINE uint8_t *append_literals(uint8_t *to, const uint8_t *from, size_t count,
                                   const uint8_t *end) {
    if (BP_LIKELY((size_t)(end - from) >= count + BP_COPY_SLACK))
        bp_copy_wide(to, from, count);
    else
        memcpy(to, from, count);
    return to + count;
}

/* Keeps the runs that are long enough for their byte, and gives each its true end. */
BP_INLINE size_t keep_paying_runs(uint16_t *edges, size_t count, const uint8_t *data,
                                  const zs_run_rule *rule) {
    size_t kept = 0;
    unsigned shortfall = rule->least - 1;
    for (size_t i = 0; i < count; i += 2) {
        unsigned start = edges[i], end = edges[i + 1] + shortfall;
        uint32_t both = BP_BIG_ENDIAN ? start << 16 | end : start | end << 16;
        memcpy(edges + kept, &both, sizeof both);
        kept += end - start >= rule->least_of[data[start]] ? 2 : 0;
    }
    return kept;
}

BP_INLINE void parse_runs(zs_block *block, uint8_t *literals, zs_run *runs,
                          const zs_run_rule *rule) {
    enum { STEP = 8192 };
    uint16_t edges[STEP / 2 + 8];
    const uint8_t *anchor = block->source, *end = anchor + block->length;
    block->literals = literals;
    block->runs = runs;
    for (const uint8_t *data = anchor + 1; data < end;) {
        size_t length = BP_MIN(STEP, (size_t)(end - data));
        size_t count = bp_find_run_edges(edges, data, length, rule->least);
        count = keep_paying_runs(edges, count, data, rule);
        for (size_t i = 0; i < count; i += 2) {
            size_t literal_count = (size_t)(data + edges[i] - anchor);
            literals = append_literals(literals, anchor, literal_count, end);
            *runs++ = (zs_run){(uint32_t)literal_count, (uint32_t)(edges[i + 1] - edges[i])};
            anchor = data + edges[i + 1];
        }
        data += length;
        /* A run that reaches the end of the step is followed to its own. */
        if (anchor == data) {
            size_t more = bp_common_length(data, data - 1, (size_t)(end - data));
            runs[-1].repeats += (uint32_t)more;
            anchor = data += more;
        }
    }
    literals = append_literals(literals, anchor, (size_t)(end - anchor), end);
    block->literal_count = (size_t)(literals - block->literals);
    block->run_count = (size_t)(runs - block->runs);
}

BP_INLINE void put_extra_bits(bp_bit_writer *writer, zs_field field, unsigned symbol,
                              uint32_t value) {
    unsigned count = zs_field_formats[field].extra_bits[symbol];
    bp_put_bits(writer, bp_low_bits(value, count), count);
}

BP_INLINE void write_runs(bp_bit_writer *shared, const zs_run_coding *coding, const zs_run *runs,
                          size_t count) {
    const zs_fse_encoder *literal_lengths = &coding->literal_lengths.encoder;
    const zs_fse_encoder *match_lengths = &coding->match_lengths.encoder;
    bp_bit_writer writer = *shared;
    const zs_run *run = runs + count - 1;
    unsigned literal_symbol = zs_literal_length_symbol(run->literal_count);
    unsigned match_symbol = zs_match_length_symbol(run->repeats - ZS_SHORTEST_MATCH);
    unsigned literal_state = literal_lengths->symbols[literal_symbol].first_state;
    unsigned match_state = match_lengths->symbols[match_symbol].first_state;
    for (;;) {
        put_extra_bits(&writer, ZS_LITERAL_LENGTH, literal_symbol, run->literal_count);
        put_extra_bits(&writer, ZS_MATCH_LENGTH, match_symbol, run->repeats - ZS_SHORTEST_MATCH);
        bp_flush_bits(&writer);
        if (run == runs)
            break;
        run--;
        literal_symbol = zs_literal_length_symbol(run->literal_count);
        match_symbol = zs_match_length_symbol(run->repeats - ZS_SHORTEST_MATCH);
        match_state = zs_put_symbol(&writer, match_lengths, match_state, match_symbol);
        literal_state = zs_put_symbol(&writer, literal_lengths, literal_state, literal_symbol);
    }
    zs_write_state(&writer, match_lengths, match_state);
    zs_write_state(&writer, literal_lengths, literal_state);
    zs_end_stream(&writer);
    *shared = writer;
}

/* A set of bytes. Bit h % 8 of rows[h / 8][l] stands for the byte whose nibbles are h and l. */
typedef struct {
    uint8_t rows[2][16];
} byte_set;

BP_INLINE void add_to_set(byte_set *set, unsigned byte, bool is_member) {
    set->rows[byte >> 7][byte & 15] |= (uint8_t)(is_member << (byte >> 4 & 7));
}

enum { TESTED_AT_ONCE = 64 };

/* True only if the set has all of TESTED_AT_ONCE bytes. Without byte shuffles it never knows. */
BP_INLINE bool surely_has_all(const byte_set *set, const uint8_t *data) {
#if defined(__AVX2__)
    __m256i low = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)set->rows[0]));
    __m256i high = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)set->rows[1]));
    __m256i bits = _mm256_set1_epi64x((int64_t)0x8040201008040201u),
            missing = _mm256_setzero_si256();
    for (size_t i = 0; i < TESTED_AT_ONCE; i += 32) {
        __m256i bytes = _mm256_loadu_si256((const __m256i *)(data + i));
        /* A shuffle gives 0 for an index with its top bit set. */
        __m256i row = _mm256_shuffle_epi8(low, bytes) |
                      _mm256_shuffle_epi8(high, bytes ^ _mm256_set1_epi8(-128));
        __m256i nibbles = _mm256_srli_epi16(bytes, 4) & _mm256_set1_epi8(15);
        missing |= _mm256_andnot_si256(row, _mm256_shuffle_epi8(bits, nibbles));
    }
    return _mm256_testz_si256(missing, missing);
#elif defined(BP_ARM)
    uint8x16x2_t rows = {{vld1q_u8(set->rows[0]), vld1q_u8(set->rows[1])}};
    uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201u)),
               missing = vdupq_n_u8(0);
    for (size_t i = 0; i < TESTED_AT_ONCE; i += 16) {
        uint8x16_t bytes = vld1q_u8(data + i);
        uint8x16_t row = vqtbl2q_u8(rows, vsliq_n_u8(bytes, vshrq_n_u8(bytes, 7), 4));
        missing = vorrq_u8(missing, vbicq_u8(vqtbl1q_u8(bits, vshrq_n_u8(bytes, 4)), row));
    }
    return !vmaxvq_u8(missing);
#elif defined(BP_HAS_SIMD128)
    const bp_bytes bits = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    bp_bytes low = bp_load_bytes(set->rows[0]), high = bp_load_bytes(set->rows[1]), missing = {0};
    for (size_t i = 0; i < TESTED_AT_ONCE; i += 16) {
        bp_bytes bytes = bp_load_bytes(data + i), index = bytes & (128 | 15);
        bp_bytes row = bp_look_up(low, index) | bp_look_up(high, index ^ 128);
        missing |= bp_look_up(bits, bytes >> 4) & ~row;
    }
    return !bp_any_set(missing);
#else
    (void)set, (void)data;
    return false;
#endif
}

BP_INLINE void count_missed_bytes(uint32_t counts[256], const uint8_t *data, size_t length) {
    byte_set seen = {0};
    for (unsigned byte = 0; byte < 256; byte++)
        add_to_set(&seen, byte, counts[byte]);
    for (size_t at = 0; at < length;) {
        while (at + TESTED_AT_ONCE <= length && surely_has_all(&seen, data + at))
            at += TESTED_AT_ONCE;
        for (size_t end = BP_MIN(at + TESTED_AT_ONCE, length); at < end; at++)
            if (BP_UNLIKELY(!counts[data[at]])) {
                counts[data[at]] = 1;
                add_to_set(&seen, data[at], true);
            }
    }
}
