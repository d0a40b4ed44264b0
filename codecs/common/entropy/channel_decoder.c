/* A prefix code must be decoded in order, since each code begins where the last one ended. But a
 * decoder that starts at a wrong bit soon lands on a true boundary, and is right from there on. So
 * the input is cut into pieces at arbitrary bits, and several are decoded at once into buffers of
 * their own. Then, in order, the true decoder runs on into each piece until the two fall into step,
 * and the rest of that piece is copied. Nothing unconfirmed reaches the output, and the stream
 * needs no hints, so this works on any encoder's bytes. */
#include "codecs/common/entropy/channel_piece.h"

enum {
    PIECES = 2 * BP_CHANNELS + 2,
    /* If all lengths share a factor, a decoder falls into step only from a multiple of it. */
    CUT_UNIT = 3 * 5 * 7 * 8,
    SHORTEST_PIECE = 2 * CUT_UNIT,
    LONG_STRETCH = 1 << 18, /* bits that repay the largest table */
    SMALL_GROUP_BITS = 9,
    INPUT_MARGIN = 16 * 8 /* bits that loads may touch beyond a piece's limit */
};

typedef struct {
    const bp_channel_code *code;
    const uint8_t *data;
    bp_output output;
    uint64_t position; /* of the true decoder */
    const char *error;
    bp_channel_piece *pieces[PIECES]; /* the first `count` in input order, then the free ones */
    size_t count;
    uint64_t frontier, horizon, piece_bits; /* pieces are still to be cut between the first two */
} schedule;

static const char piece_area;

unsigned bp_mean_code_length(const bp_sorted_code *code) {
    unsigned sum = 0;
    for (unsigned length = 1; length <= code->longest; length++)
        sum += (code->first[length + 1] - code->first[length]) * length
               << (BP_MAX_CODE_LENGTH - length);
    return sum * BP_MEAN_LENGTH_UNIT >> BP_MAX_CODE_LENGTH;
}

unsigned bp_choose_group_bits(const bp_sorted_code *code, uint64_t bits) {
    if (bits >= LONG_STRETCH)
        return BP_LITERAL_GROUP_BITS;
    /* A code that misses the table is slow to decode, so the table covers the usual longest. */
    if (bits >= BP_CHANNELS * SHORTEST_PIECE)
        return BP_MIN(BP_MAX(code->longest, SMALL_GROUP_BITS), BP_LITERAL_GROUP_BITS);
    return BP_MIN(bp_floor_log2(bits | 256) - 2, SMALL_GROUP_BITS);
}

bool bp_channels_pay(const bp_sorted_code *code, uint64_t bits) {
    if (bits < BP_CHANNELS * SHORTEST_PIECE)
        return false;
    /* Where nearly all codes have one length, only the few others can bring a decoder into step. */
    for (unsigned length = 1; length <= code->longest; length++) {
        uint64_t others = (1u << length) - (code->first[length + 1] - code->first[length]);
        if (others && others * BP_MIN(bits, LONG_STRETCH) < (uint64_t)length * length * 32
                                                                << length)
            return false;
    }
    return true;
}

static void start_piece(bp_channel_piece *piece, uint64_t start, uint64_t limit) {
    piece->position = piece->start = start;
    piece->limit = limit;
    piece->literal_count = piece->match_count = 0;
    piece->stopped = false;
}

static bp_channel_piece *insert_piece(schedule *plan, size_t place, uint64_t start,
                                      uint64_t limit) {
    bp_channel_piece *piece = plan->pieces[plan->count];
    for (size_t i = plan->count++; i > place; i--)
        plan->pieces[i] = plan->pieces[i - 1];
    start_piece(piece, start, limit);
    return plan->pieces[place] = piece;
}

