/* The inner loops of Huffman decoding.
 *
 * A lookup must wait about seven cycles for the one before it, so several streams take turns, each
 * on a channel. A round loads one word for each channel and makes five lookups in it, with no
 * branch. The number of rounds that is safe is worked out beforehand.
 *
 * Four channels write their literals at once. Eight have no registers left for that: they copy
 * their table entries to a log, and a second pass takes the literals out of it with vectors. */
#pragma once

#include "codecs/common/entropy/squeeze_table.h"
#include "codecs/zstd/backward_bits.h"
#include "codecs/zstd/literal_table.h"
#include "native/kernels/simd128/primitives.h"

#if defined(BP_ARM)
#include <arm_neon.h>
#endif

enum {
    LOOKUPS = 5, /* in a round */
    ROUND_BITS = LOOKUPS * ZS_LONGEST_CODE,
    LOGGED_ROUNDS = 32,
    SQUEEZED = 8,    /* groups in one step of the second pass */
    GROUP_SLACK = 16 /* bytes that writing groups may spoil after their literals */
};

/* The log has LOGGED_CHANNELS, and is used while at least FEWEST_TO_LOG streams are left.
 * WebAssembly runtimes have few registers to spare. So there the log has four channels, and pays
 * only with vectors. Without it, channels take turns two by two, and the CPU overlaps the pairs. */
#if defined(__wasm_simd128__)
enum { LOGGED_CHANNELS = ZS_STREAMS, FEWEST_TO_LOG = 3, INTERLEAVED_CHANNELS = 2 };
#elif defined(BP_WASM)
enum { LOGGED_CHANNELS = ZS_STREAMS, FEWEST_TO_LOG = ZS_CHANNELS + 1, INTERLEAVED_CHANNELS = 2 };
#else
enum { LOGGED_CHANNELS = ZS_CHANNELS, FEWEST_TO_LOG = 5, INTERLEAVED_CHANNELS = ZS_STREAMS };
#endif

#define EACH(index, count) _Pragma("GCC unroll 8") for (size_t index = 0; index < count; index++)

/* Keeps the compiler from moving work across this point, which would cost more registers. */
#define IN_TURN(value) __asm__ volatile("" : "+r"(value) : : "memory")

typedef struct {
    _Alignas(64) union {
        zs_single singles[ZS_CHANNELS][LOGGED_ROUNDS * LOOKUPS];
        zs_group groups[ZS_CHANNELS][LOGGED_ROUNDS * LOOKUPS + SQUEEZED];
    };
    size_t lows[ZS_CHANNELS]; /* each position, less ZS_WINDOW_BITS */
    uint8_t *out[ZS_CHANNELS];
} channels;

/* The lowest bit is a marker: how far it rises is how many bits the round takes. */
BP_INLINE uint64_t start_round(const uint8_t *base, size_t low) {
    return zs_window_above(base, low) | 1;
}

BP_INLINE size_t bits_taken(uint64_t window) {
#if defined(__BMI__)
    __asm__("tzcnt %0, %0" : "+r"(window) : : "cc"); /* in place, so no register needs clearing */
    return window;
#else
    return bp_lowest_bit(window);
#endif
}

/* Writes four bytes, and returns the end of the group's literals. */
BP_INLINE uint8_t *put_group(uint8_t *out, zs_group group) {
    /* A rotation keeps its input, where a shift would need a copy. */
    bp_store32(out, group >> ZS_GROUP_LITERALS_SHIFT | group << (32 - ZS_GROUP_LITERALS_SHIFT));
    return out + (group >> ZS_GROUP_COUNT_SHIFT);
}

BP_INLINE uint64_t entry_at(const zs_literal_table *table, size_t index, bool grouped) {
    uint64_t entry = grouped ? table->groups[index] : table->singles[index];
#if defined(BP_WASM)
    __asm__("" : "+r"(entry)); /* While it stays this wide, a shift by it needs no mask. */
#endif
    return entry;
}

