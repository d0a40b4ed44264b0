/* The inner loop of channel_decoder.c. A lookup must wait about seven cycles for the one before it,
 * so the channels take turns and fill that time.
 *
 * Writing the literals at once would take a second register for each channel, and an unaligned
 * store for each lookup. Instead the table entries go to a small log as they are, which makes a
 * lookup four instructions, and a second pass squeezes the literals out with byte shuffles.
 *
 * There is no branch inside a round: a symbol that the group table lacks takes no bits, which parks
 * its channel until the round ends. */
#pragma once

#include "codecs/common/channel_piece.h"

enum { LOOKUPS_PER_ROUND = 4, LOGGED_ROUNDS = 32 };

typedef bp_literal_group round_log[BP_CHANNELS][LOOKUPS_PER_ROUND];

#define EACH_CHANNEL(c) _Pragma("GCC unroll 8") for (size_t c = 0; c < BP_CHANNELS; c++)

#if defined(__AVX2__) || defined(BP_ARM)
/* Row n gathers the literals of four groups whose counts are the bit pairs of n, and ends with
 * their total. */
#define SOURCE(i, a, b, c)                                                                         \
    (1 + i + (i >= a) * (4 - a) + (i >= a + b) * (4 - b) + (i >= a + b + c) * (4 - c))
#define SOURCES(i, ...)                                                                            \
    SOURCE(i, __VA_ARGS__), SOURCE(i + 1, __VA_ARGS__), SOURCE(i + 2, __VA_ARGS__),                \
        SOURCE(i + 3, __VA_ARGS__)
#define ROW(a, b, c, d)                                                                            \
    {SOURCES(0, a, b, c), SOURCES(4, a, b, c), SOURCES(8, a, b, c), 0, 0, 0, a + b + c + d}
#define ROWS4(...)                                                                                 \
    ROW(0, __VA_ARGS__), ROW(1, __VA_ARGS__), ROW(2, __VA_ARGS__), ROW(3, __VA_ARGS__)
#define ROWS16(...)                                                                                \
    ROWS4(0, __VA_ARGS__), ROWS4(1, __VA_ARGS__), ROWS4(2, __VA_ARGS__), ROWS4(3, __VA_ARGS__)
#define ROWS64(d) ROWS16(0, d), ROWS16(1, d), ROWS16(2, d), ROWS16(3, d)
static const _Alignas(64) uint8_t squeezes[256][16] = {ROWS64(0), ROWS64(1), ROWS64(2), ROWS64(3)};
#endif

/* Appends one round's literals for two neighbouring channels. Writes up to 16 bytes to each. */
BP_INLINE void squeeze_pair(uint8_t *out[2], const bp_literal_group *groups) {
#if defined(__AVX2__)
    __m256i entries = _mm256_load_si256((const __m256i *)groups);
    /* The multiplication puts the two bits of each count on top of two bytes. */
    __m256i heads = _mm256_shuffle_epi8(
        entries, _mm256_broadcastsi128_si256(
                     _mm_setr_epi8(-1, -1, -1, -1, 0, -1, 4, -1, 8, -1, 12, -1, -1, -1, -1, -1)));
    uint32_t offsets =
        (uint32_t)_mm256_movemask_epi8(_mm256_mullo_epi16(heads, _mm256_set1_epi16(0x0102)));
    const uint8_t *rows = (const uint8_t *)squeezes;
    size_t low = offsets & 0xFFFF, high = offsets >> 16;
    __m256i literals =
        _mm256_shuffle_epi8(entries, _mm256_loadu2_m128i((const __m128i *)(rows + high),
                                                         (const __m128i *)(rows + low)));
    _mm256_storeu2_m128i((__m128i *)out[1], (__m128i *)out[0], literals);
    out[0] += rows[low + 15];
    out[1] += rows[high + 15];
#elif defined(BP_ARM)
    for (size_t c = 0; c < 2; c++) {
        uint32x4_t entries = vld1q_u32(groups + c * LOOKUPS_PER_ROUND);
        uint32x4_t counts = vandq_u32(entries, vdupq_n_u32(0xC0));
        const uint8_t *row = squeezes[vaddvq_u32(vshlq_u32(counts, (int32x4_t){-6, -4, -2, 0}))];
        vst1q_u8(out[c], vqtbl1q_u8(vreinterpretq_u8_u32(entries), vld1q_u8(row)));
        out[c] += row[15];
    }
#else
    for (size_t c = 0; c < 2; c++)
        for (size_t lookup = 0; lookup < LOOKUPS_PER_ROUND; lookup++)
            out[c] = bp_put_literal_group(out[c], groups[c * LOOKUPS_PER_ROUND + lookup]);
#endif
}

