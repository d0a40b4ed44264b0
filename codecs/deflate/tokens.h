/* What the parsers write: a flat series of 16-bit tokens, each of which stands for one short string
 * of bits. Literals and matches then need no telling apart, so that counting and encoding them are
 * loops without branches, and literals get there by a widening vector copy. */
#pragma once

#include "codecs/deflate/format.h"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

enum {
    TOKEN_LENGTH = 256,                                   /* + length - DEFLATE_MIN_MATCH */
    TOKEN_DISTANCE = 512,                                 /* + the distance symbol */
    TOKEN_BITS = TOKEN_DISTANCE + DEFLATE_DISTANCE_CODES, /* + (1 << count | value) */
    MOST_TOKEN_BITS = 7,
    TOKEN_KINDS = TOKEN_BITS + (2 << MOST_TOKEN_BITS),
    TOKEN_SLACK = 32 /* how far past its end a write may reach */
};

BP_INLINE void widen(uint16_t *restrict tokens, const uint8_t *restrict bytes) {
#if defined(__AVX2__)
    for (size_t i = 0; i < TOKEN_SLACK; i += 16)
        _mm256_storeu_si256((__m256i *)(tokens + i),
                            _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)(bytes + i))));
#else
    for (size_t i = 0; i < TOKEN_SLACK; i++)
        tokens[i] = bytes[i];
#endif
}

/* `data_end` is how far reads may go. */
BP_INLINE uint16_t *put_literals(uint16_t *restrict tokens, const uint8_t *restrict literals,
                                 size_t count, const uint8_t *data_end) {
    size_t done = 0;
    if (BP_LIKELY(count + TOKEN_SLACK <= (size_t)(data_end - literals))) {
        do {
            widen(tokens + done, literals + done);
            done += TOKEN_SLACK;
            __asm__("" : "+r"(done)); /* keeps the outer loop from being vectorised too */
        } while (done < count);
    } else {
        for (; done < count; done++)
            tokens[done] = literals[done];
    }
    return tokens + count;
}

BP_INLINE uint16_t *put_match(uint16_t *tokens, size_t length, size_t distance) {
    unsigned extra_bits = deflate_distance_extra_bits(distance);
    /* The extra bits under a marker bit. Where they take two tokens, the second gets the marker. */
    unsigned marker = 1u << extra_bits, extra = ((unsigned)(distance - 1) & (marker - 1)) | marker;
    unsigned full = 1 << MOST_TOKEN_BITS;
    tokens[0] = (uint16_t)(TOKEN_LENGTH + length - DEFLATE_MIN_MATCH);
    tokens[1] = (uint16_t)(TOKEN_DISTANCE + deflate_distance_symbol(distance));
    tokens[2] = (uint16_t)(TOKEN_BITS + BP_MIN(extra, extra % full + full));
    tokens[3] = (uint16_t)(TOKEN_BITS + (extra >> MOST_TOKEN_BITS));
    return tokens + 2 + (extra_bits > 0) + (extra_bits > MOST_TOKEN_BITS);
}

/* A match of any length from DEFLATE_MIN_MATCH. */
BP_INLINE uint16_t *put_long_match(uint16_t *tokens, size_t length, size_t distance) {
    while (BP_UNLIKELY(length > DEFLATE_MAX_MATCH)) {
        size_t part = BP_MIN(DEFLATE_MAX_MATCH, length - DEFLATE_MIN_MATCH);
        tokens = put_match(tokens, part, distance);
        length -= part;
    }
    return put_match(tokens, length, distance);
}
