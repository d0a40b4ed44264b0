/* Frames of raw bytes, Huffman codes and runs. The input is cut into stretches, each with a code of
 * its own. A long stretch becomes an even number of equal blocks, because our decoder takes two
 * blocks at a time where they share their code. */
#include "codecs/zstd/encode.h"

#include "codecs/zstd/levels.h"
#include "codecs/zstd/scanning.h"

/* A second block costs about 16 bytes, which fewer literals do not repay in speed. */
enum { FEWEST_IN_PAIR = 16384 };

typedef struct {
    bp_workspace *workspace;
    bp_bit_writer writer;
    const uint8_t *end; /* of the input */
    const bp_stream_probe *probe;
    bp_probe_effort effort;
} encoder;

/* Where part number `index` of `count` nearly equal ones starts. */
static size_t part_start(size_t length, size_t index, size_t count) {
    return (size_t)((uint64_t)length * index / count);
}

static void write_literal_stretch(encoder *state, const uint8_t *data, size_t length,
                                  uint32_t counts[256], bool is_sampled) {
    if (is_sampled)
        BP_BEST_LOOP(zs_count_missed_bytes)(counts, data, length);
    zs_literal_coding coding;
    zs_choose_literal_coding(&coding, counts, state->effort.min_saving);
    bool in_pairs = coding.type == ZS_HUFFMAN_LITERALS && length >= FEWEST_IN_PAIR;
    size_t count = bp_round_up(bp_ceil_div(length, ZS_MAX_BLOCK), in_pairs ? 2 : 1);
    for (size_t i = 0; i < count && !state->writer.overflowed; i++) {
        zs_block block = {.source = data + part_start(length, i, count)};
        const uint8_t *end = data + part_start(length, i + 1, count);
        block.literals = block.source;
        block.literal_count = block.length = (size_t)(end - block.source);
        zs_write_block(&state->writer, &block, &coding, NULL, end == state->end);
    }
}

/* The bits that a new code must save: its description, what the chance in a sample seems to save,
 * and the time that its tables take. */
static uint64_t price_of_code(const encoder *state, const bp_granule *granule) {
    enum { HEADER_BITS = 250, BITS_PER_SYMBOL = 3, BITS_PER_PRICE = 50 };
    unsigned used = 0;
    for (size_t byte = 0; byte < 256; byte++)
        used += granule->counts[byte] != 0;
    return HEADER_BITS + used * (BITS_PER_SYMBOL + granule->sample_rate - 1) +
           BITS_PER_PRICE * state->effort.price;
}

/* A stretch ends where the next granule is better off with a code of its own. */
static void write_literals(encoder *state, const uint8_t *data) {
    const bp_granule *granule = state->probe->granules,
                     *end = granule + state->probe->granule_count;
    bp_granule stretch = *granule;
    uint64_t bits = granule + 1 < end ? bp_estimate_huffman_bits(stretch.counts, 256) : 0;
    while (++granule < end && !state->writer.overflowed) {
        bp_granule joined = stretch;
        bp_cpu.histogram.histogram_add(joined.counts, granule->counts, 256);
        joined.length += granule->length;
        uint64_t joined_bits = bp_estimate_huffman_bits(joined.counts, 256);
        uint64_t own_bits = bp_estimate_huffman_bits(granule->counts, 256);
        if (joined_bits <= bits + own_bits + price_of_code(state, granule)) {
            stretch = joined;
            bits = joined_bits;
        } else {
            write_literal_stretch(state, data, stretch.length, stretch.counts,
                                  stretch.sample_rate > 1);
            data += stretch.length;
            stretch = *granule;
            bits = own_bits;
        }
    }
    write_literal_stretch(state, data, stretch.length, stretch.counts, stretch.sample_rate > 1);
}

/* Counts all the bytes, or a sample and then those that it missed. */
static void count_literals(uint32_t counts[256], const uint8_t *data, size_t length,
                           unsigned most_rate) {
    enum { FEWEST_SAMPLES = 8192, MOST_SAMPLES = 2 * FEWEST_SAMPLES };
    unsigned rate = (unsigned)(length / FEWEST_SAMPLES);
    if (rate < 2 || most_rate < 2) {
        bp_cpu.entropy.count_bytes(counts, data, length);
        return;
    }
    rate = BP_MAX(BP_MIN(rate, most_rate), (unsigned)(length / MOST_SAMPLES) + 1);
    uint8_t sample[MOST_SAMPLES + BP_SAMPLE_PIECE];
    size_t sampled = 0;
    for (size_t at = 0; at + BP_SAMPLE_PIECE <= length; at += bp_sample_stride(rate)) {
        memcpy(sample + sampled, data + at, BP_SAMPLE_PIECE);
        sampled += BP_SAMPLE_PIECE;
    }
    bp_cpu.entropy.count_bytes(counts, sample, sampled);
    for (size_t byte = 0; byte < 256; byte++)
        counts[byte] *= rate;
    BP_BEST_LOOP(zs_count_missed_bytes)(counts, data, length);
}