/* One round of INTERLEAVED_CHANNELS channels, with their lookups taking turns. */
BP_INLINE void run_round(uint64_t *windows, uint8_t **out, size_t *lows,
                         const zs_literal_table *table, unsigned shift, const uint8_t *base,
                         bool grouped) {
    EACH(c, INTERLEAVED_CHANNELS) windows[c] = start_round(base, (size_t)windows[c]);
    EACH(lookup, LOOKUPS) EACH(c, INTERLEAVED_CHANNELS) {
        size_t index = (size_t)(windows[c] >> shift);
        uint64_t entry = entry_at(table, index, grouped);
        windows[c] <<= entry & 63;
        if (grouped)
            out[c] = put_group(out[c], (zs_group)entry);
        else
            out[c][lookup] = (uint8_t)((uint32_t)entry >> 8);
        IN_TURN(windows[c]);
        IN_TURN(out[c]);
    }
    EACH(c, INTERLEAVED_CHANNELS) {
        windows[c] = lows[c] -= bits_taken(windows[c]);
        out[c] += grouped ? 0 : LOOKUPS;
    }
}

BP_INLINE void run_four(channels *state, const zs_literal_table *table, const uint8_t *base,
                        size_t rounds, bool grouped) {
    unsigned shift = index_shift(table);
    uint64_t windows[ZS_STREAMS];
    uint8_t *out[ZS_STREAMS];
    EACH(c, ZS_STREAMS) windows[c] = state->lows[c], out[c] = state->out[c];
    volatile size_t left = rounds; /* in memory, to spare a register */
    do {
        EACH(set, ZS_STREAMS / INTERLEAVED_CHANNELS) {
            size_t c = set * INTERLEAVED_CHANNELS;
            run_round(windows + c, out + c, state->lows + c, table, shift, base, grouped);
        }
    } while (--left);
    EACH(c, ZS_STREAMS) state->out[c] = out[c];
}

BP_INLINE void log_rounds(channels *state, const zs_literal_table *table, const uint8_t *base,
                          size_t rounds, bool grouped) {
    size_t size = grouped ? sizeof(zs_group) : sizeof(zs_single);
    size_t row = grouped ? sizeof state->groups[0] : sizeof state->singles[0];
    unsigned shift = index_shift(table);
    uint64_t windows[LOGGED_CHANNELS];
    EACH(c, LOGGED_CHANNELS) windows[c] = state->lows[c];
    uint8_t *log = (uint8_t *)state->groups;
    uint8_t *volatile end = log + rounds * LOOKUPS * size; /* in memory, to spare a register */
    do {
        EACH(c, LOGGED_CHANNELS) {
            windows[c] = start_round(base, (size_t)windows[c]);
            IN_TURN(windows[c]);
        }
        EACH(lookup, LOOKUPS) EACH(c, LOGGED_CHANNELS) {
            size_t index = (size_t)(windows[c] >> shift);
            uint64_t entry = entry_at(table, index, grouped);
            windows[c] <<= entry & 63;
            if (grouped)
                *(zs_group *)(log + c * row + lookup * size) = (zs_group)entry;
            else
                *(zs_single *)(log + c * row + lookup * size) = (zs_single)entry;
            IN_TURN(windows[c]);
        }
        EACH(c, LOGGED_CHANNELS) {
            windows[c] = state->lows[c] -= bits_taken(windows[c]);
            IN_TURN(windows[c]);
        }
    } while ((log += LOOKUPS * size) != end);
}

#define DEFINE_LOOP(name, loop, grouped)                                                           \
    static BP_NOINLINE void name(channels *state, const zs_literal_table *table,                   \
                                 const uint8_t *base, size_t rounds) {                             \
        loop(state, table, base, rounds, grouped);                                                 \
    }
DEFINE_LOOP(run_four_singles, run_four, false)
DEFINE_LOOP(run_four_groups, run_four, true)
DEFINE_LOOP(log_singles, log_rounds, false)
DEFINE_LOOP(log_groups, log_rounds, true)

