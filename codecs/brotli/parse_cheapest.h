/* The parser of the smallest levels: the cheapest path through literals, matches and words.
 *
 * Algorithm: a command runs from the end of one match to the end of the next. The parser moves
 * forward, and keeps for each position ahead the cheapest command that ends there. A position that
 * it reaches this way becomes a start for later commands. Only the few best starts are kept: they
 * differ in their recent distances, so one that costs a little more may still win. Prices come from
 * the statistics of the pass before.
 *
 * Optimizations: matches are found once for all passes, costs are kept only for a ring of positions
 * ahead, and a very long match is taken without trying anything inside it. */
#pragma once

#include "codecs/brotli/match_tree.h"

enum {
    RING = 256,
    LAST_FEW = 4 /* lengths at the end of a match that are always tried */,
    UNREACHED = INT32_MAX
};
_Static_assert(RING > (int)SURE_MATCH, "every match that is priced ends inside the ring");

typedef struct {
    br_recent recent;
    uint32_t offset;
    int32_t lead; /* the cost of the path to here, less that of literals alone */
} path_start;

typedef struct {
    br_encoder *encoder;
    const br_command_prices *prices;
    int32_t costs[RING];
    br_step arrivals[RING];
    br_recent recents[RING];           /* before each of the arrivals */
    path_start starts[BR_MOST_STARTS]; /* the best first */
    size_t start_count;
    size_t farthest; /* the offset of the last arrival */
} path_search;

/* The commands that share a start and a position for their match. */
typedef struct {
    size_t offset;
    const path_start *start;
    int32_t cost; /* of the path and the literals */
    uint32_t insert;
    unsigned insert_code;
    size_t covered; /* the longest match so far */
    uint32_t covering_code;
} offer;

BP_INLINE void arrive(path_search *search, const offer *from, size_t length, int32_t cost,
                      br_step step) {
    size_t slot = (from->offset + length) % RING;
    if (cost < search->costs[slot]) {
        search->costs[slot] = cost;
        search->arrivals[slot] = step;
        search->recents[slot] = from->start->recent;
    }
}

/* Offers a match or a word. A match is also cut to lengths that no earlier one covered. */
BP_INLINE void offer_match(path_search *search, offer *from, size_t length, uint32_t word_length,
                           uint32_t code) {
    const br_encoder *encoder = search->encoder;
    size_t copy = word_length ? length : from->covered + 1, cut_up_to = encoder->level->cut_up_to;
    from->covered = length;
    from->covering_code = code;
    if (length >= SURE_MATCH)
        return;
    search->farthest = BP_MAX(search->farthest, from->offset + length);
    br_coded_distance distance = br_code_distance(code, BR_PLAIN_LAYOUT);
    const uint16_t *commands = search->prices->commands[code == 0][from->insert_code];
    /* The price of the last distance is part of the command's. */
    const uint16_t *distances = search->prices->distances[distance.symbol];
    int32_t base = from->cost + (int32_t)distance.extra_bits * BR_BIT;
    for (; copy <= length; copy++) {
        if (copy > cut_up_to && copy + LAST_FEW < length)
            copy = length - LAST_FEW;
        size_t stated = word_length ? word_length : copy;
        int32_t cost = base + commands[encoder->codes.copy_codes[stated]] +
                       distances[br_distance_context(stated)];
        arrive(search, from, copy, cost,
               (br_step){from->insert, (uint32_t)copy, word_length, code});
    }
}

/* One bit for each of the first `code_count` recent codes that may give a match of two bytes. */
BP_INLINE uint32_t promising_codes(const br_recent *recent, const uint8_t *here, size_t reach,
                                   unsigned code_count) {
    uint32_t codes = 0;
    uint16_t pair = bp_load16(here);
#pragma GCC unroll 16
    for (uint32_t code = 0; code < BR_RECENT_CODES; code++) {
        if ((code == BR_RECENT_DISTANCES || code == BR_CODES_NEAR_LAST) && code >= code_count)
            break;
        uint32_t distance = br_recent_distance(recent, code);
        bool is_valid = distance - 1 < reach;
        codes |= (uint32_t)(is_valid & (bp_load16(here - (is_valid ? distance : 0)) == pair))
                 << code;
    }
    return codes;
}

