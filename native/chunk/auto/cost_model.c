/* One greedy parse and a histogram give the counts that all the models need. The rates were
 * measured on one x86 core; only their proportions matter. */
#include "native/chunk/auto/cost_model.h"

#include "bloscpy.h"
#include "codecs/common/matching/hash_probe.h"
#include "codecs/common/sampling/entropy.h"

enum { MOST_HASH_BITS = 13, SKIP_SHIFT = 4 };

/* Picoseconds for each byte of a stream, each literal in it, and each run or match. */
typedef struct {
    uint32_t per_byte, per_literal, per_run, per_match;
} rates;

static const rates lz4_rates = {.per_byte = 130, .per_run = 16000, .per_match = 40000};
static const rates raw_rates = {.per_byte = 200};
static const rates huffman_rates = {.per_byte = 1500};
static const rates run_rates = {.per_byte = 400, .per_literal = 1500, .per_run = 16000};
static const rates search_rates = {
    .per_byte = 700, .per_literal = 3600, .per_run = 40000, .per_match = 40000};

typedef struct {
    bp_repeats runs, matches;
    uint32_t run_counts[256], match_counts[256]; /* of the bytes that they cover */
} parse;

/* Finds repeats of at least `shortest` bytes; only entropy coders need `count_bytes`. */
BP_INLINE void find_repeats(parse *found, const uint8_t *data, size_t length, size_t shortest,
                            unsigned hash_width, bool count_bytes) {
    uint16_t slots[1 << MOST_HASH_BITS];
    unsigned hash_bits = BP_MIN(bp_floor_log2(length | 256), MOST_HASH_BITS);
    bp_hash_probe probe = bp_probe_start(slots, data, hash_bits, hash_width);
    uint64_t mask = UINT64_MAX >> (64 - 8 * hash_width);
    for (size_t at = 1, literals_from = 0; at + 8 <= length;) {
        uint64_t word = bp_load64(data + at);
        size_t distance = bp_probe_insert(&probe, at);
        if (!((word ^ bp_load64(data + at - 1)) & mask))
            distance = 1;
        size_t match = 0;
        if (!((word ^ bp_load64(data + at - distance)) & mask) && distance)
            match = bp_common_length(data + at, data + at - distance, length - at);
        if (match < shortest) {
            at += 1 + ((at - literals_from) >> SKIP_SHIFT) + match / 2;
            continue;
        }
        size_t back = bp_common_length_before(data + at, data + at - distance,
                                              BP_MIN(at - literals_from, at - distance));
        at -= back;
        match += back;
        bp_repeats *kind = distance == 1 ? &found->runs : &found->matches;
        kind->count++;
        kind->bytes += match;
        kind->bits += 6 + bp_floor_log2(match) + bp_floor_log2(distance) + 2 * (distance > 1);
        if (count_bytes && distance == 1)
            found->run_counts[data[at]] += (uint32_t)match;
        else if (count_bytes)
            for (size_t i = 0; i < match; i++)
                found->match_counts[data[at + i]]++;
        literals_from = at += match;
    }
}

static uint64_t time_of(rates rate, size_t length, bp_repeats runs, bp_repeats matches) {
    uint64_t literals = length - runs.bytes - matches.bytes;
    return (uint64_t)rate.per_byte * length + rate.per_literal * literals +
           (uint64_t)rate.per_run * runs.count + (uint64_t)rate.per_match * matches.count;
}

static const bp_repeats no_repeats;

enum { LZ4_MATCH_BYTES = 3, LZ4_SHORTEST_MATCH = 5 };

static bp_cost lz4_cost(const uint8_t *data, size_t length) {
    parse found;
    found.runs = found.matches = no_repeats;
    find_repeats(&found, data, length, LZ4_SHORTEST_MATCH, LZ4_SHORTEST_MATCH, false);
    size_t tokens = found.runs.count + found.matches.count;
    size_t literals = length - found.runs.bytes - found.matches.bytes;
    size_t size = BP_MIN(literals + LZ4_MATCH_BYTES * tokens + length / 255, length);
    return (bp_cost){8 * (uint64_t)size, time_of(lz4_rates, length, found.runs, found.matches)};
}