/* Appends the literals of SQUEEZED groups. */
BP_INLINE uint8_t *squeeze(uint8_t *out, const zs_group *groups) {
#if defined(__AVX2__)
    __m256i entries =
        _mm256_srli_epi32(_mm256_load_si256((const __m256i *)groups), ZS_GROUP_LITERALS_SHIFT);
    /* The multiplication puts the two bits of each count on top of two bytes. */
    __m256i counts = _mm256_shuffle_epi8(
        entries, _mm256_broadcastsi128_si256(
                     _mm_setr_epi8(-1, -1, -1, -1, 3, -1, 7, -1, 11, -1, 15, -1, -1, -1, -1, -1)));
    __m256i factor = _mm256_set1_epi16(0x4080);
    __asm__("" : "+x"(factor)); /* or it becomes shifts and additions */
    uint32_t offsets = (uint32_t)_mm256_movemask_epi8(_mm256_mullo_epi16(counts, factor));
    const uint8_t *rows = (const uint8_t *)bp_squeezes;
    size_t low = offsets & 0xFFFF, high = offsets >> 16;
    __m256i literals =
        _mm256_shuffle_epi8(entries, _mm256_loadu2_m128i((const __m128i *)(rows + high),
                                                         (const __m128i *)(rows + low)));
    _mm_storeu_si128((__m128i *)out, _mm256_castsi256_si128(literals));
    out += rows[low + BP_SQUEEZED_TOTAL];
    _mm_storeu_si128((__m128i *)out, _mm256_extracti128_si256(literals, 1));
    return out + rows[high + BP_SQUEEZED_TOTAL];
#elif defined(BP_ARM)
    for (size_t half = 0; half < SQUEEZED; half += 4) {
        uint32x4_t entries = vld1q_u32(groups + half);
        uint32x4_t counts = vshrq_n_u32(entries, ZS_GROUP_COUNT_SHIFT);
        const uint8_t *row = bp_squeezes[vaddvq_u32(vshlq_u32(counts, (int32x4_t){0, 2, 4, 6}))];
        uint8x16_t literals = vreinterpretq_u8_u32(vshrq_n_u32(entries, ZS_GROUP_LITERALS_SHIFT));
        vst1q_u8(out, vqtbl1q_u8(literals, vld1q_u8(row)));
        out += row[BP_SQUEEZED_TOTAL];
    }
    return out;
#elif defined(__wasm_simd128__)
    v128_t entries[2], counts[2];
    EACH(half, 2) {
        entries[half] = wasm_v128_load(groups + 4 * half);
        counts[half] = wasm_u32x4_shr(entries[half], ZS_GROUP_COUNT_SHIFT);
    }
    /* The multiplication puts the two bits of each count on top of two bytes. */
    uint32_t numbers = wasm_i8x16_bitmask(
        wasm_i16x8_mul(wasm_u16x8_narrow_i32x4(counts[0], counts[1]), wasm_i16x8_splat(0x4080)));
    EACH(half, 2) {
        const uint8_t *row = bp_squeezes[numbers >> 8 * half & 255];
        v128_t literals = wasm_u32x4_shr(entries[half], ZS_GROUP_LITERALS_SHIFT);
        wasm_v128_store(out, wasm_i8x16_swizzle(literals, wasm_v128_load(row)));
        out += row[BP_SQUEEZED_TOTAL];
    }
    return out;
#else
    EACH(i, SQUEEZED) out = put_group(out, groups[i]);
    return out;
#endif
}

BP_INLINE uint8_t *empty_groups(uint8_t *out, zs_group *log, size_t count) {
    if (count % SQUEEZED)
        memset(log + count, 0, SQUEEZED * sizeof *log);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i += SQUEEZED)
        out = squeeze(out, log + i);
    return out;
}

BP_INLINE uint8_t *empty_singles(uint8_t *restrict out, const zs_single *restrict log,
                                 size_t count) {
    size_t i = 0;
#if defined(__wasm_simd128__)
    for (; i + 16 <= count; i += 16)
        wasm_v128_store(out + i,
                        wasm_u8x16_narrow_i16x8(wasm_u16x8_shr(wasm_v128_load(log + i), 8),
                                                wasm_u16x8_shr(wasm_v128_load(log + i + 8), 8)));
#endif
    for (; i < count; i++)
        out[i] = (uint8_t)(log[i] >> 8);
    return out + count;
}

BP_INLINE void log_and_empty(channels *state, const zs_literal_table *table, const uint8_t *base,
                             size_t rounds) {
    if (table->grouped) {
        log_groups(state, table, base, rounds);
        for (size_t c = 0; c < LOGGED_CHANNELS; c++)
            state->out[c] = empty_groups(state->out[c], state->groups[c], rounds * LOOKUPS);
    } else {
        log_singles(state, table, base, rounds);
        for (size_t c = 0; c < LOGGED_CHANNELS; c++)
            state->out[c] = empty_singles(state->out[c], state->singles[c], rounds * LOOKUPS);
    }
}

