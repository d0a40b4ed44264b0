/* Three sizes are estimated, in a small fraction of the time that any search would take:
 *
 * - literals alone, from a sampled histogram, which an encoder can then use as it is: a code made
 *   from a few thousand samples is within a fraction of a percent of the best;
 * - with runs, from the same histogram less the pieces that hold a single value;
 * - with matches, from a hash table of every n-th position, looked up at n positions in a row here
 *   and there. One of those n lines up with a recorded position whatever the distance of a match,
 *   so the lookups are a fair sample of what a search would save. */
#include "codecs/common/sampling/stream_probe.h"

#include "codecs/common/matching/match.h"

enum {
    MOST_SAMPLED = 16384, /* of one granule */
    MOST_SLOT_BITS = 13,
    SHORTEST_PROBED = 2048,
    MATCH_BITS = 9, /* a match costs these, and the logarithm of its distance */
    SHORT_RUN = 3,
    LONG_RUN = 8,
    FRACTION = 256 /* the unit of the shares and prices in bp_probe_effort */
};

typedef struct {
    bp_stream_probe result;
    uint32_t slots[1 << MOST_SLOT_BITS];
} probe_memory;

static const char probe_area;

bp_probe_effort bp_probe_effort_at(int clevel) {
    /* clang-format off */
    static const bp_probe_effort levels[10] = {
        [1] = {.sample_rate = 8, .stride = 37, .spacing = 2557, .min_saving = 8,
               .price = 32, .match_toll = 32, .large_saving = 56, .granule = 32768},
        [2] = {.sample_rate = 8, .stride = 31, .spacing = 1531, .min_saving = 8,
               .price = 28, .match_toll = 28, .large_saving = 48, .granule = 32768},
        [3] = {.sample_rate = 8, .stride = 23, .spacing = 1021, .min_saving = 7,
               .price = 24, .match_toll = 24, .large_saving = 40, .granule = 32768},
        [4] = {.sample_rate = 8, .stride = 19, .spacing = 769, .min_saving = 6,
               .price = 20, .match_toll = 20, .large_saving = 32, .granule = 16384},
        [5] = {.sample_rate = 6, .stride = 17, .spacing = 509, .min_saving = 6,
               .price = 16, .match_toll = 16, .large_saving = 22, .granule = 16384},
        [6] = {.sample_rate = 2, .stride = 7, .spacing = 257, .min_saving = 2,
               .price = 8, .match_toll = 4, .large_saving = 10, .granule = 8192},
        [7] = {.sample_rate = 1, .stride = 5, .spacing = 127, .min_saving = 1,
               .price = 4, .match_toll = 0, .large_saving = 4, .granule = 8192},
        [8] = {.sample_rate = 1, .stride = 3, .spacing = 127, .min_saving = 1,
               .price = 2, .match_toll = 0, .large_saving = 2, .granule = 4096},
        [9] = {.sample_rate = 1, .stride = 0, .spacing = 0, .min_saving = 0,
               .price = 0, .match_toll = 0, .large_saving = 0, .granule = 4096},
    };
    /* clang-format on */
    return levels[BP_MIN(BP_MAX(clevel, 1), 9)];
}

/* Most planes of floats are noise, and a small sample is enough to see that. */
static bool is_flat(const uint8_t *data, size_t length, bp_probe_effort effort) {
    enum {
        SAMPLES = 2048,
        PIECE = 8,
        SAMPLING_LOSS = 184 /* bits by which so small a sample of noise seems to shrink */
    };
    if (length < 2 * SAMPLES || effort.sample_rate == 1)
        return false;
    uint8_t sample[SAMPLES];
    size_t stride = (length / (SAMPLES / PIECE) - 1) | 1;
    for (size_t i = 0; i < SAMPLES / PIECE; i++)
        memcpy(sample + PIECE * i, data + i * stride, PIECE);
    /* Runs can be spread as evenly as noise. Of noise, one byte in 256 equals the one before. */
    uint16_t repeats = 0;
    for (size_t i = 1; i < SAMPLES; i++)
        repeats += sample[i] == sample[i - 1];
    if (repeats > 4 * SAMPLES / 256)
        return false;
    uint32_t counts[256];
    bp_cpu.entropy.count_bytes(counts, sample, SAMPLES);
    return bp_entropy_bits(counts, 256) + SAMPLING_LOSS >=
           8 * SAMPLES / 256 * (256u - effort.min_saving);
}

