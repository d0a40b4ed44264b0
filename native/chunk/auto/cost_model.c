/* One greedy parse and a histogram give the counts that all the models need. The rates were
 * measured on one x86 core; only their proportions matter. */
#include "native/chunk/auto/cost_model.h"

#include "codecs/common/sampling/entropy.h"
#include "codecs/common/matching/hash_probe.h"

enum { MOST_HASH_BITS = 13, SKIP_SHIFT = 4 };

typedef struct {
    size_t count, bytes, bits; /* of the matches: how many, what they cover, what they cost */
} repeats;

typedef struct {
    repeats runs, matches;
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
        repeats *kind = distance == 1 ? &found->runs : &found->matches;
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

static void add(bp_cost *total, bp_cost cost) {
    total->bits += cost.bits;
    total->picoseconds += cost.picoseconds;
}

static bp_cost lz4_cost(const uint8_t *data, size_t length) {
    parse found;
    found.runs = found.matches = (repeats){0};
    find_repeats(&found, data, length, 5, 5, false);
    size_t tokens = found.runs.count + found.matches.count;
    size_t literals = length - found.runs.bytes - found.matches.bytes;
    size_t size = BP_MIN(literals + 3 * tokens + length / 255, length);
    return (bp_cost){8 * size,
                     130 * length + 16000 * found.runs.count + 40000 * found.matches.count};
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

static void add_entropy_costs(bp_cost costs[BP_MODEL_COUNT], const uint8_t *data, size_t length,
                              size_t scale) {
    uint32_t counts[256];
    bp_cpu.entropy.count_bytes(counts, data, length);
    uint64_t alone = literal_bits(counts, scale), with_runs = alone;

    parse found = {0};
    size_t shortest = BP_MIN(BP_MAX(22 * length / alone, 4), 16);
    if (shortest < 8)
        find_repeats(&found, data, length, shortest, 4, true);
    else
        find_repeats(&found, data, length, shortest, 8, true);
    repeats runs = found.runs, matches = found.matches;
    if (runs.count)
        with_runs = literal_bits_without(counts, found.run_counts, scale) + runs.bits;
    uint64_t with_matches = with_runs;
    if (matches.count)
        with_matches =
            literal_bits_without(counts, found.match_counts, scale) + runs.bits + matches.bits;

    size_t outside_runs = length - runs.bytes, literals = outside_runs - matches.bytes;
    size_t tokens = runs.count + matches.count;
    bp_cost raw = {8 * length, 200 * length};
    /* DEFLATE's matches end at 258 bytes, and reach back 32 KiB, so repeats cost it more. */
    bp_cost zlib = better(raw, (bp_cost){alone, 1200 * length + 80 * alone});
    zlib = better(zlib, (bp_cost){with_runs + runs.bytes / 24,
                                  400 * length + 1500 * outside_runs + 12000 * runs.count});
    zlib = better(zlib, (bp_cost){with_matches + (length - literals) / 16 + matches.bits / 8,
                                  1000 * length + 4000 * literals + 40000 * tokens});
    add(&costs[BP_MODEL_ZLIB], zlib);
    /* libzstd keeps one code for 128 KiB, and takes matches that do not pay. */
    bp_cost zstd = better(raw, (bp_cost){alone + alone / 128, 2300 * length + 80 * alone});
    zstd = better(zstd, (bp_cost){with_matches + with_matches / 32,
                                  700 * length + 3600 * literals + 40000 * tokens});
    add(&costs[BP_MODEL_ZSTD], zstd);
}

void bp_add_stream_costs(bp_cost costs[BP_MODEL_COUNT], unsigned models, const uint8_t *sample,
                         size_t length, size_t scale) {
    if (bp_cpu.filter.is_run(sample, length))
        return;
    if (models & 1 << BP_MODEL_LZ4)
        add(&costs[BP_MODEL_LZ4], lz4_cost(sample, length));
    if (models & ~(1u << BP_MODEL_LZ4))
        add_entropy_costs(costs, sample, length, scale);
}
