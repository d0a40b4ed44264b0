/* Literals whose code depends on the bytes before them. Each waits for the last one's table load,
 * so a long run is decoded on several lanes at once: the later lanes start at guessed bits, and
 * soon fall into step with the true decoder, which then adopts the rest of their output. */
#pragma once

#include "codecs/brotli/decoder.h"

/* What the next literal's code depends on. */
typedef struct {
    const uint32_t *table;
    unsigned last;
} literal_state;

/* A copy of the decoder's fields that stores of bytes cannot alias. */
typedef struct {
    const br_decoder *decoder;
    const uint32_t *tables;
    const br_context_table *contexts;
    unsigned root_bits;
    uint64_t root_mask;
} literal_code;

BP_INLINE literal_code current_literal_code(const br_decoder *decoder) {
    return (literal_code){decoder, decoder->literal_tables, decoder->context_table,
                          decoder->literal_root, bp_low_bits(UINT64_MAX, decoder->literal_root)};
}

/* Needs the two bytes before `out`. */
BP_INLINE literal_state state_at(literal_code code, const uint8_t *out, br_literal_route route) {
    if (route == BR_ONE_CODE)
        return (literal_state){code.decoder->literal_table_of[0], 0};
    unsigned context = br_context_before(code.contexts, out);
    return (literal_state){code.decoder->literal_table_of[context], out[-1]};
}

BP_INLINE uint32_t follow_literal_link(literal_code code, const uint32_t *table, uint32_t link,
                                       uint64_t bits) {
    const uint32_t *overflow = code.decoder->literal_overflow + 2 * (table - code.tables);
    return bp_follow_link(overflow - code.root_mask - 1, code.root_bits, link, bits);
}

/* Moves on to the code of the next literal. Returns the entry's own literal. */
BP_INLINE uint8_t advance(literal_code code, literal_state *state, uint32_t entry,
                          br_literal_route route) {
    uint8_t literal = (uint8_t)bp_entry_value(entry);
    size_t tag = route == BR_MIXED_MODES ? code.contexts->last[literal] : entry >> 24;
    if (route == BR_NEXT_CODE)
        state->table = code.tables + (tag << code.root_bits);
    else if (route != BR_ONE_CODE)
        state->table =
            code.decoder->literal_table_of[tag | code.contexts->second_last[state->last]];
    state->last = literal;
    return literal;
}

/* Needs the bits of one code, and leaves 41 or more. The refill overlaps the table load. */
BP_INLINE uint8_t take_literal(literal_code code, literal_state *state, bp_bit_reader *reader,
                               br_literal_route route) {
    uint32_t entry = state->table[reader->bits & code.root_mask];
    bp_refill(reader);
    if (BP_UNLIKELY(entry & BP_ENTRY_LINK))
        entry = follow_literal_link(code, state->table, entry, reader->bits);
    bp_drop_bits(reader, bp_entry_bits(entry));
    return advance(code, state, entry, route);
}

/* Needs the bits of one code. */
BP_INLINE void take_literals(literal_code code, bp_bit_reader *reader, uint8_t *out, size_t count,
                             br_literal_route route) {
    literal_state state = state_at(code, out, route);
    for (uint8_t *end = out + count; out < end; out++)
        *out = take_literal(code, &state, reader, route);
}

/* The same from decoder->reader, on the current route. */
static BP_NOINLINE void take_literals_in_turn(br_decoder *decoder, uint8_t *out, size_t count) {
    bp_bit_reader reader = decoder->reader;
    literal_code code = current_literal_code(decoder);
    bp_refill(&reader);
    if (decoder->route == BR_ONE_CODE)
        take_literals(code, &reader, out, count, BR_ONE_CODE);
    else if (decoder->route == BR_NEXT_CODE)
        take_literals(code, &reader, out, count, BR_NEXT_CODE);
    else if (decoder->route == BR_NEXT_CONTEXT)
        take_literals(code, &reader, out, count, BR_NEXT_CONTEXT);
    else
        take_literals(code, &reader, out, count, BR_MIXED_MODES);
    decoder->reader = reader;
}

enum {
    LANES = 4,
    BATCH = 5,          /* first-level codes in one load */
    LANE_BATCHES = 800, /* in one round */
    LANE_OVERLAP = 160, /* literals that a lane is given to fall into step */
    FEWEST_FOR_LANES = 4096
};

typedef struct {
    uint8_t literals[LANES][LANE_BATCHES * BATCH];
    uint32_t positions[LANE_BATCHES + 1][LANES]; /* in bits, before each batch */
} lane_output;

/* At least 56 bits of input, and a marker in the top bit. As bits are shifted out, the zeros above
 * the marker count them. */
BP_INLINE uint64_t load_marked(const uint8_t *input, uint32_t position) {
    return bp_load64(input + position / 8) >> position % 8 | (uint64_t)1 << 63;
}

BP_INLINE uint32_t bits_taken(uint64_t marked) {
    return (uint32_t)__builtin_clzll(marked);
}

