/* The parser of the faster levels. It takes a match only where the literals that it replaces cost
 * more, by running sums of their prices, so a plane gets few commands and decodes fast. The first
 * candidates are measured and compared without a branch, and the step grows while matches save
 * little. */
#pragma once

#include "codecs/brotli/parser.h"

enum { PRICED_LENGTH = 32, QUICK_RECENT = 4, LONGEST_STEP = 32 };

typedef struct {
    int32_t saving;
    uint32_t length, distance, word_length;
} candidate;

/* Constant in each copy of the loop. */
typedef struct {
    unsigned recent, hashed; /* candidates that are measured at once; up to two are hashed */
    bool is_deep;            /* chains are searched too */
    bool is_text;
} parser_shape;

typedef struct {
    br_encoder *encoder;
    const uint8_t *data;
    size_t start, end, priced, shortest;
    const uint16_t *price_sums;
    bp_hash_chain chain;
    bp_hash_probe probe;
    br_recent recent;
} lazy_parser;

/* Sums are made only near the parser, so long matches and long steps skip them. */
static BP_NOINLINE size_t price_ahead(const br_encoder *encoder, size_t priced, size_t position) {
    size_t to = BP_MIN(position + (position <= priced ? 4 : 1) * PRICED_LENGTH, encoder->end);
    sum_prices(encoder, BP_MAX(priced, position), to);
    return to == encoder->end ? encoder->end + PRICED_LENGTH : to;
}

BP_INLINE int32_t saving_of(lazy_parser *parser, size_t position, size_t length, unsigned price) {
    const uint16_t *sums = parser->price_sums + (position - parser->start);
    size_t counted = BP_MIN(length, PRICED_LENGTH);
    return (uint16_t)(sums[counted] - sums[0]) + (int32_t)((length - counted) * 2 * BR_BIT - price);
}

BP_INLINE void price_at(lazy_parser *parser, size_t position) {
    if (BP_UNLIKELY(position + PRICED_LENGTH > parser->priced))
        parser->priced = price_ahead(parser->encoder, parser->priced, position);
}

BP_INLINE void consider(lazy_parser *parser, candidate *best, size_t position, bp_match match,
                        unsigned price) {
    price_at(parser, position);
    int32_t saving = saving_of(parser, position, match.length, price);
    if (saving > best->saving)
        *best = (candidate){saving, match.length, match.distance, 0};
}

BP_INLINE unsigned recent_price(unsigned code) {
    return BR_BIT * (code == 0 ? 10 : code < 4 ? 13 : 15);
}

BP_INLINE unsigned new_distance_price(size_t distance) {
    return (15 + bp_floor_log2(distance + 3)) * BR_BIT;
}

/* Returns the low halves of the last positions with this hash. For two, a pair of the probe's slots
 * serves as a queue. */
BP_INLINE uint32_t record(lazy_parser *parser, size_t position, parser_shape shape) {
    const bp_hash_probe *probe = &parser->probe;
    if (shape.hashed == 1)
        return (uint16_t)(position - bp_probe_insert(probe, position));
    uint16_t *pair = probe->slots +
                     2 * bp_hash(parser->data + position, probe->hash_width, probe->hash_bits - 1);
    uint32_t earlier = bp_load32(pair);
    bp_store32(pair, earlier << 16 | (uint16_t)position);
    return earlier;
}

