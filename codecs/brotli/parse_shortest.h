/* The parser of the smallest levels: a shortest path through literals and matches, priced by the
 * statistics of the pass before. Matches are found once for all passes. Only a ring of positions
 * ahead keeps its state, and the inside of a long match is crossed without trying anything. */
#pragma once

#include "codecs/brotli/parser.h"

enum {
    SURE_MATCH = 250,   /* is taken at once */
    RECORDED_TAIL = 32, /* of such a match */
    RING = 512,

    UNREACHED = INT32_MAX
};

typedef struct {
    br_encoder *encoder;
    const br_command_prices *prices;
    uint32_t costs[RING]; /* the command of the pending literals is not yet paid */
    br_step arrivals[RING];
    struct {
        br_recent recent;
        uint32_t insert;
    } states[RING];
} path_search;

static void collect_matches(br_encoder *encoder) {
    bp_hash_chain chain = resume_chain(encoder);
    bp_match *matches = encoder->matches;
    size_t long_match = encoder->level->long_match;
    memset(encoder->match_counts, 0, encoder->end - encoder->start);
    for (size_t position = encoder->start; position < encoder->end;) {
        bp_chain_search search = {encoder->end - position, 0, SURE_MATCH, encoder->level->depth};
        size_t count = bp_chain_find_all(&chain, position, search, matches, BR_MATCHES_KEPT);
        bp_match far = far_match(encoder, position);
        if (far.length > (count ? matches[count - 1].length : 0)) {
            count += count < BR_MATCHES_KEPT;
            matches[count - 1] = far;
        }
        uint8_t *counts = encoder->match_counts + (position++ - encoder->start);
        *counts = (uint8_t)count;
        matches += count;
        if (!count || matches[-1].length < long_match)
            continue;
        /* The rest of the match serves the positions inside it. */
        bp_match rest = matches[-1];
        bool is_sure = rest.length >= SURE_MATCH;
        for (; --rest.length >= (is_sure ? 1 : long_match / 2); position++) {
            if (is_sure && rest.length > RECORDED_TAIL) {
                position += rest.length - RECORDED_TAIL;
                counts += rest.length - RECORDED_TAIL;
                rest.length = RECORDED_TAIL;
                chain.next = position;
            }
            *matches++ = rest;
            *++counts = 1;
        }
    }
    encoder->chain = chain;
}

BP_INLINE void arrive(path_search *search, size_t offset, uint32_t cost, br_step step) {
    if (cost < search->costs[offset % RING]) {
        search->costs[offset % RING] = cost;
        search->arrivals[offset % RING] = step;
    }
}

/* Where matches start from. */
typedef struct {
    size_t offset;
    uint32_t cost;
    unsigned insert_code;
    br_step longest;
} origin;

/* Offers a match cut to each length above the longest one so far. */
BP_INLINE void offer_match(path_search *search, origin *from, size_t shortest, size_t length,
                           uint32_t code) {
    enum { ALL_UP_TO = 12, LAST_FEW = 4 };
    if (length > from->longest.copy)
        from->longest = (br_step){.copy = (uint32_t)length, .distance_code = code};
    if (length >= SURE_MATCH)
        return;
    br_coded_distance distance = br_code_distance(code, (br_distance_layout){0, 0});
    const uint16_t *commands = search->prices->commands[code == 0][from->insert_code];
    uint32_t base = from->cost + distance.extra_bits * BR_BIT;
    for (size_t copy = shortest; copy <= length; copy++) {
        if (copy > ALL_UP_TO && copy + LAST_FEW < length)
            copy = length - LAST_FEW;
        uint32_t cost = base + commands[search->encoder->codes.copy_codes[copy]];
        cost += code ? search->prices->distances[br_distance_context(copy)][distance.symbol] : 0;
        arrive(search, from->offset + copy, cost,
               (br_step){.copy = (uint32_t)copy, .distance_code = code});
    }
}

