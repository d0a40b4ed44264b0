/* The parser of the faster levels.
 *
 * Algorithm: it takes a match only where the literals that it replaces cost more, by running sums
 * of their prices, so a plane gets few commands and decodes fast. A match gives way to one at the
 * next byte that saves more.
 *
 * Optimizations: the first candidates are measured and compared without a branch, and the step
 * grows while matches save little. */
#pragma once

#include "codecs/brotli/parser.h"

enum {
    PRICED_LENGTH = COMPARED_AT_ONCE, /* bytes of a match whose literals are priced one by one */
    UNPRICED_BYTE = 2 * BR_BIT,       /* what each further byte is taken to save */
    LONGEST_STEP = 32,
    SAVING_PER_MISS = BR_BIT / 2, /* what a match must save to cancel one miss */
    LOOK_AHEAD = 9,               /* bytes that a search needs at its position */
    NICE_MATCH = 256              /* a match this long ends the search of the chains */
};

typedef struct {
    int32_t saving;
    uint32_t length, distance, word_length;
} candidate;

typedef struct {
    br_encoder *encoder;
    const uint8_t *data;
    size_t start, end;
    size_t priced;   /* the sums of prices reach up to here */
    size_t shortest; /* no shorter quick candidate is priced */
    const uint16_t *price_sums;
    bp_hash_chain chain;
    bp_hash_probe probe;
    br_recent *recent; /* apart, since an indexed array would keep all of this struct in memory */
} lazy_parser;

/* The finder is a constant in each copy of the loop, and so is what follows from it. */
BP_INLINE bool has_chains(br_finder finder) {
    return finder == BR_CHAINS || finder == BR_TEXT_CHAINS;
}
BP_INLINE unsigned slot_count(br_finder finder) {
    return finder == BR_CHAINS ? 0 : finder == BR_TWO_SLOTS ? 2 : 1;
}
BP_INLINE unsigned quick_recent_count(br_finder finder) {
    return finder == BR_ONE_SLOT ? 2 : BR_RECENT_DISTANCES;
}

/* Sums are made only near the parser, so long matches and long steps skip them. */
static BP_NOINLINE size_t price_ahead(const br_encoder *encoder, size_t priced, size_t position) {
    size_t ahead = position <= priced ? 4 * PRICED_LENGTH : PRICED_LENGTH;
    size_t to = BP_MIN(position + ahead, encoder->end);
    br_sum_prices(encoder, BP_MAX(priced, position), to);
    return to == encoder->end ? encoder->end + PRICED_LENGTH : to;
}

BP_INLINE void price_at(lazy_parser *parser, size_t position) {
    if (BP_UNLIKELY(position + PRICED_LENGTH > parser->priced))
        parser->priced = price_ahead(parser->encoder, parser->priced, position);
}

BP_INLINE int32_t saving_of(lazy_parser *parser, size_t position, size_t length, unsigned price) {
    const uint16_t *sums = parser->price_sums + (position - parser->start);
    size_t counted = BP_MIN(length, PRICED_LENGTH);
    return (uint16_t)(sums[counted] - sums[0]) +
           (int32_t)((length - counted) * UNPRICED_BYTE - price);
}

BP_INLINE void consider(lazy_parser *parser, candidate *best, size_t position, br_match match,
                        unsigned price) {
    price_at(parser, position);
    int32_t saving = saving_of(parser, position, match.length, price);
    if (saving > best->saving)
        *best = (candidate){saving, match.length, match.distance, match.word_length};
}

/* Typical bits of a command with its distance, without the extra bits of a new one. */
enum {
    LAST_DISTANCE_BITS = 10,
    RECENT_DISTANCE_BITS = 13,
    OTHER_DISTANCE_BITS = 15,
    TEXT_DISTANCE_BITS = 11 /* in text, most distances are new */
};

BP_INLINE unsigned recent_price(unsigned code) {
    return BR_BIT * (code == 0                    ? LAST_DISTANCE_BITS
                     : code < BR_RECENT_DISTANCES ? RECENT_DISTANCE_BITS
                                                  : OTHER_DISTANCE_BITS);
}