typedef struct {
    _Alignas(64) round_log log[LOGGED_ROUNDS];
    uint64_t positions[BP_CHANNELS], limits[BP_CHANNELS];
    uint8_t *out[BP_CHANNELS];
} channel_state;

static BP_NOINLINE void squeeze_log(channel_state *state, size_t rounds) {
    uint8_t *out[BP_CHANNELS];
    EACH_CHANNEL(c) out[c] = state->out[c];
    for (round_log *round = state->log; round < state->log + rounds; round++)
        EACH_CHANNEL(c) if (c % 2 == 0) squeeze_pair(out + c, (*round)[c]);
    EACH_CHANNEL(c) state->out[c] = out[c];
}

/* Runs until the log is full, or a channel is parked or reaches its limit. Returns the rounds. */
static BP_NOINLINE size_t log_rounds(channel_state *state, const bp_literal_group *groups,
                                     uint64_t high_bits, const uint8_t *data) {
    /* These stay in memory, which leaves the registers to `bits`. */
    volatile uint64_t *positions = state->positions, *limits = state->limits;
    uint64_t bits[BP_CHANNELS];
    /* The top bit is a marker: how far it sinks is how many bits have been taken. */
    const uint64_t marker = (uint64_t)1 << 63;
    EACH_CHANNEL(c) bits[c] = bp_bits_at(data, positions[c]) | marker;
    volatile round_log *round = state->log;
    for (;;) {
#pragma GCC unroll 4
        for (size_t lookup = 0; lookup < LOOKUPS_PER_ROUND; lookup++) {
            EACH_CHANNEL(c) {
                bp_literal_group group = groups[bits[c] & ~high_bits];
                bits[c] >>= group & 63;
                (*round)[c][lookup] = group;
                __asm__ volatile("" : "+r"(bits[c])); /* keeps the channels in turn */
            }
        }
        if (++round == state->log + LOGGED_ROUNDS)
            break;
        EACH_CHANNEL(c) {
            uint64_t taken = (uint64_t)__builtin_clzll(bits[c]);
            if (BP_UNLIKELY(!taken))
                goto finished;
            uint64_t position = positions[c] + taken;
            if (BP_UNLIKELY(position >= limits[c]))
                goto finished;
            positions[c] = position;
            bits[c] = bp_bits_at(data, position) | marker;
        }
    }
finished:
    EACH_CHANNEL(c) positions[c] += (uint64_t)__builtin_clzll(bits[c]);
    return (size_t)(round - state->log);
}

BP_INLINE bool is_parked(const bp_channel_code *code, const uint8_t *data, uint64_t position) {
    return !code->groups[bp_low_bits(bp_bits_at(data, position), code->group_bits)];
}

/* Takes the symbols that the group table lacks, up to the next one that it has. */
BP_INLINE void unpark(const bp_channel_code *code, const uint8_t *data, bp_piece *piece) {
    while (piece->position < piece->limit && is_parked(code, data, piece->position)) {
        bp_token token = bp_read_token(code, bp_bits_at(data, piece->position));
        if (!token.bits || piece->match_count == BP_PIECE_MATCHES) {
            piece->stopped = true;
            return;
        }
        piece->position += token.bits;
        if (token.length)
            piece->matches[piece->match_count++] = (bp_piece_match){
                (uint16_t)piece->literal_count, (uint16_t)token.length, token.value};
        else
            piece->literals[piece->literal_count++] = (uint8_t)token.value;
    }
}

BP_INLINE void run_channels(const bp_channel_code *code, const uint8_t *data,
                            bp_piece *const pieces[BP_CHANNELS]) {
    channel_state state;
    for (bool any_done = false; !any_done;) {
        for (size_t c = 0; c < BP_CHANNELS; c++) {
            state.positions[c] = pieces[c]->position;
            state.limits[c] = pieces[c]->limit;
            state.out[c] = pieces[c]->literals + pieces[c]->literal_count;
        }
        for (bool again = true; again;) {
            size_t rounds = log_rounds(&state, code->groups, UINT64_MAX << code->group_bits, data);
            squeeze_log(&state, rounds);
            again = rounds == LOGGED_ROUNDS;
            EACH_CHANNEL(c) again &= state.positions[c] < state.limits[c];
        }
        for (size_t c = 0; c < BP_CHANNELS; c++) {
            pieces[c]->position = state.positions[c];
            pieces[c]->literal_count = (size_t)(state.out[c] - pieces[c]->literals);
        }
        for (size_t c = 0; c < BP_CHANNELS; c++) {
            unpark(code, data, pieces[c]);
            any_done |= bp_piece_is_done(pieces[c]);
        }
    }
}