static void run_logged(channels *state, const zs_literal_table *table, const uint8_t *base,
                       size_t rounds) {
    for (; rounds >= LOGGED_ROUNDS; rounds -= LOGGED_ROUNDS)
        log_and_empty(state, table, base, LOGGED_ROUNDS);
    if (rounds)
        log_and_empty(state, table, base, rounds);
}

BP_INLINE size_t safe_rounds(const zs_literal_stream *stream, bool grouped, size_t slack) {
    size_t room = (size_t)(stream->end - stream->out);
    size_t by_output =
        grouped ? (room - BP_MIN(room, slack)) / (LOOKUPS * ZS_GROUP_SIZE) : room / LOOKUPS;
    if (stream->position < ZS_WINDOW_BITS)
        return 0;
    return BP_MIN(by_output, (size_t)(stream->position - ZS_WINDOW_BITS) / ROUND_BITS + 1);
}

/* Runs the streams that have safe rounds left, until one of them has none. A channel with no stream
 * of its own repeats the work of another. Returns false once no stream can go on. */
static bool run_streams(const zs_literal_table *table, const uint8_t *base,
                        zs_literal_stream *streams, size_t count) {
    enum { FEWEST_LOGGED_ROUNDS = 8 };
    zs_literal_stream *live[ZS_CHANNELS];
    size_t live_count = 0, rounds = SIZE_MAX, logged_rounds = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        size_t safe = safe_rounds(&streams[i], table->grouped, sizeof(zs_group));
        if (!safe)
            continue;
        rounds = live_count < ZS_STREAMS ? BP_MIN(rounds, safe) : rounds;
        live[live_count++] = &streams[i];
        if (count >= FEWEST_TO_LOG && live_count <= LOGGED_CHANNELS)
            logged_rounds =
                BP_MIN(logged_rounds, safe_rounds(&streams[i], table->grouped, GROUP_SLACK));
    }
    if (!live_count)
        return false;
    bool logged = FEWEST_TO_LOG <= (int)ZS_CHANNELS && live_count >= FEWEST_TO_LOG &&
                  logged_rounds >= FEWEST_LOGGED_ROUNDS;
    size_t width = logged ? LOGGED_CHANNELS : ZS_STREAMS;
    channels state;
    for (size_t c = 0; c < width; c++) {
        const zs_literal_stream *stream = live[c < live_count ? c : 0];
        state.lows[c] = (size_t)stream->position - ZS_WINDOW_BITS;
        state.out[c] = stream->out;
    }
    if (logged)
        run_logged(&state, table, base, logged_rounds);
    else
        (table->grouped ? run_four_groups : run_four_singles)(&state, table, base, rounds);
    for (size_t c = 0; c < BP_MIN(width, live_count); c++) {
        live[c]->position = (ptrdiff_t)(state.lows[c] + ZS_WINDOW_BITS);
        live[c]->out = state.out[c];
    }
    return true;
}

/* Decodes a stream's last few literals one at a time. */
static bool finish_stream(const zs_literal_table *table, const uint8_t *base,
                          const zs_literal_stream *stream) {
    ptrdiff_t position = stream->position;
    unsigned shift = index_shift(table);
    for (uint8_t *out = stream->out; out < stream->end && position > stream->start;) {
        uint64_t window = zs_window_before(base, position);
        for (size_t left = BP_MIN((size_t)(stream->end - out), LOOKUPS); left; left--) {
            uint8_t literal =
                (uint8_t)(table->grouped ? table->groups[window >> shift] >> ZS_GROUP_LITERALS_SHIFT
                                         : (unsigned)table->singles[window >> shift] >> 8);
            unsigned length = table->code.longest + 1 - table->code.weights[literal];
            window <<= length;
            position -= (ptrdiff_t)length;
            *out++ = literal;
        }
        if (out == stream->end)
            return position == stream->start;
    }
    return stream->out == stream->end && position == stream->start;
}

BP_INLINE bool decode_literals(zs_literal_table *table, const uint8_t *base,
                               zs_literal_stream *streams, size_t count) {
    if (!table->bits) {
        size_t literal_count = 0;
        for (size_t i = 0; i < count; i++)
            literal_count += (size_t)(streams[i].end - streams[i].out);
        build_table(table, literal_count);
    }
    while (run_streams(table, base, streams, count))
        continue;
    bool valid = true;
    for (size_t i = 0; i < count; i++)
        valid &= finish_stream(table, base, &streams[i]);
    return valid;
}