BP_INLINE unsigned new_distance_price(size_t distance, br_finder finder) {
    unsigned bits = finder == BR_TEXT_CHAINS ? TEXT_DISTANCE_BITS : OTHER_DISTANCE_BITS;
    return BR_BIT * (bits + bp_floor_log2(distance + 3));
}

/* Records a position, and returns the low 16 bits of the last one or two with its hash. For two, a
 * pair of the probe's slots serves as a queue. */
BP_INLINE uint32_t record(lazy_parser *parser, size_t position, br_finder finder) {
    const bp_hash_probe *probe = &parser->probe;
    if (slot_count(finder) == 1)
        return (uint16_t)(position - bp_probe_insert(probe, position));
    uint16_t *pair = probe->slots +
                     2 * bp_hash(parser->data + position, probe->hash_width, probe->hash_bits - 1);
    uint32_t earlier = bp_load32(pair);
    bp_store32(pair, earlier << 16 | (uint16_t)position);
    return earlier;
}

enum { QUICK_PLACES = 8 /* a power of two, and room for the recent distances and two slots */ };

/* Measures in full those candidates that were cut at PRICED_LENGTH or could not be measured. */
static BP_NOINLINE void measure_fully(const uint8_t *here, size_t limit, size_t reach,
                                      const uint32_t *distances, uint32_t *lengths, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (lengths[i] == PRICED_LENGTH)
            lengths[i] = distances[i] - 1 < reach
                             ? (uint32_t)bp_common_length(here, here - distances[i], limit)
                             : 0;
}

/* The recent distances and the slots. */
BP_INLINE candidate find_quickly(lazy_parser *parser, size_t position, candidate best,
                                 br_finder finder) {
    const uint8_t *here = parser->data + position;
    size_t limit = parser->end - position, reach = reach_at(parser->encoder, position), count = 0;
    uint32_t distances[QUICK_PLACES], lengths[QUICK_PLACES], longest = 0;
    for (; count < quick_recent_count(finder); count++)
        distances[count] = parser->recent->distances[count];
    uint32_t earlier = slot_count(finder) ? record(parser, position, finder) : 0;
    for (unsigned i = 0; i < slot_count(finder); i++)
        distances[count++] = (uint16_t)(position - (earlier >> 16 * i));

    if (BP_LIKELY(limit >= PRICED_LENGTH)) {
        BP_UNROLLED for (size_t i = 0; i < count; i++) {
            uint32_t is_valid = -(uint32_t)(distances[i] - 1 < reach);
            lengths[i] =
                is_valid & (uint32_t)bp_equal_prefix32(here, here - (distances[i] & is_valid));
            longest = BP_MAX(longest, lengths[i]);
        }
    } else {
        for (size_t i = 0; i < count; i++)
            longest = lengths[i] = PRICED_LENGTH;
    }
    if (longest < parser->shortest)
        return best;
    if (longest == PRICED_LENGTH)
        measure_fully(here, limit, reach, distances, lengths, count);
    price_at(parser, position);
    /* The low bits of a rank hold the candidate's index, so that one maximum finds both. */
    int32_t best_rank = 0;
    BP_UNROLLED for (unsigned i = 0; i < count; i++) {
        unsigned price = i < quick_recent_count(finder) ? recent_price(i)
                                                        : new_distance_price(distances[i], finder);
        int32_t rank = saving_of(parser, position, lengths[i], price) * QUICK_PLACES + (int32_t)i;
        best_rank = BP_MAX(best_rank, rank);
    }
    int32_t saving = best_rank / QUICK_PLACES, index = best_rank % QUICK_PLACES;
    if (saving <= best.saving || lengths[index] < BR_MIN_COPY)
        return best;
    return (candidate){saving, lengths[index], distances[index], 0};
}

enum { CHAIN_MATCHES = 4 /* how many of a search's matches are priced */ };

BP_INLINE uint64_t hashed_bytes(const uint8_t *at) {
    return bp_load64(at) << (64 - 8 * BR_TEXT_CHAIN_WIDTH);
}

/* A walk along the chain of the bytes that lie `shift` bytes into a match. */
typedef struct {
    size_t link, shift;
} chain_walk;

