#include "codecs/common/matching/hash_chain.h"
#include "codecs/common/matching/hash_probe.h"
#include "codecs/common/matching/match_copy.h"
#include "tests/support/check.h"

static void match_length_stops_at_the_difference_or_the_limit(void) {
    uint64_t seed = 1;
    for (size_t limit = 0; limit < 140; limit++) {
        uint8_t *a = exact_buffer(limit), *b = exact_buffer(limit);
        for (size_t equal = 0; equal <= limit; equal++) {
            fill_random(a, limit, &seed);
            memcpy(b, a, limit);
            if (equal < limit)
                b[equal] ^= 1 << equal % 8;
            CHECK(bp_cpu.match.match_length(a, b, limit) == equal, "%zu of %zu", equal, limit);
        }
        free(a);
        free(b);
    }
}

static void sliding_stops_at_zero(void) {
    static uint16_t positions[1 << 16];
    for (size_t i = 0; i < BP_COUNT(positions); i++)
        positions[i] = (uint16_t)i;
    bp_cpu.match.slide_hash(positions, BP_COUNT(positions), 32768);
    for (size_t i = 0; i < BP_COUNT(positions); i++)
        CHECK(positions[i] == (i > 32768 ? i - 32768 : 0), "position %zu", i);
}

static void copies_equal_a_byte_loop(void) {
    uint64_t seed = 2;
    for (size_t distance = 1; distance < 70; distance++)
        for (size_t length = 0; length < 140; length++)
            for (size_t room = length; room <= length + 48; room += 16) {
                uint8_t *buffer = exact_buffer(distance + room);
                fill_random(buffer, distance + room, &seed);
                bp_copy_match(buffer + distance, distance, length, room);
                CHECK(!memcmp(buffer, buffer + distance, length), "%zu at %zu", length, distance);
                free(buffer);
            }
}

static size_t longest_by_trying_all(const uint8_t *here, size_t reach, size_t max_length) {
    size_t longest = 0;
    for (size_t distance = 1; distance <= reach; distance++) {
        size_t length = bp_match_length_generic(here, here - distance, max_length);
        longest = BP_MAX(longest, length);
    }
    return longest;
}

static void finders_return_true_matches(void) {
    enum { LENGTH = 150000 };
    const bp_chain_shape shapes[] = {
        {12, 15, 3, 32768}, {14, 16, 4, 65535}, {10, 17, 6, 100000}, {8, 8, 5, 1000}};
    uint64_t seed = 3;
    uint8_t *data = exact_buffer(LENGTH);
    for (size_t i = 0; i < LENGTH; i++)
        data[i] = next_random(&seed) % 5;
    for (const bp_chain_shape *shape = shapes; shape < shapes + BP_COUNT(shapes); shape++) {
        uint8_t *memory = exact_buffer(bp_chain_memory(*shape));
        fill_random(memory, bp_chain_memory(*shape), &seed);
        bp_hash_chain chain = bp_chain_start(memory, data, LENGTH, *shape);
        for (size_t at = 0; at + 8 <= LENGTH; at += 1 + next_random(&seed) % 4000) {
            bp_match match =
                bp_chain_find(&chain, at, (bp_chain_search){LENGTH - at, 0, LENGTH, LENGTH});
            size_t reach = BP_MIN(at, chain.shape.max_distance);
            size_t longest = longest_by_trying_all(data + at, reach, LENGTH - at);
            CHECK(match.length == (longest < shape->min_match ? 0 : longest), "at %zu", at);
            CHECK(match.distance <= reach, "at %zu", at);
            CHECK(!memcmp(data + at, data + at - match.distance, match.length), "at %zu", at);
        }
        free(memory);
    }

    uint8_t *memory = exact_buffer(bp_probe_memory(12));
    bp_hash_probe probe = bp_probe_start(memory, data, 12, 5);
    size_t found = 0;
    for (size_t at = 0; at + 8 <= LENGTH; at++) {
        size_t distance = bp_probe_insert(&probe, at);
        CHECK(distance <= at, "%zu leads before the data", at);
        found += distance && !memcmp(data + at, data + at - distance, 4);
    }
    CHECK(found > LENGTH / 2, "only %zu matches", found);
    free(memory);
    free(data);
}

int main(void) {
    at_every_level(match_length_stops_at_the_difference_or_the_limit);
    at_every_level(sliding_stops_at_zero);
    at_every_level(finders_return_true_matches);
    copies_equal_a_byte_loop();
}