/* What a sample shows of runs, scaled to the whole stream. */
typedef struct {
    uint32_t inside[256];  /* bytes in pieces of a single value */
    uint32_t shorter[256]; /* bytes in other pieces that begin with SHORT_RUN repeats */
    size_t in_last_pieces; /* those of `inside` whose run does not reach the next piece */
} run_sample;

static void count_granule(bp_granule *granule, run_sample *runs, const uint8_t *data) {
    uint32_t run_counts[256] = {0};
    uint8_t sample[MOST_SAMPLED + BP_SAMPLE_PIECE];
    size_t length = granule->length, sampled = 0;
    unsigned rate = granule->sample_rate, ends = 0;
    bool was_run = false;
    uint64_t last = 0;
    for (size_t at = 0, stride = bp_sample_stride(rate); at + BP_SAMPLE_PIECE <= length;
         at += stride) {
        uint64_t first = bp_load64(data + at), changes = first ^ bp_load64(data + at + 1);
        bool is_run = false;
        if (!(changes << (64 - 8 * SHORT_RUN))) {
            is_run = !((first ^ bp_load64(data + at + 8)) | changes);
            runs->shorter[(uint8_t)first] += !is_run * BP_SAMPLE_PIECE * rate;
            run_counts[(uint8_t)first] += is_run * BP_SAMPLE_PIECE;
        }
        ends += was_run & !(is_run & (first == last));
        was_run = is_run;
        last = first;
        if (rate > 1) { /* a full count needs no copy */
            memcpy(sample + sampled, data + at, BP_SAMPLE_PIECE);
            sampled += BP_SAMPLE_PIECE & (is_run - (size_t)1);
        }
    }
    runs->in_last_pieces += ends * BP_SAMPLE_PIECE * rate;
    bp_cpu.entropy.count_bytes(granule->counts, rate > 1 ? sample : data,
                               rate > 1 ? sampled : length);
    for (size_t byte = 0; byte < 256; byte++) {
        granule->counts[byte] = (granule->counts[byte] + (rate > 1 ? run_counts[byte] : 0)) * rate;
        runs->inside[byte] += run_counts[byte] * rate;
    }
}

/* The bits that short runs save. The sample sees a run of n repeats at only n - 2 of its bytes, so
 * the count is scaled by 3 / 2. Its match costs about 3 bits for each byte seen. */
static uint64_t short_run_saving(const run_sample *runs, const uint8_t *costs) {
    uint64_t saving = 0;
    for (size_t byte = 0; byte < 256; byte++)
        saving +=
            (uint64_t)runs->shorter[byte] * (costs[byte] - BP_MIN(costs[byte], 3 * BP_COST_UNIT));
    return saving * 3 / 2 / BP_COST_UNIT;
}

/* Returns the mean cost of a byte outside long runs, in FRACTIONs of a bit. */
static size_t count_stream(bp_stream_probe *probe, const uint8_t *data, size_t length,
                           bp_probe_effort effort) {
    enum { FEWEST_SAMPLES = 8192, RUN_BYTES_PER_BIT = 100, END_BYTES_PER_BIT = 12 };
    size_t count = BP_MIN(BP_MAX(length / effort.granule, 1), BP_MOST_GRANULES);
    size_t rate = BP_MIN(BP_MAX(length / FEWEST_SAMPLES, 1), effort.sample_rate);
    if (rate > 1)
        rate = BP_MAX(rate, length / count / MOST_SAMPLED + 1);
    uint32_t counts[256] = {0};
    run_sample runs = {0};
    probe->granule_count = count;
    for (size_t i = 0, start = 0; i < count; i++) {
        bp_granule *granule = &probe->granules[i];
        granule->length = (size_t)((uint64_t)length * (i + 1) / count) - start;
        granule->sample_rate = (unsigned)rate;
        count_granule(granule, &runs, data + start);
        bp_cpu.histogram.histogram_add(counts, granule->counts, 256);
        start += granule->length;
    }
    probe->bits_with_runs = probe->literal_bits = bp_estimate_huffman_bits(counts, 256);
    size_t run_bytes = 0;
    for (size_t byte = 0; byte < 256; byte++) {
        counts[byte] -= runs.inside[byte];
        run_bytes += runs.inside[byte];
    }
    if (run_bytes)
        probe->bits_with_runs = bp_estimate_huffman_bits(counts, 256) +
                                run_bytes / RUN_BYTES_PER_BIT +
                                runs.in_last_pieces / END_BYTES_PER_BIT;
    bp_estimate_costs(probe->literal_costs, counts, 256);
    uint64_t mean_cost =
        probe->bits_with_runs * FRACTION / (length - BP_MIN(run_bytes, length) + 1);
    /* Short runs are slow to decode, so they must save a good share. */
    uint64_t saving =
        BP_MIN(short_run_saving(&runs, probe->literal_costs), probe->bits_with_runs * 3 / 4);
    unsigned twice_needed =
        effort.short_run_saving ? 2u * effort.short_run_saving : BP_MAX(effort.large_saving, 16u);
    if (saving > probe->bits_with_runs * twice_needed / (2 * FRACTION)) {
        probe->min_run = SHORT_RUN;
        probe->bits_with_runs -= saving;
    }
    return (size_t)mean_cost;
}