BP_INLINE chain_walk walk_from_head(const bp_hash_chain *chain, const uint8_t *here, size_t shift) {
    size_t head = bp_hash(here + shift, BR_TEXT_CHAIN_WIDTH, chain->shape.hash_bits);
    return (chain_walk){bp_chain_get(chain, head), shift};
}

/* The walk whose next candidate lies farther back; it is likely to have fewer of them. */
BP_INLINE chain_walk sparser_of(chain_walk a, chain_walk b) {
    return a.link + b.shift < b.link + a.shift ? a : b;
}

/* Like bp_chain_find_all, for records that begin alike, such as the lines of JSON or CSV. There the
 * chain of a match's first bytes may hold every record, with the best one thousands of links away.
 * But a longer match is in the chain of every part of the longest so far, and in that of the bytes
 * at which this one fails. The last is walked along with the sparsest one so far: their loads
 * overlap, and the shorter chain ends the search. */
BP_INLINE size_t find_in_two_chains(bp_hash_chain *chain, size_t position, bp_chain_search search,
                                    bp_match found[CHAIN_MATCHES]) {
    enum {
        WIDTH = BR_TEXT_CHAIN_WIDTH,
        OVERREAD = sizeof(uint64_t) - WIDTH,
        USUAL_LENGTH = 8,
        LONG_LENGTH = 48
    };
    for (size_t skipped = chain->next; skipped < position; skipped++)
        bp_chain_insert(chain, skipped);
    chain->next = position + 1;
    const uint8_t *here = chain->data + position;
    chain_walk inner = {.link = bp_chain_insert(chain, position)};
    size_t entry = position + chain->bias,
           oldest = entry - BP_MIN(position, chain->shape.max_distance);
    size_t longest = BP_MAX(search.longer_than, WIDTH - 1), count = 0, steps = 0;
    size_t enough = BP_MIN(search.nice_length, search.max_length - OVERREAD);
    while (longest < enough) {
        size_t last_shift = longest + 1 - WIDTH, length = 0, distance = 0;
        chain_walk last = last_shift ? walk_from_head(chain, here, last_shift) : inner;
        uint64_t inner_bytes = hashed_bytes(here + inner.shift),
                 last_bytes = hashed_bytes(here + last.shift);
        /* A long match is searched for only once in many bytes, so it can afford more steps. */
        size_t most_steps =
            1 + search.depth * (BP_MIN(longest, LONG_LENGTH) + USUAL_LENGTH) / (2 * USUAL_LENGTH);
        for (; length <= longest; steps++) {
            if (steps >= most_steps || inner.link < oldest + inner.shift ||
                last.link < oldest + last.shift)
                return count;
            size_t by_inner = entry + inner.shift - inner.link,
                   by_last = entry + last.shift - last.link;
            inner.link = bp_chain_get(chain, bp_chain_link_index(chain, inner.link));
            last.link = bp_chain_get(chain, bp_chain_link_index(chain, last.link));
            bool inner_fits = hashed_bytes(here + last.shift - by_inner) == last_bytes;
            if (!inner_fits && hashed_bytes(here + inner.shift - by_last) != inner_bytes)
                continue;
            distance = inner_fits ? by_inner : by_last;
            length = common_length(here, here - distance, search.max_length);
        }
        count += count < CHAIN_MATCHES;
        found[count - 1] = (bp_match){(uint32_t)length, (uint32_t)distance};
        longest = length;
        inner = sparser_of(inner, last);
    }
    return count;
}

/* The match at `position` that saves the most, if that is more than `best` does. `longer_than` is
 * what remains of a match at the byte before, or 0. */