/* The recent distances and the first of the hashed ones. */
BP_INLINE candidate find_quickly(lazy_parser *parser, size_t position, candidate best,
                                 parser_shape shape) {
    const uint8_t *here = parser->data + position;
    size_t limit = parser->end - position, reach = reach_at(parser->encoder, position), count = 0;
    uint32_t distances[QUICK_RECENT + 2], lengths[BP_COUNT(distances)], longest = 0;
    for (; count < shape.recent; count++)
        distances[count] = parser->recent.distances[count];
    uint32_t earlier = shape.hashed ? record(parser, position, shape) : 0;
    for (unsigned i = 0; i < shape.hashed; i++)
        distances[count++] = (uint16_t)(position - (earlier >> 16 * i));

#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        uint32_t is_valid = -(uint32_t)(distances[i] - 1 < reach);
        const uint8_t *there = here - (distances[i] & is_valid);
        lengths[i] =
            is_valid &
            (uint32_t)(BP_COMPARE_WIDTH == (int)PRICED_LENGTH && BP_LIKELY(limit >= PRICED_LENGTH)
                           ? bp_equal_prefix(here, there)
                           : bp_common_length(here, there, BP_MIN(limit, PRICED_LENGTH)));
        longest = BP_MAX(longest, lengths[i]);
    }
    if (longest < parser->shortest)
        return best;
    if (longest == PRICED_LENGTH) {
#pragma GCC unroll 8
        for (size_t i = 0; i < count; i++)
            if (lengths[i] == PRICED_LENGTH)
                lengths[i] += (uint32_t)bp_common_length(here + PRICED_LENGTH,
                                                         here + PRICED_LENGTH - distances[i],
                                                         limit - PRICED_LENGTH);
    }
    price_at(parser, position);
    int32_t ranked = 0; /* a saving above the index of its candidate */
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++) {
        unsigned price = i < shape.recent ? recent_price(i) : new_distance_price(distances[i]);
        int32_t rank = saving_of(parser, position, lengths[i], price) * 8 + (int32_t)i;
        ranked = BP_MAX(ranked, rank);
    }
    if (ranked / 8 <= best.saving || lengths[ranked % 8] < 2)
        return best;
    return (candidate){ranked / 8, lengths[ranked % 8], distances[ranked % 8], 0};
}

/* The match at `position` that saves the most, if that is more than `best` does. */
BP_INLINE candidate find_match(lazy_parser *parser, size_t position, candidate best,
                               size_t longer_than, parser_shape shape) {
    const br_encoder *encoder = parser->encoder;
    const uint8_t *here = parser->data + position;
    size_t limit = parser->end - position, reach = reach_at(encoder, position);
    best = find_quickly(parser, position, best, shape);
    bp_match far = far_match(encoder, position);
    if (BP_UNLIKELY(far.length))
        consider(parser, &best, position, far, new_distance_price(far.distance));
    if (!shape.is_deep)
        return best;

    for (unsigned code = QUICK_RECENT; code < encoder->level->recent_codes; code++) {
        uint32_t distance = br_recent_distance(&parser->recent, code);
        bp_match match = {(uint32_t)recent_length(here, distance, reach, limit), distance};
        if (match.length)
            consider(parser, &best, position, match, recent_price(code));
    }
    if (longer_than > encoder->level->lazy_below)
        return best;
    bp_match found[BR_MATCHES_KEPT];
    unsigned depth = shape.is_text ? encoder->level->text_depth : encoder->level->depth;
    bp_chain_search search = {limit, BP_MAX(longer_than, best.length), 256,
                              longer_than || best.length >= 16 ? (depth + 3) / 4 : depth};
    size_t count = bp_chain_find_all(&parser->chain, position, search, found, BR_MATCHES_KEPT);
    for (size_t i = 0; i < count; i++)
        consider(parser, &best, position, found[i], new_distance_price(found[i].distance));

    if (shape.is_text && BP_MAX(longer_than, best.length) < WORDS_BELOW) {
        br_word word = br_find_word(encoder->words, here, limit);
        if (word.length) {
            int32_t before = best.saving;
            bp_match match = {word.length, (uint32_t)reach + 1 + word.id};
            consider(parser, &best, position, match, new_distance_price(match.distance));
            best.word_length = best.saving > before ? word.word_length : 0;
        }
    }
    return best;
}

/* Records the positions inside a match; of a long one, only its ends. */
BP_INLINE void record_match(lazy_parser *parser, size_t start, size_t end, parser_shape shape) {
    size_t kept = shape.is_text ? 32 : 8;
    if (end + 8 > parser->end)
        return;
    size_t last_few = shape.is_text || shape.hashed > 1 ? 6 : 2;
    for (size_t at = BP_MAX(start + 1, end - BP_MIN(end, last_few)); shape.hashed && at < end; at++)
        record(parser, at, shape);
    if (shape.is_deep && end > parser->chain.next + 2 * kept) {
        for (size_t i = 0; i < kept / 2; i++)
            bp_chain_insert(&parser->chain, parser->chain.next + i);
        parser->chain.next = end - kept;
    }
}