static unsigned shortest_paying_match(const bp_stream_probe *probe, size_t literal_cost) {
    enum { USUAL_MATCH_BITS = 22 };
    uint64_t length = (USUAL_MATCH_BITS + probe->match_toll) * FRACTION / (literal_cost + 1) + 1;
    return (unsigned)BP_MIN(BP_MAX(length, 3), 8);
}

/* What those bytes cost without a search. A run costs `paid_repeats` literals, and `run_bits`. */
static uint64_t cost_with_runs(const uint8_t *costs, const uint8_t *at, size_t length,
                               size_t paid_repeats, unsigned run_bits) {
    enum { COUNTED = 48 };
    size_t counted = BP_MIN(length, COUNTED), repeats = 0, runs = 0;
    uint64_t cost = costs[at[0]];
    for (size_t i = 1; i < counted; i++) {
        repeats = (repeats + 1) & -(size_t)(at[i] == at[i - 1]);
        cost += costs[at[i]] & -(size_t)(repeats < paid_repeats);
        runs += repeats == LONG_RUN;
    }
    return (cost + runs * run_bits * BP_COST_UNIT) * length / counted;
}

/* Sums over the lookups, in cost units for each FRACTION positions. */
typedef struct {
    uint64_t gross, after_toll;
} savings;

typedef struct {
    const uint8_t *data, *costs;
    size_t length;
    unsigned width, toll, min_run, run_bits;
} search;

/* Adds the saving of the match at `at`, divided among the positions that lead to it. Where there
 * were several hits, that is any position; otherwise only those with a whole key inside it. */
static BP_NOINLINE void add_match(savings *saved, const search *in, size_t at, size_t distance,
                                  bool several) {
    enum { REACH = 128 };
    const uint8_t *here = in->data + at;
    size_t ahead = bp_common_length(here, here - distance, BP_MIN(in->length - at, REACH));
    size_t back = bp_common_length_before(here, here - distance, BP_MIN(at - distance, REACH));
    size_t total = back + ahead, positions = several ? total : total - in->width + 1;
    uint64_t saving = cost_with_runs(in->costs, here - back, total,
                                     in->min_run == SHORT_RUN ? 2 : LONG_RUN, in->run_bits);
    saving -= BP_MIN(saving, BP_COST_UNIT * (MATCH_BITS + bp_floor_log2(distance)));
    saved->gross += saving * FRACTION / positions;
    saved->after_toll += (saving - BP_MIN(saving, BP_COST_UNIT * in->toll)) * FRACTION / positions;
}