/* Offers the matches at the start's recent distances, and then the listed ones. */
static BP_NOINLINE void offer_matches(path_search *search, offer *from, unsigned code_count,
                                      const br_match *listed, size_t count) {
    const br_encoder *encoder = search->encoder;
    const br_recent *recent = &from->start->recent;
    size_t position = encoder->start + from->offset, limit = encoder->end - position;
    const uint8_t *here = encoder->data + position;
    for (uint32_t codes = promising_codes(recent, here, reach_at(encoder, position), code_count);
         codes; codes &= codes - 1) {
        uint32_t code = (uint32_t)bp_lowest_bit(codes);
        const uint8_t *there = here - br_recent_distance(recent, code);
        if (from->covered == limit || here[from->covered] != there[from->covered])
            continue;
        size_t length = common_length(here, there, limit);
        if (length > from->covered)
            offer_match(search, from, length, 0, code);
    }
    for (const br_match *match = listed; match < listed + count; match++)
        if (match->length > from->covered)
            offer_match(search, from, match->length, match->word_length,
                        br_new_distance(match->distance));
}

BP_INLINE offer offer_from(const path_search *search, const path_start *start, size_t offset,
                           int32_t literal_cost) {
    uint32_t insert = (uint32_t)offset - start->offset;
    return (offer){.offset = offset,
                   .start = start,
                   .cost = start->lead + literal_cost,
                   .insert = insert,
                   .insert_code = br_insert_code(&search->encoder->codes, insert),
                   .covered = BR_MIN_COPY - 1};
}

/* Starts are ranked by their lead and by how usual the length of their literals is. */
BP_INLINE int32_t rank_of(const path_search *search, const path_start *start, size_t offset) {
    return start->lead +
           search->prices->inserts[br_insert_code(&search->encoder->codes, offset - start->offset)];
}

/* The newcomer displaces a start with the same last distance, or else the worst one. */
static BP_NOINLINE void add_start(path_search *search, path_start start) {
    path_start *starts = search->starts;
    size_t place = 0;
    while (place < search->start_count &&
           starts[place].recent.distances[0] != start.recent.distances[0])
        place++;
    place = BP_MIN(place, search->encoder->level->starts - 1u);
    int32_t rank = rank_of(search, &start, start.offset);
    if (place == search->start_count)
        search->start_count++;
    else if (rank >= rank_of(search, &starts[place], start.offset))
        return;
    for (; place && rank < rank_of(search, &starts[place - 1], start.offset); place--)
        starts[place] = starts[place - 1];
    starts[place] = start;
}

/* The cheapest command that ends at `offset` is now known, and may give a new start. */
BP_INLINE void settle(path_search *search, size_t offset, int32_t lead) {
    const br_encoder *encoder = search->encoder;
    int32_t rank = lead + search->prices->inserts[0];
    if (search->start_count == encoder->level->starts &&
        rank >= rank_of(search, &search->starts[search->start_count - 1], offset))
        return;
    br_step step = encoder->steps[offset] = search->arrivals[offset % RING];
    br_recent recent =
        br_after_match(&search->recents[offset % RING], step.word_length ? 0 : step.distance_code);
    path_start start = {.recent = recent, .offset = (uint32_t)offset, .lead = lead};
    if (encoder->level->starts == 1)
        search->starts[0] = start;
    else
        add_start(search, start);
}

static BP_NOINLINE void restart_at(path_search *search, size_t offset, br_recent recent) {
    for (size_t i = 0; i < RING; i++)
        search->costs[i] = UNREACHED;
    search->starts[0] = (path_start){.recent = recent, .offset = (uint32_t)offset};
    search->start_count = 1;
    search->farthest = offset;
}

/* Whether a later position is reached about as cheaply. The rest of any match from here is then
 * offered from there, at much the same price. */
BP_INLINE bool is_overtaken(const path_search *search, size_t offset, int32_t cost) {
    int32_t bound = cost + search->encoder->level->overtaking_margin;
    return search->costs[(offset + 1) % RING] <= bound ||
           (search->farthest > offset + LAST_FEW &&
            search->costs[search->farthest % RING] <= bound);
}