/* Grows the match backwards over pending literals, and notes its distance. */
BP_INLINE br_command make_command(lazy_parser *parser, size_t anchor, size_t position,
                                  candidate match) {
    br_command command = {(uint32_t)(position - anchor), match.length,
                          br_new_distance(match.distance), .word_length = match.word_length};
    if (match.word_length)
        return command;
    const uint8_t *here = parser->data + position;
    uint32_t before = (uint32_t)bp_common_length_before(
        here, here - match.distance, BP_MIN(command.insert, position - match.distance));
    command.insert -= before;
    command.copy += before;
    command.distance_code = br_distance_code(&parser->recent, match.distance);
    const uint32_t *known = parser->recent.distances;
    if (command.distance_code)
        parser->recent = (br_recent){{match.distance, known[0], known[1], known[2]}};
    return command;
}

BP_INLINE void parse_with(br_encoder *encoder, parser_shape shape) {
    const br_level level = *encoder->level;
    const br_survey *survey = &encoder->survey;
    lazy_parser parser = {.encoder = encoder,
                          .data = encoder->data,
                          .start = encoder->start,
                          .end = encoder->end,
                          .priced = encoder->start,
                          .shortest = shape.is_deep ? 3 : BP_MAX(3, survey->hash_width - 1),
                          .price_sums = encoder->price_sums,
                          .recent = encoder->recent};
    if (shape.is_deep)
        parser.chain = resume_chain(encoder);
    if (shape.hashed)
        parser.probe = bp_probe_start(
            encoder->probe_memory, parser.data,
            BP_MIN(bp_floor_log2(parser.end - parser.start) + 2, BR_PROBE_BITS - 2 + shape.hashed),
            shape.is_text ? 4 : survey->hash_width);
    br_command *command = encoder->commands;
    size_t anchor = parser.start, misses = 0;
    for (size_t position = anchor; position + 9 <= parser.end;) {
        candidate match =
            find_match(&parser, position,
                       (candidate){.saving = shape.is_text ? 0 : level.least_saving}, 0, shape);
        if (!match.length) {
            size_t step = 1 + (misses >> level.patience);
            misses += step < LONGEST_STEP;
            position += step;
            if (shape.is_deep && step > 2)
                parser.chain.next = position;
            continue;
        }
        while (match.length < level.lazy_below * (shape.is_text ? 8u : 1) &&
               position + 10 <= parser.end) {
            candidate later = find_match(&parser, position + 1, (candidate){.saving = match.saving},
                                         match.length - 1, shape);
            if (!later.length)
                break;
            match = later;
            position++;
        }
        *command++ = make_command(&parser, anchor, position, match);
        record_match(&parser, position, position + match.length, shape);
        anchor = position += match.length;
        misses -= BP_MIN(misses, shape.is_text ? misses : (size_t)match.saving / 4);
    }
    if (anchor < parser.end)
        *command++ = (br_command){.insert = (uint32_t)(parser.end - anchor)};
    encoder->command_count = (size_t)(command - encoder->commands);
    encoder->recent = parser.recent;
    if (shape.is_deep)
        encoder->chain = parser.chain;
}

BP_INLINE void parse_lazily(br_encoder *encoder) {
    unsigned depth = encoder->level->depth;
    if (encoder->words)
        parse_with(encoder, (parser_shape){QUICK_RECENT, 1, .is_deep = true, .is_text = true});
    else if (depth > BR_QUICK_DEPTH)
        parse_with(encoder, (parser_shape){QUICK_RECENT, 0, .is_deep = true});
    else if (depth == BR_QUICK_DEPTH)
        parse_with(encoder, (parser_shape){.recent = QUICK_RECENT, .hashed = BR_QUICK_DEPTH});
    else
        parse_with(encoder, (parser_shape){.recent = 2, .hashed = 1});
}