/* What a search would save beyond runs, in bits. Stops once the gross saving is above `enough`. */
static savings estimate_search(uint32_t *slots, const search *in, size_t window,
                               bp_probe_effort effort, uint64_t enough) {
    enum { FEWEST_LOOKUPS = 32 };
    const uint8_t *data = in->data;
    size_t length = in->length, reach = BP_MIN(window, length);
    size_t spacing = BP_MIN(effort.spacing, length / FEWEST_LOOKUPS);
    size_t stride = BP_MAX(BP_MIN(effort.stride, spacing / 32), reach >> MOST_SLOT_BITS) | 1;
    spacing = BP_MAX(spacing, 8 * stride);
    unsigned slot_bits = BP_MIN(bp_floor_log2(reach / stride | 16) + 2, MOST_SLOT_BITS);
    uint64_t key_mask = UINT64_MAX >> (64 - 8 * in->width);
    uint64_t factor = BP_HASH_FACTOR64 << (64 - 8 * in->width), mask = (1u << slot_bits) - 1;
    memset(slots, 0, sizeof *slots << slot_bits);
    enough = enough * BP_COST_UNIT * FRACTION / spacing;
    savings saved = {0, 0};
    for (size_t recorded = 0, first = spacing;
         first + stride + 16 <= length && saved.gross <= enough; first += spacing) {
        /* A constant shift and a mask make a quicker hash than a variable shift. */
        for (; recorded < first; recorded += stride)
            slots[bp_load64(data + recorded) * factor >> (64 - MOST_SLOT_BITS) & mask] =
                (uint32_t)recorded;
        size_t hit = 0, distance = 0;
        bool several = false;
        for (size_t at = first; at < first + stride; at++) {
            uint64_t word = bp_load64(data + at);
            size_t earlier = slots[word * factor >> (64 - MOST_SLOT_BITS) & mask];
            if (BP_LIKELY((word ^ bp_load64(data + earlier)) & key_mask) || at - earlier > window)
                continue;
            several = hit;
            bool is_run = !((word ^ word >> 8) & key_mask >> 8);
            if (several || is_run)
                break;
            hit = at;
            distance = at - earlier;
        }
        if (hit)
            add_match(&saved, in, hit, distance, several);
    }
    return (savings){saved.gross * spacing / (BP_COST_UNIT * FRACTION),
                     saved.after_toll * spacing / (BP_COST_UNIT * FRACTION)};
}

const bp_stream_probe *bp_probe_stream(bp_workspace *workspace, const uint8_t *data, size_t length,
                                       size_t window, bp_probe_effort effort,
                                       bp_strategy strategy) {
    probe_memory *memory = bp_workspace_area(workspace, &probe_area, sizeof *memory);
    if (!memory)
        return NULL;
    bp_stream_probe *probe = &memory->result;
    size_t literal_cost = 8 * FRACTION;
    probe->min_run = LONG_RUN;
    if (is_flat(data, length, effort)) {
        probe->treatment = BP_TREAT_RAW;
        probe->literal_bits = probe->bits_with_runs = (uint64_t)length * 8;
        probe->granule_count = 0;
        memset(probe->literal_costs, 8 * BP_COST_UNIT, sizeof probe->literal_costs);
    } else {
        probe->treatment = BP_TREAT_LITERALS;
        literal_cost = count_stream(probe, data, length, effort);
    }
    probe->match_toll = 0;
    probe->min_match = shortest_paying_match(probe, literal_cost);
    if (strategy == BP_LITERALS_ONLY)
        return probe;
    if (strategy == BP_MATCHES || !effort.stride || length < SHORTEST_PROBED) {
        probe->treatment = BP_TREAT_MATCHES;
        return probe;
    }
    uint64_t price = (uint64_t)length * effort.price / FRACTION;
    if (probe->bits_with_runs + price < probe->literal_bits)
        probe->treatment = BP_TREAT_RUNS;
    search in = {.data = data,
                 .costs = probe->literal_costs,
                 .length = length,
                 .width = BP_MAX(probe->min_match, 4),
                 .toll = effort.match_toll,
                 .min_run = probe->min_run,
                 .run_bits = effort.run_bits};
    uint64_t large =
        (probe->bits_with_runs + 8 * (uint64_t)effort.other_bytes) * effort.large_saving / FRACTION;
    savings saved = estimate_search(memory->slots, &in, window, effort, large);
    if (saved.gross && saved.gross >= large) {
        probe->treatment = BP_TREAT_MATCHES;
    } else if (saved.after_toll > price) {
        probe->treatment = BP_TREAT_MATCHES;
        probe->match_toll = effort.match_toll;
        probe->min_match = shortest_paying_match(probe, literal_cost);
    }
    return probe;
}