/* A run must replace literals that would cost more than its sequence. */
static void choose_run_rule(zs_run_rule *rule, const bp_stream_probe *probe) {
    enum { SEQUENCE_BITS = 7 };
    rule->least = ZS_SHORTEST_MATCH;
    for (size_t byte = 0; byte < 256; byte++)
        rule->least_of[byte] =
            (uint8_t)((float)(SEQUENCE_BITS * BP_COST_UNIT) / probe->literal_costs[byte]);
}

/* The stretches have a fixed length here, since the probe's counts include the runs. */
static int write_runs(encoder *state, const uint8_t *data, size_t length) {
    enum { RUN_STRETCH = 1 << 16, USUAL_LITERAL_BITS = 4 };
    _Static_assert(RUN_STRETCH / (1 + ZS_SHORTEST_MATCH) < (int)ZS_THREE_BYTE_COUNT,
                   "zs_block's limit");
    static const char literal_area, run_area;
    size_t stretches = bp_ceil_div(length, RUN_STRETCH), most = bp_ceil_div(length, stretches);
    uint8_t *literals = bp_workspace_area(state->workspace, &literal_area, most + ZS_PARSE_SLACK);
    zs_run *runs = bp_workspace_area(state->workspace, &run_area,
                                     most / (1 + ZS_SHORTEST_MATCH) * sizeof *runs);
    if (!literals || !runs)
        return BP_NO_MEMORY;
    zs_run_rule rule;
    choose_run_rule(&rule, state->probe);
    bool in_pairs = state->probe->bits_with_runs / stretches >= FEWEST_IN_PAIR * USUAL_LITERAL_BITS;
    size_t each = in_pairs ? 2 : 1, block_count = stretches * each;
    for (size_t first = 0; first < block_count && !state->writer.overflowed; first += each) {
        zs_block blocks[2];
        size_t literal_count = 0, run_count = 0;
        for (size_t i = 0; i < each; i++) {
            size_t start = part_start(length, first + i, block_count);
            blocks[i].source = data + start;
            blocks[i].length = part_start(length, first + i + 1, block_count) - start;
            BP_BEST_LOOP(zs_parse_runs)(&blocks[i], literals + literal_count, runs + run_count,
                                        &rule);
            literal_count += blocks[i].literal_count;
            run_count += blocks[i].run_count;
        }
        uint32_t counts[256];
        zs_literal_coding literal_coding;
        zs_run_coding run_coding;
        count_literals(counts, literals, literal_count, state->effort.sample_rate);
        zs_choose_literal_coding(&literal_coding, counts, state->effort.min_saving);
        if (run_count)
            zs_choose_run_coding(&run_coding, runs, run_count);
        for (size_t i = 0; i < each; i++)
            zs_write_block(&state->writer, &blocks[i], &literal_coding, &run_coding,
                           first + i + 1 == block_count);
    }
    return BP_OK;
}

/* A single segment makes a streaming decoder hold all of it, so a long frame names a window. */
static void write_frame_header(bp_bit_writer *writer, size_t length) {
    enum { LONGEST_SEGMENT = 1 << 23 };
    unsigned form = length < ZS_TWO_BYTE_SIZE_BIAS           ? 0
                    : length < ZS_TWO_BYTE_SIZE_BIAS + 65536 ? 1
                                                             : 2;
    bp_write_bits(writer, ZS_MAGIC, 32);
    if (length <= LONGEST_SEGMENT)
        bp_write_bits(writer, form << 6 | ZS_SINGLE_SEGMENT, 8);
    else
        bp_write_bits(writer, form << 6 | (ZS_MAX_BLOCK_LOG - ZS_LEAST_WINDOW_LOG) << 11, 16);
    bp_write_bits(writer, length - (form == 1 ? ZS_TWO_BYTE_SIZE_BIAS : 0), 8u << form);
}

int64_t zs_encode_frame(bp_workspace *workspace, const bp_stream *stream,
                        const bp_stream_probe *probe, int clevel) {
    const uint8_t *data = stream->src;
    size_t length = stream->src_length;
    encoder state = {.workspace = workspace,
                     .writer = bp_start_writing(stream->dst, stream->dst_length),
                     .end = length ? data + length : data,
                     .probe = probe,
                     .effort = zs_probe_effort(clevel)};
    write_frame_header(&state.writer, length);
    if (!probe || probe->treatment == BP_TREAT_RAW)
        zs_write_plain(&state.writer, ZS_RAW_BLOCK, data, length, true);
    else if (probe->treatment == BP_TREAT_LITERALS)
        write_literals(&state, data);
    else if (write_runs(&state, data, length))
        return BP_NO_MEMORY;
    return (int64_t)bp_finish_writing(&state.writer);
}