/* Runs every lane from its first position, until `batches` are done or one nears `input_bits`. */
BP_INLINE size_t run_lanes(literal_code code, literal_state first, lane_output *output,
                           const uint8_t *input, uint32_t input_bits, size_t batches,
                           br_literal_route route) {
    literal_state states[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        states[lane] = first;
    uint32_t limit = input_bits - 64 - BATCH * BP_MAX_CODE_LENGTH;
    for (size_t batch = 0; batch < batches; batch++) {
        uint32_t *positions = output->positions[batch + 1];
        uint64_t bits[LANES];
#pragma GCC unroll 8
        for (size_t lane = 0; lane < LANES; lane++) {
            positions[lane] = output->positions[batch][lane];
            if (BP_UNLIKELY(positions[lane] > limit))
                return batch;
            bits[lane] = load_marked(input, positions[lane]);
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < BATCH; i++) {
#pragma GCC unroll 8
            for (size_t lane = 0; lane < LANES; lane++) {
                uint32_t entry = states[lane].table[bits[lane] & code.root_mask];
                bits[lane] >>= entry & 63; /* a link drops no bits */
                if (BP_UNLIKELY(entry & BP_ENTRY_LINK)) {
                    positions[lane] += bits_taken(bits[lane]);
                    entry = follow_literal_link(code, states[lane].table, entry,
                                                load_marked(input, positions[lane]));
                    positions[lane] += bp_entry_bits(entry);
                    bits[lane] = load_marked(input, positions[lane]);
                }
                output->literals[lane][batch * BATCH + i] =
                    advance(code, &states[lane], entry, route);
            }
        }
#pragma GCC unroll 8
        for (size_t lane = 0; lane < LANES; lane++)
            positions[lane] += bits_taken(bits[lane]);
    }
    return batches;
}

static BP_NOINLINE size_t run_lanes_on_route(const br_decoder *decoder, const uint8_t *out,
                                             lane_output *output, const uint8_t *input,
                                             uint32_t input_bits, size_t batches) {
    literal_code code = current_literal_code(decoder);
    literal_state first = state_at(code, out, BR_MIXED_MODES);
    if (decoder->route == BR_NEXT_CODE)
        return run_lanes(code, first, output, input, input_bits, batches, BR_NEXT_CODE);
    return run_lanes(code, first, output, input, input_bits, batches, BR_MIXED_MODES);
}

static BP_NOINLINE void seek_bit(br_decoder *decoder, uint64_t position) {
    bp_seek_bit(&decoder->reader, position);
}

/* Decodes on until the lane is at the same bit after the same two bytes, and copies the rest of the
 * lane. Positions count from bit `origin`. Returns the new end of the output. */
static BP_NOINLINE uint8_t *join_lane(br_decoder *decoder, uint64_t origin,
                                      const lane_output *output, size_t lane, size_t batches,
                                      uint8_t *out, const uint8_t *end) {
    literal_code code = current_literal_code(decoder);
    literal_state state = state_at(code, out, BR_MIXED_MODES);
    bp_bit_reader reader = decoder->reader;
    bp_refill(&reader);
    for (size_t batch = 1; out < end; out++) {
        uint64_t position = bp_bit_position(&reader) - origin;
        while (batch < batches && output->positions[batch][lane] < position)
            batch++;
        if (batch >= batches)
            break;
        const uint8_t *rest = output->literals[lane] + batch * BATCH;
        if (output->positions[batch][lane] == position &&
            bp_load16(rest - 2) == bp_load16(out - 2)) {
            size_t taken = BP_MIN(batches - batch, (size_t)(end - out) / BATCH);
            memcpy(out, rest, taken * BATCH);
            seek_bit(decoder, origin + output->positions[batch + taken][lane]);
            return out + taken * BATCH;
        }
        *out = take_literal(code, &state, &reader, BR_MIXED_MODES);
    }
    decoder->reader = reader;
    return out;
}

static void take_literals_on_lanes(br_decoder *decoder, lane_output *output, uint8_t *out,
                                   size_t count) {
    enum {
        WARM_UP = 128, /* literals that give the first rate of bits */
        FEWEST_BATCHES = 2 * LANE_OVERLAP / BATCH,
        LEAST_INPUT = 64,    /* bytes */
        MOST_INPUT = 1 << 20 /* more than a round can take, and few enough to count its bits */
    };
    const bp_bit_reader *reader = &decoder->reader;
    uint8_t *end = out + count;
    uint64_t before = bp_bit_position(reader);
    take_literals_in_turn(decoder, out, WARM_UP);
    out += WARM_UP;
    /* The last round's rate of bits spaces the lanes of the next. */
    for (size_t made = WARM_UP; bp_unread_bytes(reader) >= LEAST_INPUT;) {
        size_t batches =
            BP_MIN(LANE_BATCHES, ((size_t)(end - out) / LANES + LANE_OVERLAP / 2) / BATCH);
        uint64_t position = bp_bit_position(reader), origin = position / 8 * 8;
        const uint8_t *input = reader->start + origin / 8;
        uint32_t input_bits = 8 * (uint32_t)BP_MIN(reader->end - input, MOST_INPUT);
        if (batches < FEWEST_BATCHES)
            break;
        uint64_t spacing = (position - before) * (batches * BATCH - LANE_OVERLAP) / made;
        spacing = BP_MIN(spacing, input_bits / LANES);
        for (size_t lane = 0; lane < LANES; lane++)
            output->positions[0][lane] = (uint32_t)(position - origin + lane * spacing);
        batches = run_lanes_on_route(decoder, out, output, input, input_bits, batches);
        if (!batches)
            break;

        uint8_t *first = out;
        memcpy(out, output->literals[0], batches * BATCH);
        out += batches * BATCH;
        seek_bit(decoder, origin + output->positions[batches][0]);
        for (size_t lane = 1; lane < LANES; lane++)
            out = join_lane(decoder, origin, output, lane, batches, out, end);
        made = (size_t)(out - first);
        before = position;
    }
    take_literals_in_turn(decoder, out, (size_t)(end - out));
}