/* Gives an idle channel half of the longest remainder among the first `count` pieces. */
static bp_channel_piece *split_longest(schedule *plan, size_t count) {
    size_t longest = 0;
    uint64_t most = 0;
    for (size_t i = 0; i < count; i++) {
        const bp_channel_piece *piece = plan->pieces[i];
        if (!bp_piece_is_done(piece) && piece->limit - piece->position > most) {
            most = piece->limit - piece->position;
            longest = i;
        }
    }
    if (most < 2 * SHORTEST_PIECE)
        return NULL;
    bp_channel_piece *piece = plan->pieces[longest];
    uint64_t limit = piece->limit;
    piece->limit -= most / 2;
    piece->limit -= (piece->limit - piece->start) % CUT_UNIT;
    return insert_piece(plan, longest + 1, piece->limit, limit);
}

/* The first piece must not be done. Spare channels repeat its work, which does no harm. */
static void assign_channels(schedule *plan, bp_channel_piece *channels[BP_CHANNELS]) {
    size_t busy = 0, useful = 0;
    /* A stop is probably the end of the code, so that what follows is not worth decoding. */
    for (; useful < plan->count && !plan->pieces[useful]->stopped; useful++)
        if (!bp_piece_is_done(plan->pieces[useful]) && busy < BP_CHANNELS)
            channels[busy++] = plan->pieces[useful];
    for (; busy < BP_CHANNELS && plan->count < PIECES; useful++) {
        bp_channel_piece *piece;
        if (useful == plan->count && plan->frontier < plan->horizon) {
            uint64_t start = plan->frontier;
            plan->frontier = BP_MIN(start + plan->piece_bits, plan->horizon);
            piece = insert_piece(plan, plan->count, start, plan->frontier);
        } else if (!(piece = split_longest(plan, useful))) {
            break;
        }
        channels[busy++] = piece;
    }
    while (busy < BP_CHANNELS)
        channels[busy++] = plan->pieces[0];
}

static bool put_match(schedule *plan, size_t length, size_t distance) {
    plan->error = bp_output_match(&plan->output, distance, length);
    return !plan->error;
}

/* Decodes one token at the true position. False if decoding ends here. */
BP_INLINE bool step(schedule *plan) {
    bp_token token = bp_read_token(plan->code, bp_bits_at(plan->data, plan->position));
    if (!token.bits || plan->output.next == plan->output.end)
        return false;
    plan->position += token.bits;
    if (token.length)
        return put_match(plan, token.length, token.value);
    *plan->output.next++ = (uint8_t)token.value;
    return true;
}

/* Copies a confirmed piece from that literal and match on. False if decoding ends here. */
static bool copy_piece(schedule *plan, const bp_channel_piece *piece, size_t literal,
                       size_t match) {
    bp_output *output = &plan->output;
    for (;; match++) {
        bool last = match == piece->match_count;
        size_t end = last ? piece->literal_count : piece->matches[match].literals_before;
        size_t count = BP_MIN(end - literal, (size_t)(output->end - output->next));
        memcpy(output->next, piece->literals + literal, count);
        output->next += count;
        literal += count;
        if (last)
            break;
        if (!put_match(plan, piece->matches[match].length, piece->matches[match].distance))
            return false;
    }
    uint64_t position = piece->position;
    for (; literal < piece->literal_count; literal++)
        position -= plan->code->lengths[piece->literals[literal]];
    plan->position = position;
    return output->next < output->end;
}

/* A place among the tokens that a piece has decoded. */
typedef struct {
    uint64_t position;
    size_t literals, matches;
} piece_place;

/* Where most codes have one length, the two decoders take hundreds of literals to fall into step.
 * This is a tight loop for those. It stops where they meet, or where either needs anything else. */
static void approach(schedule *plan, const bp_channel_piece *piece, piece_place *place) {
    const bp_channel_code code = *plan->code;
    const uint8_t *data = plan->data, *literal = piece->literals + place->literals;
    const uint8_t *last = piece->literals + (place->matches < piece->match_count
                                                 ? piece->matches[place->matches].literals_before
                                                 : piece->literal_count);
    uint8_t *out = plan->output.next, *out_end = plan->output.end;
    uint64_t position = plan->position, guess = place->position;
    for (;;) {
        while (guess < position && literal < last)
            guess += code.lengths[*literal++];
        if (guess <= position || out == out_end)
            break;
        uint32_t entry =
            bp_entry_for(code.symbols, code.symbol_root_bits, bp_bits_at(data, position));
        if (entry & (BP_ENTRY_MATCH | BP_ENTRY_STOP))
            break;
        *out++ = (uint8_t)bp_entry_value(entry);
        position += bp_entry_bits(entry);
    }
    plan->position = position;
    plan->output.next = out;
    place->position = guess;
    place->literals = (size_t)(literal - piece->literals);
}