BP_INLINE candidate find_match(lazy_parser *parser, size_t position, candidate best,
                               size_t longer_than, br_finder finder) {
    /* With a good match in hand, the search is less deep. */
    enum { GOOD_MATCH = 16, SHALLOWER = 4 };
    const br_encoder *encoder = parser->encoder;
    const br_level *level = encoder->level;
    const uint8_t *here = parser->data + position;
    size_t limit = parser->end - position, reach = reach_at(encoder, position);
    best = find_quickly(parser, position, best, finder);
    br_match far = far_match(encoder, position);
    if (BP_UNLIKELY(far.length))
        consider(parser, &best, position, far, new_distance_price(far.distance, finder));
    if (!has_chains(finder))
        return best;

    for (unsigned code = BR_RECENT_DISTANCES; code < level->recent_codes; code++) {
        uint32_t distance = br_recent_distance(parser->recent, code);
        if (distance - 1 >= reach || bp_load16(here) != bp_load16(here - distance))
            continue;
        uint32_t length = (uint32_t)common_length(here, here - distance, limit);
        consider(parser, &best, position, (br_match){.length = length, .distance = distance},
                 recent_price(code));
    }
    bool has_good_match = longer_than || (finder == BR_CHAINS && best.length >= GOOD_MATCH);
    bp_chain_search search = {
        .max_length = limit,
        .longer_than = BP_MAX(longer_than, best.length),
        .nice_length = NICE_MATCH,
        .depth = has_good_match ? (unsigned)bp_ceil_div(level->depth, SHALLOWER) : level->depth};
    bp_match found[CHAIN_MATCHES];
    size_t count = finder == BR_CHAINS
                       ? bp_chain_find_all(&parser->chain, position, search, found, CHAIN_MATCHES)
                       : find_in_two_chains(&parser->chain, position, search, found);
    for (size_t i = 0; i < count; i++)
        consider(parser, &best, position,
                 (br_match){.length = found[i].length, .distance = found[i].distance},
                 new_distance_price(found[i].distance, finder));

    if (finder == BR_TEXT_CHAINS && !longer_than && best.length < level->words_below) {
        br_match words[BR_LONGEST_FORM];
        if ((count = find_words(encoder, position, best.length, words)))
            consider(parser, &best, position, words[count - 1],
                     new_distance_price(words[count - 1].distance, finder));
    }
    return best;
}

/* Records the last positions of a match in the slots. The chains get all of them at the next
 * search, unless the match is long: then they get only its ends. */
BP_INLINE void record_match(lazy_parser *parser, size_t start, size_t end, br_finder finder) {
    enum { SLOTTED = 6, SLOTTED_QUICKLY = 2, CHAINED = 8, CHAINED_IN_TEXT = 128 };
    size_t slotted = finder == BR_ONE_SLOT ? SLOTTED_QUICKLY : SLOTTED;
    size_t chained = finder == BR_TEXT_CHAINS ? CHAINED_IN_TEXT : CHAINED;
    if (end + LOOK_AHEAD - 1 > parser->end)
        return;
    for (size_t at = BP_MAX(start + 1, end - BP_MIN(end, slotted)); slot_count(finder) && at < end;
         at++)
        record(parser, at, finder);
    if (has_chains(finder) && end > parser->chain.next + 2 * chained) {
#pragma GCC unroll 1
        for (size_t i = 0; i < chained / 2; i++)
            bp_chain_insert(&parser->chain, parser->chain.next + i);
        parser->chain.next = end - chained;
    }
}

/* Grows the match backwards over pending literals, and notes its distance. */
BP_INLINE br_command make_command(lazy_parser *parser, size_t anchor, size_t position,
                                  candidate match) {
    br_command command = {.insert = (uint32_t)(position - anchor),
                          .copy = match.length,
                          .distance_code = br_new_distance(match.distance),
                          .word_length = match.word_length};
    if (match.word_length)
        return command;
    const uint8_t *here = parser->data + position, *there = here - match.distance;
    uint32_t before = (uint32_t)bp_common_length_before(
        here, there, BP_MIN(command.insert, position - match.distance));
    command.insert -= before;
    command.copy += before;
    command.distance_code = br_distance_code(parser->recent, match.distance);
    if (command.distance_code)
        *parser->recent = br_after_distance(parser->recent, match.distance);
    return command;
}

/* Makes the chains ready for this meta-block. Earlier ones that were not parsed stay out. */
BP_INLINE bp_hash_chain resume_chain(br_encoder *encoder, br_finder finder) {
    if (!encoder->finder_started)
        encoder->chain = bp_chain_start(encoder->finder_memory, encoder->data, encoder->length,
                                        encoder->finder_shape);
    encoder->finder_started = true;
    bp_hash_chain chain = encoder->chain;
    /* Every window has 16 bits or more, so the code for 16-bit entries can go. */
    if (bp_chain_is_narrow(chain.shape))
        __builtin_unreachable();
    chain.shape.min_match =
        finder == BR_TEXT_CHAINS ? BR_TEXT_CHAIN_WIDTH : encoder->survey.hash_width;
    chain.next = encoder->start;
    return chain;
}