/* With the code's header, and what a sample this small hides of the entropy. */
static uint64_t literal_bits(const uint32_t counts[256], size_t scale) {
    uint32_t used = 0, seen_once = 0;
    for (size_t byte = 0; byte < 256; byte++) {
        used += counts[byte] != 0;
        seen_once += counts[byte] == 1;
    }
    uint32_t hidden = used * 2 / 3 + seen_once * 3 / 2;
    return bp_estimate_huffman_bits(counts, 256) + hidden + (100 + 4 * used) / scale;
}

static uint64_t literal_bits_without(uint32_t counts[256], const uint32_t removed[256],
                                     size_t scale) {
    for (size_t byte = 0; byte < 256; byte++)
        counts[byte] -= removed[byte];
    return literal_bits(counts, scale);
}

/* Encoders take a slower treatment only where it saves at least a 32nd. */
static bp_cost better(bp_cost quick, bp_cost slow) {
    return slow.bits + quick.bits / 32 < quick.bits ? slow : quick;
}

static bp_cost zstd_cost(const uint8_t *data, size_t length, size_t scale) {
    enum { USUAL_MATCH_BITS = 22 };
    uint32_t counts[256];
    bp_cpu.entropy.count_bytes(counts, data, length);
    uint64_t alone = literal_bits(counts, scale), with_runs = alone;

    parse found = {0};
    size_t shortest = (size_t)BP_MIN(BP_MAX(USUAL_MATCH_BITS * (uint64_t)length / alone, 4), 16);
    if (shortest < 8)
        find_repeats(&found, data, length, shortest, 4, true);
    else
        find_repeats(&found, data, length, shortest, 8, true);
    bp_repeats runs = found.runs, matches = found.matches;
    if (runs.count)
        with_runs = literal_bits_without(counts, found.run_counts, scale) + runs.bits;
    uint64_t with_matches = with_runs;
    if (matches.count)
        with_matches =
            literal_bits_without(counts, found.match_counts, scale) + runs.bits + matches.bits;
    /* libzstd's quick search also takes matches that do not pay. */
    with_matches += with_matches / 32;

    bp_cost cost = {8 * (uint64_t)length, time_of(raw_rates, length, no_repeats, no_repeats)};
    cost = better(cost, (bp_cost){alone, time_of(huffman_rates, length, no_repeats, no_repeats)});
    cost = better(cost, (bp_cost){with_runs, time_of(run_rates, length, runs, no_repeats)});
    return better(cost, (bp_cost){with_matches, time_of(search_rates, length, runs, matches)});
}

bp_cost bp_stream_cost(int codec_id, const uint8_t *sample, size_t length, size_t scale) {
    if (bp_cpu.filter.is_run(sample, length))
        return (bp_cost){0};
    return codec_id == BP_LZ4 ? lz4_cost(sample, length) : zstd_cost(sample, length, scale);
}

bp_cost bp_cost_with_recurrence(int codec_id, bp_cost alone, size_t length, bp_repeats recurring) {
    /* The items that are left are the rare ones, so they cost more than the mean. */
    enum { LEAST_LITERAL_BITS = 6 };
    bool is_lz4 = codec_id == BP_LZ4;
    uint64_t literals = length - recurring.bytes;
    uint64_t bits = is_lz4 ? 8 * (literals + LZ4_MATCH_BYTES * recurring.count)
                           : recurring.bits + BP_MAX(alone.bits * literals / length,
                                                     LEAST_LITERAL_BITS * literals);
    rates rate = is_lz4 ? lz4_rates : search_rates;
    return better(alone, (bp_cost){bits, time_of(rate, length, no_repeats, recurring)});
}