/* Offers every command whose match begins here. Returns the best start's offer. */
BP_INLINE offer offer_all(path_search *search, size_t offset, int32_t literal_cost,
                          const br_match *listed, size_t count) {
    offer best = offer_from(search, &search->starts[0], offset, literal_cost);
    const br_level *level = search->encoder->level;
    offer_matches(search, &best, level->recent_codes, listed, count);
    /* A start that trails by more than the price of a new distance cannot catch up here. */
    enum { NEW_DISTANCE_PRICE = 20 * BR_BIT };
    int32_t hopeless = search->starts[0].lead + NEW_DISTANCE_PRICE;
    for (size_t i = 1; i < search->start_count && search->starts[i].lead < hopeless; i++) {
        offer other = offer_from(search, &search->starts[i], offset, literal_cost);
        offer_matches(search, &other, level->spare_codes, listed, 0);
    }
    return best;
}

/* Fills encoder->steps at the ends of matches. Returns the start of the last literals. A sampled
 * path is only good for its statistics: it jumps over most of the data as if that were matched. */
static path_start find_path(path_search *search, bool is_sampled) {
    enum { SAMPLED = 2048, JUMPED = 3 * SAMPLED };
    const br_encoder *encoder = search->encoder;
    const br_match *matches = encoder->matches;
    const uint8_t *counts = encoder->match_counts;
    const uint16_t *sums = encoder->price_sums;
    size_t length = encoder->end - encoder->start, next_jump = is_sampled ? SAMPLED : length;
    int32_t literal_cost = 0; /* of all bytes since the last restart */
    restart_at(search, 0, encoder->recent);
    for (size_t offset = 0; offset < length;) {
        const path_start *start = &search->starts[0];
        br_step jump = {.insert = (uint32_t)offset - start->offset};
        if (BP_UNLIKELY(offset >= next_jump) && offset + JUMPED <= length) {
            jump.copy = JUMPED;
            next_jump = offset + JUMPED + SAMPLED;
        } else if (offset + BR_MIN_COPY <= length &&
                   !is_overtaken(search, offset, start->lead + literal_cost)) {
            offer best = offer_all(search, offset, literal_cost, matches, counts[offset]);
            jump.copy = (uint32_t)best.covered;
            jump.distance_code = best.covering_code;
        }
        if (BP_UNLIKELY(jump.copy >= SURE_MATCH)) {
            for (size_t end = offset + jump.copy; offset < end; offset++)
                matches += counts[offset];
            encoder->steps[offset] = jump;
            restart_at(search, offset, br_after_match(&start->recent, jump.distance_code));
            literal_cost = 0;
            continue;
        }
        literal_cost += (uint16_t)(sums[offset + 1] - sums[offset]);
        matches += counts[offset++];

        size_t slot = offset % RING;
        if (search->costs[slot] != UNREACHED) {
            settle(search, offset, search->costs[slot] - literal_cost);
            search->costs[slot] = UNREACHED;
        }
    }
    return search->starts[0];
}

/* Turns the steps that lead to `last_start` into the encoder's commands. */
static void follow_path(br_encoder *encoder, size_t last_start) {
    size_t length = encoder->end - encoder->start;
    br_command *const end = encoder->commands + br_most_commands(length), *command = end;
    if (last_start < length)
        *--command = (br_command){.insert = (uint32_t)(length - last_start)};
    for (size_t offset = last_start; offset; offset -= command->insert + command->copy) {
        br_step step = encoder->steps[offset];
        *--command = (br_command){.insert = step.insert,
                                  .copy = step.copy,
                                  .distance_code = step.distance_code,
                                  .word_length = step.word_length};
    }
    encoder->command_count = (size_t)(end - command);
    memmove(encoder->commands, command, encoder->command_count * sizeof *command);
}

BP_INLINE void parse_cheapest(br_encoder *encoder) {
    enum { SHORTEST_SAMPLED = 1 << 15 };
    path_search search;
    search.encoder = encoder;
    search.prices = &encoder->prices;
    collect_matches(encoder);
    br_guess_prices(encoder);
    const br_level *level = encoder->level;
    bool can_sample = encoder->end - encoder->start >= SHORTEST_SAMPLED;
    for (unsigned pass = 0; pass < level->passes; pass++) {
        bool is_sampled = can_sample && pass < level->sampled_passes;
        path_start last = find_path(&search, is_sampled);
        follow_path(encoder, last.offset);
        if (pass + 1 < level->passes)
            br_learn_prices(encoder, !is_sampled);
        else
            encoder->recent = last.recent;
    }
}
