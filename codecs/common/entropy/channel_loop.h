/* The inner loop of channel_decoder.c. A lookup must wait about seven cycles for the one before it,
 * so the channels take turns and fill that time.
 *
 * Writing the literals at once would take a second register for each channel, and an unaligned
 * store for each lookup. Instead the table entries go to a small log as they are, which makes a
 * lookup four instructions, and a second pass squeezes the literals out with byte shuffles.
 *
 * There is no branch inside a round: a symbol that the group table lacks takes no bits, which parks
 * its channel until the log is next emptied. */
#pragma once

#include "codecs/common/entropy/channel_piece.h"
#include "codecs/common/entropy/squeeze_table.h"

enum {
    LOOKUPS_PER_ROUND = 4,
    ROUND_BITS = LOOKUPS_PER_ROUND * BP_LITERAL_GROUP_BITS,
    LOGGED_ROUNDS = 32
};

typedef bp_literal_group round_log[BP_CHANNELS][LOOKUPS_PER_ROUND];

#define EACH_CHANNEL(c) _Pragma("GCC unroll 8") for (size_t c = 0; c < BP_CHANNELS; c++)

/* Keeps the compiler from moving work across this point, which would cost more registers. */
#define IN_TURN(value) __asm__ volatile("" : "+r"(value) : : "memory")

BP_INLINE uint64_t leading_zeros(uint64_t value) {
#if defined(__LZCNT__)
    __asm__("lzcnt %0, %0" : "+r"(value) : : "cc"); /* in place, so no register needs clearing */
    return value;
#else
    return (uint64_t)__builtin_clzll(value);
#endif
}

