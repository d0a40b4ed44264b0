/* The parser that finds only runs of one byte, which is most of what a byte plane has besides its
 * skew. It needs no table, and it has no branch on the data until it writes: vector compares give a
 * bit for each byte that equals the one before, and shifts leave the edges of the long runs. */
#pragma once

#include "codecs/common/entropy/bit_reader.h"
#include "codecs/deflate/parser.h"

/* Of 64 bits, the last 8 only serve to tell whether a run among the others is long enough. */
enum { RUN_STRIDE = 56 };

/* Bit i tells whether at[i] equals at[i - 1]. */
BP_INLINE uint64_t repeats(const uint8_t *at) {
    uint64_t mask = 0;
#if defined(__AVX2__)
    for (int i = 0; i < 64; i += 32)
        mask |= (uint64_t)(uint32_t)_mm256_movemask_epi8(
                    _mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)(at + i)),
                                      _mm256_loadu_si256((const __m256i *)(at + i - 1))))
                << i;
#elif defined(BP_X86)
    for (int i = 0; i < 64; i += 16)
        mask |= (uint64_t)_mm_movemask_epi8(
                    _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)(at + i)),
                                   _mm_loadu_si128((const __m128i *)(at + i - 1))))
                << i;
#elif defined(BP_ARM)
    uint8x16_t weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)), parts[4];
    for (int i = 0; i < 4; i++)
        parts[i] = vandq_u8(vceqq_u8(vld1q_u8(at + 16 * i), vld1q_u8(at + 16 * i - 1)), weights);
    uint8x16_t sums = vpaddq_u8(vpaddq_u8(parts[0], parts[1]), vpaddq_u8(parts[2], parts[3]));
    mask = vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
#else
    for (int i = 0; i < 64; i++)
        mask |= (uint64_t)(at[i] == at[i - 1]) << i;
#endif
    return mask;
}

/* Appends the places of the set bits. The first four take no branch where bits can be counted. */
BP_INLINE uint16_t *list_bits(uint16_t *next, size_t offset, uint64_t bits) {
#if defined(__BMI__) && defined(__POPCNT__)
    uint16_t *end = next + __builtin_popcountll(bits);
    for (unsigned i = 0; i < 4; i++, bits &= bits - 1)
        *(volatile uint16_t *)next++ = (uint16_t)(offset + _tzcnt_u64(bits));
    if (BP_LIKELY(!bits))
        return end;
#endif
    for (; bits; bits &= bits - 1)
        *next++ = (uint16_t)(offset + bp_lowest_bit(bits));
    return next;
}

/* The bits at which a stretch of `min_run` set bits, 2 to 8, begins to start or ceases to. */
BP_INLINE uint64_t edge_bits(uint64_t mask, unsigned min_run, uint64_t *carry) {
    mask &= mask >> 1;
    mask &= mask >> (BP_MIN(min_run, 4) - 2);
    mask &= mask >> (BP_MAX(min_run, 4) - 4);

    uint64_t edges = bp_low_bits(mask ^ (2 * mask + *carry), RUN_STRIDE);
    *carry = mask >> (RUN_STRIDE - 1) & 1;
    return edges;
}

static BP_NOINLINE size_t find_edges(uint16_t *edges, const uint8_t *data, size_t length,
                                     unsigned min_run) {
    uint16_t *next = edges;
    uint64_t carry = 0;
    size_t at = 0;
    for (; at + 64 <= length; at += RUN_STRIDE)
        next = list_bits(next, at, edge_bits(repeats(data + at), min_run, &carry));
    uint8_t tail[1 + 64 + RUN_STRIDE] = {0};
    memcpy(tail, data + at - 1, 1 + length - at);
    for (const uint8_t *rest = tail + 1; at < length; at += RUN_STRIDE, rest += RUN_STRIDE) {
        uint64_t mask = bp_low_bits(repeats(rest), (unsigned)(length - at));
        next = list_bits(next, at, edge_bits(mask, min_run, &carry));
    }
    return (size_t)(next - edges);
}

BP_INLINE void parse_runs(deflate_parser *parser) {
    uint16_t edges[PARSE_STEP / 2 + 8], *tokens = parser->tokens;
    if (!parser->position)
        *tokens++ = parser->data[parser->position++];
    const uint8_t *data = parser->data + parser->position, *end = parser->data + parser->end;
    size_t length = BP_MIN(PARSE_STEP, (size_t)(end - data)), anchor = 0;

    unsigned min_run = parser->min_run;
    size_t count = find_edges(edges, data, length, min_run);
    for (size_t i = 0; i < count; i += 2) {
        size_t start = edges[i];
        tokens = put_literals(tokens, data + anchor, start - anchor, end);
        anchor = edges[i + 1] + min_run - 1;
        tokens = put_long_match(tokens, anchor - start, 1);
    }
    parser->tokens = put_literals(tokens, data + anchor, length - anchor, end);
    parser->position += length;
}