/* Brings the true decoder and a piece into step, if they meet at all, and copies what follows. */
static bool join(schedule *plan, const bp_channel_piece *piece) {
    piece_place place = {.position = piece->start};
    for (;;) {
        approach(plan, piece, &place);
        if (place.position == plan->position)
            return copy_piece(plan, piece, place.literals, place.matches);
        if (place.position > plan->position) {
            if (!step(plan))
                return false;
        } else if (place.position == piece->position) {
            return true;
        } else {
            bp_token token = bp_read_token(plan->code, bp_bits_at(plan->data, place.position));
            place.position += token.bits;
            place.literals += !token.length;
            place.matches += token.length != 0;
        }
    }
}

/* Joins the first piece, which is done. False if decoding ends here. */
static bool retire_first(schedule *plan) {
    bp_channel_piece *piece = plan->pieces[0];
    if (!join(plan, piece))
        return false;
    if (plan->position < piece->limit) {
        /* It stopped early. Unless that was a true stop, the rest is decoded afresh. */
        if (!step(plan))
            return false;
        start_piece(piece, plan->position, piece->limit);
        return true;
    }
    plan->count--;
    for (size_t i = 0; i < plan->count; i++)
        plan->pieces[i] = plan->pieces[i + 1];
    plan->pieces[plan->count] = piece;
    return true;
}

/* Decodes about `bits` bits. False if decoding ends among them. */
static bool decode_stretch(schedule *plan, uint64_t bits, uint64_t longest_piece) {
    size_t pieces = bp_round_up(bp_ceil_div(bits, longest_piece - CUT_UNIT), BP_CHANNELS);
    plan->piece_bits = bp_round_up(bp_ceil_div(bits, pieces), CUT_UNIT);
    plan->frontier = plan->position;
    plan->horizon = plan->position + bits;
    do {
        bp_channel_piece *channels[BP_CHANNELS];
        assign_channels(plan, channels);
        BP_BEST_LOOP(bp_run_channels)(plan->code, plan->data, channels);
        while (plan->count && bp_piece_is_done(plan->pieces[0]))
            if (!retire_first(plan))
                return false;
    } while (plan->count || plan->frontier < plan->horizon);
    return true;
}

int bp_decode_on_channels(bp_workspace *workspace, const bp_channel_code *code,
                          bp_bit_reader *reader, bp_output *output, uint64_t expected_bits) {
    bp_channel_piece *memory = bp_workspace_area(workspace, &piece_area, PIECES * sizeof *memory);
    if (!memory)
        return BP_NO_MEMORY;
    schedule plan = {.code = code,
                     .data = reader->start,
                     .output = *output,
                     .position = bp_bit_position(reader)};
    for (size_t i = 0; i < PIECES; i++)
        plan.pieces[i] = &memory[i];
    /* No piece can then hold more literals than its buffer. */
    uint64_t longest_piece = (uint64_t)BP_PIECE_LITERALS * code->sorted->shortest;
    uint64_t input_bits = (uint64_t)(reader->end - reader->start) * 8, first = plan.position;
    for (uint64_t bits = expected_bits; plan.position + INPUT_MARGIN < input_bits;
         bits = (plan.position - first) / 4) {
        bits = BP_MAX(bits, BP_CHANNELS * SHORTEST_PIECE);
        bits = BP_MIN(bits, input_bits - INPUT_MARGIN - plan.position);
        if (!decode_stretch(&plan, bits, longest_piece))
            break;
    }
    *output = plan.output;
    bp_seek_bit(reader, plan.position);
    return plan.error ? bp_corrupt(workspace, plan.error) : BP_OK;
}