/* Appends one round's literals for two neighbouring channels. Writes up to 16 bytes to each. */
BP_INLINE void squeeze_pair(uint8_t *out[2], const bp_literal_group *groups) {
#if defined(__AVX2__)
    __m256i entries = _mm256_load_si256((const __m256i *)groups);
    /* The multiplication puts the two bits of each count on top of two bytes. */
    __m256i heads = _mm256_shuffle_epi8(
        entries, _mm256_broadcastsi128_si256(
                     _mm_setr_epi8(-1, -1, -1, -1, 0, -1, 4, -1, 8, -1, 12, -1, -1, -1, -1, -1)));
    __m256i factor = _mm256_set1_epi16(0x0102);
    __asm__("" : "+x"(factor)); /* or it becomes three shifts and additions */
    uint32_t offsets = (uint32_t)_mm256_movemask_epi8(_mm256_mullo_epi16(heads, factor));
    const uint8_t *rows = (const uint8_t *)bp_squeezes;
    size_t low = offsets & 0xFFFF, high = offsets >> 16;
    __m256i literals = _mm256_shuffle_epi8(
        _mm256_srli_epi32(entries, 8),
        _mm256_loadu2_m128i((const __m128i *)(rows + high), (const __m128i *)(rows + low)));
    _mm256_storeu2_m128i((__m128i *)out[1], (__m128i *)out[0], literals);
    out[0] += rows[low + BP_SQUEEZED_TOTAL];
    out[1] += rows[high + BP_SQUEEZED_TOTAL];
#elif defined(BP_ARM)
    for (size_t c = 0; c < 2; c++) {
        uint32x4_t entries = vld1q_u32(groups + c * LOOKUPS_PER_ROUND);
        uint32x4_t counts = vandq_u32(entries, vdupq_n_u32(0xC0));
        const uint8_t *row = bp_squeezes[vaddvq_u32(vshlq_u32(counts, (int32x4_t){-6, -4, -2, 0}))];
        vst1q_u8(out[c], vqtbl1q_u8(vreinterpretq_u8_u32(vshrq_n_u32(entries, 8)), vld1q_u8(row)));
        out[c] += row[BP_SQUEEZED_TOTAL];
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

static BP_NOINLINE void log_rounds(channel_state *state, const bp_literal_group *groups,
                                   unsigned group_bits, const uint8_t *data, size_t rounds) {
    uint64_t bits[BP_CHANNELS];
    EACH_CHANNEL(c) bits[c] = state->positions[c];
    round_log *round = state->log;
    /* In memory, to spare a register. */
    round_log *volatile last = state->log + rounds - 1;
    do {
        /* The top bit is a marker: how far it sinks is how many bits the round takes. */
        EACH_CHANNEL(c) {
            bits[c] = bp_bits_at(data, bits[c]) | (uint64_t)1 << 63;
            IN_TURN(bits[c]);
        }
#pragma GCC unroll 4
        for (size_t lookup = 0; lookup < LOOKUPS_PER_ROUND; lookup++) {
            EACH_CHANNEL(c) {
                bp_literal_group group = groups[bp_low_bits(bits[c], group_bits)];
                bits[c] >>= group & 63;
                (*round)[c][lookup] = group;
                IN_TURN(bits[c]);
            }
        }
        EACH_CHANNEL(c) {
            bits[c] = state->positions[c] += leading_zeros(bits[c]);
            IN_TURN(bits[c]);
        }
    } while (round++ != last);
}

/* Takes the symbols that the group table lacks, up to the next one that it has. */
BP_INLINE void unpark(const bp_channel_code *code, const uint8_t *data, bp_channel_piece *piece) {
    while (piece->position < piece->limit) {
        uint64_t bits = bp_bits_at(data, piece->position);
        if (code->groups[bp_low_bits(bits, code->group_bits)])
            return;
        bp_token token = bp_read_token(code, bits);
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

BP_INLINE void load_channel(channel_state *state, size_t c, bp_channel_piece *piece) {
    state->positions[c] = piece->position;
    state->limits[c] = piece->limit;
    state->out[c] = piece->literals + piece->literal_count;
}

/* Another channel on the same piece may be ahead. */
BP_INLINE void save_channel(const channel_state *state, size_t c, bp_channel_piece *piece) {
    if (state->positions[c] > piece->position) {
        piece->position = state->positions[c];
        piece->literal_count = (size_t)(state->out[c] - piece->literals);
    }
}

BP_INLINE void run_channels(const bp_channel_code *code, const uint8_t *data,
                            bp_channel_piece *const pieces[BP_CHANNELS]) {
    /* Where channels park often, the log is emptied sooner. */
    enum { FEW_ROUNDS = 8, CALM_LOGS = 4 };
    channel_state state;
    for (size_t c = 0; c < BP_CHANNELS; c++)
        load_channel(&state, c, pieces[c]);
    bool any_done = false;
    for (size_t calm = 0; !any_done; calm++) {
        /* No round may begin beyond a limit. */
        uint64_t least = (calm < CALM_LOGS ? FEW_ROUNDS : LOGGED_ROUNDS) * ROUND_BITS;
        EACH_CHANNEL(c) least = BP_MIN(least, state.limits[c] - state.positions[c]);
        size_t rounds = bp_ceil_div(least, ROUND_BITS);
        log_rounds(&state, code->groups, code->group_bits, data, rounds);
        squeeze_log(&state, rounds);
        unsigned parked = 0;
        EACH_CHANNEL(c) {
            parked |= (unsigned)!state.log[rounds - 1][c][LOOKUPS_PER_ROUND - 1] << c;
            any_done |= state.positions[c] >= state.limits[c];
        }
        for (; parked; parked &= parked - 1) {
            size_t c = bp_lowest_bit(parked);
            save_channel(&state, c, pieces[c]);
            unpark(code, data, pieces[c]);
            load_channel(&state, c, pieces[c]);
            any_done |= bp_piece_is_done(pieces[c]);
            calm = 0;
        }
    }
    for (size_t c = 0; c < BP_CHANNELS; c++)
        save_channel(&state, c, pieces[c]);
}