BP_INLINE lazy_parser start_parser(br_encoder *encoder, br_recent *recent, br_finder finder) {
    enum { SHORTEST = 3, TEXT_SLOT_WIDTH = 4 };
    unsigned hash_width = finder == BR_TEXT_CHAINS ? TEXT_SLOT_WIDTH : encoder->survey.hash_width;
    lazy_parser parser = {.encoder = encoder,
                          .data = encoder->data,
                          .start = encoder->start,
                          .end = encoder->end,
                          .priced = encoder->start,
                          .shortest =
                              has_chains(finder) ? SHORTEST : BP_MAX(SHORTEST, hash_width - 1),
                          .price_sums = encoder->price_sums,
                          .recent = recent};
    if (has_chains(finder))
        parser.chain = resume_chain(encoder, finder);
    if (slot_count(finder)) {
        unsigned bits = BP_MIN(bp_floor_log2(parser.end - parser.start) + 2,
                               finder == BR_TWO_SLOTS ? BR_PROBE_BITS : BR_PROBE_BITS - 1);
        parser.probe = bp_probe_start(encoder->probe_memory, parser.data, bits, hash_width);
    }
    return parser;
}

BP_INLINE void parse_with(br_encoder *encoder, br_finder finder) {
    const br_level level = *encoder->level;
    br_recent recent = encoder->recent;
    lazy_parser parser = start_parser(encoder, &recent, finder);
    br_command *command = encoder->commands;
    size_t anchor = parser.start, misses = 0;
    candidate held = {.saving = level.least_saving}; /* a match at the byte before, if any */
    for (size_t position = anchor; position + LOOK_AHEAD <= parser.end;) {
        candidate match = find_match(&parser, position, (candidate){.saving = held.saving},
                                     held.length - (held.length != 0), finder);
        if (!(match.length | held.length)) {
            size_t step = 1 + (misses >> level.patience);
            misses += step < LONGEST_STEP;
            position += step;
            if (has_chains(finder) && step > 2)
                parser.chain.next = position;
            continue;
        }
        if (!match.length) {
            match = held;
            position--;
        } else if (match.length < level.lazy_below && position + LOOK_AHEAD < parser.end) {
            held = match;
            position++;
            continue;
        }
        held = (candidate){.saving = level.least_saving};
        *command++ = make_command(&parser, anchor, position, match);
        record_match(&parser, position, position + match.length, finder);
        anchor = position += match.length;
        /* Any match in text, or a good one elsewhere, brings the step back down. */
        misses -= BP_MIN(misses, finder == BR_TEXT_CHAINS ? misses
                                                          : (size_t)match.saving / SAVING_PER_MISS);
    }
    if (anchor < parser.end)
        *command++ = (br_command){.insert = (uint32_t)(parser.end - anchor)};
    encoder->command_count = (size_t)(command - encoder->commands);
    encoder->recent = recent;
}

/* A function for each finder, since one function of them all compiles much more slowly. */
static BP_NOINLINE void parse_with_one_slot(br_encoder *encoder) {
    parse_with(encoder, BR_ONE_SLOT);
}
static BP_NOINLINE void parse_with_two_slots(br_encoder *encoder) {
    parse_with(encoder, BR_TWO_SLOTS);
}
static BP_NOINLINE void parse_with_chains(br_encoder *encoder) {
    parse_with(encoder, BR_CHAINS);
}
static BP_NOINLINE void parse_with_text_chains(br_encoder *encoder) {
    parse_with(encoder, BR_TEXT_CHAINS);
}

BP_INLINE void parse_lazily(br_encoder *encoder) {
    static br_parser *const parsers[] = {[BR_ONE_SLOT] = parse_with_one_slot,
                                         [BR_TWO_SLOTS] = parse_with_two_slots,
                                         [BR_CHAINS] = parse_with_chains,
                                         [BR_TEXT_CHAINS] = parse_with_text_chains};
    parsers[encoder->level->finder](encoder);
}