/* Returns the longest match. */
BP_INLINE br_step offer_matches(path_search *search, size_t offset, const bp_match *matches,
                                size_t count) {
    const br_encoder *encoder = search->encoder;
    const br_recent *recent = &search->states[offset % RING].recent;
    origin from = {offset,
                   search->costs[offset % RING],
                   br_insert_code(&encoder->codes, search->states[offset % RING].insert),
                   {.copy = 1}};
    size_t position = encoder->start + offset, limit = encoder->end - position,
           reach = reach_at(encoder, position);
    const uint8_t *here = encoder->data + position;
#pragma GCC unroll 16
    for (uint32_t code = 0; code < BR_RECENT_CODES; code++) {
        if (code == encoder->level->recent_codes)
            break;
        uint32_t distance = br_recent_distance(recent, code);
        const uint8_t *edge = here + from.longest.copy - 1; /* a longer match must pass here */
        if (from.longest.copy == limit || distance - 1 >= reach ||
            bp_load16(edge) != bp_load16(edge - distance))
            continue;
        size_t length = bp_common_length(here, here - distance, limit);
        if (length > from.longest.copy)
            offer_match(search, &from, from.longest.copy + 1u, length, code);
    }
    for (size_t i = 0; i < count; i++)
        if (matches[i].length > from.longest.copy)
            offer_match(search, &from, from.longest.copy + 1u, matches[i].length,
                        br_new_distance(matches[i].distance));
    return from.longest;
}

static void restart_at(path_search *search, size_t offset, br_recent recent) {
    for (size_t i = 0; i < RING; i++)
        search->costs[i] = UNREACHED;
    search->costs[offset % RING] = 0;
    search->states[offset % RING].recent = recent;
    search->states[offset % RING].insert = 0;
}

/* Fills encoder->steps, and returns the recent distances at the end of the path. */
static br_recent find_path(path_search *search) {
    const br_encoder *encoder = search->encoder;
    const bp_match *matches = encoder->matches;
    const uint8_t *counts = encoder->match_counts;
    size_t length = encoder->end - encoder->start, quiet_to = 0;
    restart_at(search, 0, encoder->recent);
    for (size_t offset = 0; offset < length;) {
        br_step longest = {0};
        if (offset + 2 <= length &&
            (offset >= quiet_to || search->states[offset % RING].insert < 6))
            longest = offer_matches(search, offset, matches, counts[offset]);
        if (longest.copy >= SURE_MATCH) {
            br_recent recent =
                br_after_match(&search->states[offset % RING].recent, longest.distance_code);
            for (size_t end = offset + longest.copy; offset < end; offset++)
                matches += counts[offset];
            encoder->steps[offset] = longest;
            restart_at(search, offset, recent);
            continue;
        }
        if (longest.copy >= encoder->level->long_match)
            quiet_to = BP_MAX(quiet_to, offset + longest.copy - 4);
        uint16_t price = (uint16_t)(encoder->price_sums[offset + 1] - encoder->price_sums[offset]);
        arrive(search, offset + 1, search->costs[offset % RING] + price, (br_step){0});
        search->costs[offset % RING] = UNREACHED;
        matches += counts[offset++];

        br_step step = encoder->steps[offset] = search->arrivals[offset % RING];
        size_t before = (offset - BP_MAX(step.copy, 1u)) % RING;
        search->states[offset % RING].recent =
            br_after_match(&search->states[before].recent, step.distance_code);
        search->states[offset % RING].insert = step.copy ? 0 : search->states[before].insert + 1;
    }
    return search->states[length % RING].recent;
}

static void follow_path(br_encoder *encoder) {
    size_t offset = encoder->end - encoder->start;
    br_command *const end = encoder->commands + offset / 2 + 1, *command = end;
    while (offset) {
        br_step step = encoder->steps[offset];
        *--command = (br_command){.copy = step.copy, .distance_code = step.distance_code};
        for (offset -= step.copy; offset && !encoder->steps[offset].copy; offset--)
            command->insert++;
    }
    encoder->command_count = (size_t)(end - command);
    memmove(encoder->commands, command, encoder->command_count * sizeof *command);
}

BP_INLINE void parse_shortest(br_encoder *encoder) {
    path_search search;
    search.encoder = encoder;
    search.prices = &encoder->prices;
    collect_matches(encoder);
    br_guess_prices(encoder);
    unsigned passes = encoder->level->passes;
    br_recent recent = encoder->recent;
    for (unsigned pass = 1; pass <= passes; pass++) {
        sum_prices(encoder, encoder->start, encoder->end);
        recent = find_path(&search);
        follow_path(encoder);
        if (pass < passes)
            br_learn_prices(encoder);
    }

    encoder->recent = recent;
}
