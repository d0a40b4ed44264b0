/* What BloscLZ and LZ4 share: both are byte-aligned series of literals followed by a match. The
 * parsers in parse_fast.h and parse_lazy.h write either, through the format that includes them. */
#pragma once

#include "codecs/codec.h"
#include "codecs/common/matching/match.h"
#include "codecs/common/matching/cursor.h"

/* Fixed-point units: a step of 384 is 1.5 bytes, and a price of 6 is 1.5 bytes. */
enum { BP_STEP_UNIT = 256, BP_PRICE_UNIT = 4 };

/* How hard a parser tries. */
typedef struct {
    uint8_t depth;        /* candidates per position; 0 picks the fast parser */
    uint8_t hash_bits;    /* at most; 0 writes literals only */
    uint8_t hash_width;   /* bytes hashed: 4 to 8, and from 5 for the fast parser */
    uint8_t min_saving;   /* in 256ths; a stream that saves less is better stored raw */
    uint16_t first_step;  /* between the first probes after a match; BP_STEP_UNIT or more */
    uint16_t step_growth; /* added to the step for each miss */
    /* The fast parser's alone. */
    bool uses_grid;           /* where short matches abound */
    uint8_t skip_after_match; /* bytes before the next probe; extending backwards recovers them */
    uint8_t match_price;      /* what a probed match must save over runs alone */
    uint8_t max_pause;        /* segments searched only for runs before probing is tried again */
    uint8_t max_gap;          /* segments skipped after one with nothing to save */
} bp_effort;

/* The levels of each codec. */
bp_effort bp_blosclz_effort(const bp_encode_options *options);
bp_effort bp_lz4_effort(const bp_encode_options *options);
bp_effort bp_lz4hc_effort(const bp_encode_options *options);

extern const char bp_parser_area; /* names the one workspace area that both formats use */

/* As bp_codec's encode. */
typedef int64_t bp_sequence_encoder(bp_workspace *workspace, const bp_stream *stream,
                                    bp_effort effort);
/* Returns why the stream is invalid, or NULL. */
typedef const char *bp_sequence_decoder(const bp_stream *stream);

typedef struct {
    uint8_t *at;
    uint8_t *end;
} bp_sink;

/* Both formats extend a length by bytes that add up. The last is the first that is not full. */
enum { BP_FULL_BYTE = 255 };

BP_INLINE uint8_t *bp_put_extension(uint8_t *out, size_t value) {
    for (; value >= BP_FULL_BYTE; value -= BP_FULL_BYTE)
        *out++ = BP_FULL_BYTE;
    *out = (uint8_t)value;
    return out + 1;
}

/* How many such bytes a length takes, if they begin at the length `shortest`. */
BP_INLINE size_t bp_extension_size(size_t length, size_t shortest) {
    return (length + BP_FULL_BYTE - shortest) / BP_FULL_BYTE;
}

/* Adds such bytes to *length. False if the input ends first. The sum stops at a length that no
 * stream has room for, so that 17 MB of full bytes cannot wrap a 32-bit size_t. */
BP_INLINE bool bp_take_extension(const uint8_t **in, const uint8_t *end, size_t *length) {
    while (*in < end) {
        uint8_t byte = *(*in)++;
        *length += byte;
        if (sizeof(size_t) < sizeof(uint64_t))
            *length = BP_MIN(*length, INT32_MAX);
        if (byte < BP_FULL_BYTE)
            return true;
    }
    return false;
}

/* Matches up to these lengths are copied whole, with no loop. */
enum { BP_TINY_MATCH = 16, BP_SHORT_MATCH = 64 };

/* Where nearly all matches are tiny, a branch for them is predicted well and saves time. Elsewhere
 * it is mispredicted. So a decoder keeps a score, which a tiny match raises by one and any other
 * lowers by BP_NOT_TINY_PENALTY, and does without the branch once the score is negative. */
enum { BP_NOT_TINY_PENALTY = 3 };

/* A stream that shrank to a fifth or less is known to have longer matches. */
BP_INLINE ptrdiff_t bp_first_tiny_score(const bp_stream *stream) {
    return stream->dst_length / 5 < stream->src_length ? 16 * BP_NOT_TINY_PENALTY : -1;
}

/* Copies BP_TINY_MATCH bytes of a match. In byte planes, near and far matches alternate at random,
 * so a branch on the distance would often be mispredicted. One byte shuffle serves both: it repeats
 * the period of a near match, and leaves a far one as it is. */
BP_INLINE void bp_copy_tiny_match(uint8_t *to, size_t distance) {
#if defined(__SSSE3__) || defined(BP_ARM) || defined(BP_HAS_SIMD128)
    size_t period = distance > 16 ? 16 : distance;
    __asm__("" : "+r"(period)); /* or the compiler would make a branch of it after all */
#endif
#if defined(__SSSE3__)
    __m128i bytes = _mm_loadu_si128((const __m128i *)(to - distance));
    __m128i cycle = _mm_load_si128((const __m128i *)bp_period_cycle[period]);
    _mm_storeu_si128((__m128i *)to, _mm_shuffle_epi8(bytes, cycle));
#elif defined(BP_ARM)
    vst1q_u8(to, vqtbl1q_u8(vld1q_u8(to - distance), vld1q_u8(bp_period_cycle[period])));
#elif defined(BP_HAS_SIMD128)
    bp_store_bytes(
        to, bp_look_up(bp_load_bytes(to - distance), bp_load_bytes(bp_period_cycle[period])));
#else
    if (BP_LIKELY(distance >= 16))
        bp_copy16(to, to - distance);
    else
        bp_copy_period(to, distance, BP_TINY_MATCH);
#endif
}

/* Copies BP_SHORT_MATCH bytes of a match, and needs BP_COPY_SLACK more of room. A run reads one
 * byte, which the store before it can forward; a wider load would have to wait for the cache. */
BP_INLINE void bp_copy_short_match(uint8_t *to, size_t distance) {
    if (BP_LIKELY(distance >= 32)) {
        bp_copy32(to, to - distance);
        bp_copy32(to + 32, to + 32 - distance);
    } else if (distance == 1) {
        bp_fill32(to, to[-1]);
        bp_fill32(to + 32, to[-1]);
    } else {
        bp_copy_match_wide(to, distance, BP_SHORT_MATCH);
    }
}

/* A longer match. Needs length + BP_SHORT_MATCH bytes of room. Steps are wide, so that the count of
 * them is easier to predict. */
BP_INLINE void bp_copy_long_match(uint8_t *to, size_t distance, size_t length) {
    enum { LONGEST_INLINE_FILL = 512 };
    if (distance == 1 && length <= LONGEST_INLINE_FILL) {
        uint8_t byte = to[-1];
        for (size_t done = 0; done < length; done += 64) {
            bp_fill32(to + done, byte);
            bp_fill32(to + done + 32, byte);
        }
    } else if (distance == 1) {
        memset(to, to[-1], length);
    } else {
        bp_copy_match_wide(to, distance, length);
    }
}
