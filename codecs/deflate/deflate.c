/* Most byte planes gain nothing from a search for matches, so each span of input is probed first
 * and gets the least work that pays: stored, literals alone, runs, or matches. A span is then
 * counted in granules of some thousand symbols, and a block ends where the next granule would be
 * smaller with a code of its own. */
#include "codecs/deflate/deflate.h"

#include "codecs/common/matching/hash_probe.h"
#include "codecs/codec.h"
#include "codecs/deflate/block_writer.h"
#include "codecs/deflate/parser.h"

enum {
    SPAN = 1 << 18, /* the most bytes that are probed as one */
    MOST_BLOCK_TOKENS = 1 << 17,
    FAST_HASH_BITS = 14,
    CHAIN_HASH_BITS = 15,
    HIGH_TOLL = 8,   /* if a match must save this many bits, too few do to repay a hash chain */
    SURE_LENGTH = 32 /* a match this long always pays */
};

typedef struct {
    bp_workspace *workspace;
    bp_bit_writer *writer;
    deflate_effort effort;
    const bp_stream_probe *probe;
    deflate_parser parser;
    size_t searched_to; /* where the last span with a search ended */
    bool was_chained;
    deflate_block block; /* not yet written; it has no items between spans */
    uint64_t block_bits;
} encoder;

static const char token_area, finder_area;

static void write_block(encoder *state, bool final) {
    bp_write_block(state->writer, &state->block, &state->effort, final);
    state->block.source += state->block.tally.source_length;
    state->block.tally.items = 0;
}

/* Adds the granule to the block, or writes the block and starts the next; false in that case. */
static bool extend_block(encoder *state, const deflate_tally *granule, bool is_all) {
    bool empty = !state->block.tally.items;
    uint64_t granule_bits = empty && is_all ? 0 : bp_tally_bits(granule);
    if (!empty) {
        deflate_tally joined = state->block.tally;
        bp_add_tally(&joined, granule);
        uint64_t joined_bits = bp_tally_bits(&joined);
        uint64_t split_bits = state->block_bits + granule_bits + bp_tally_overhead(granule) +
                              state->effort.split_price;
        if (joined_bits <= split_bits &&
            (!state->block.tokens || joined.items <= MOST_BLOCK_TOKENS)) {
            state->block.tally = joined;
            state->block_bits = joined_bits;
            return true;
        }
        write_block(state, false);
    }
    state->block.tally = *granule;
    state->block_bits = granule_bits;
    return empty;
}

static int start_finder(encoder *state, size_t start, size_t length) {
    deflate_parser *parser = &state->parser;
    bool chained = state->effort.depth && state->probe->match_toll < HIGH_TOLL;
    bool goes_on = start && state->searched_to == start && state->was_chained == chained;
    state->was_chained = chained;
    parser->kind = chained ? PARSE_LAZY : PARSE_FAST;
    unsigned width = BP_MAX(state->probe->min_match, chained ? 3 : 4);
    memcpy(parser->costs.literals, state->probe->literal_costs, 256);
    parser->costs.match_toll = state->probe->match_toll;
    /* The quick parser takes any match as long as its hash, which was sized so that such a match
     * pays. At the greatest width that may not hold. */
    parser->costs.sure_length = chained || width == 8 ? SURE_LENGTH : width;
    /* Clearing a large table would cost more than the parse of a short stream. */
    unsigned bits =
        BP_MIN(bp_floor_log2(length | 64) + 1, chained ? CHAIN_HASH_BITS : FAST_HASH_BITS);
    bp_chain_shape shape = {.hash_bits = bits,
                            .window_bits = DEFLATE_WINDOW_BITS,
                            .min_match = width,
                            .max_distance = DEFLATE_WINDOW};
    if (!goes_on || parser->chain.shape.min_match != width) {
        void *memory = bp_workspace_area(state->workspace, &finder_area, bp_chain_memory(shape));
        if (!memory)
            return BP_NO_MEMORY;
        parser->chain = bp_chain_start(memory, parser->data, 0, shape);
        parser->chain.next = start - BP_MIN(start, DEFLATE_WINDOW);
        parser->chain.bias -= parser->chain.next;
    }
    parser->chain.length = state->searched_to = parser->end;
    return BP_OK;
}

/* One token in this many is counted. Only a large block has enough for a sample to be true to it.
 */
static unsigned token_sample_rate(const encoder *state, size_t tokens, size_t parsed) {
    enum { FEWEST_SAMPLES = 8192, FEWEST_OF_GRANULE = 1024 };
    uint64_t to_come = (uint64_t)tokens * (state->parser.end - state->parser.position) / parsed;
    uint64_t rate = (state->block.tally.items + tokens + to_come) / FEWEST_SAMPLES;
    return (unsigned)BP_MAX(
        BP_MIN(BP_MIN(rate, tokens / FEWEST_OF_GRANULE), state->effort.probe.sample_rate), 1);
}

static int tokenise_span(encoder *state, size_t start, size_t end, size_t stream_length) {
    deflate_parser *parser = &state->parser;
    size_t capacity = MOST_BLOCK_TOKENS + (size_t)state->effort.probe.granule + PARSE_STEP_TOKENS;
    capacity = BP_MIN(capacity, 2 * stream_length) + TOKEN_SLACK;
    uint16_t *tokens = bp_workspace_area(state->workspace, &token_area, capacity * sizeof *tokens);
    parser->position = start;
    parser->end = end;
    parser->tokens = tokens;

    parser->kind = PARSE_RUNS;
    parser->min_run = state->probe->min_run;
    bool searching = state->probe->treatment == BP_TREAT_MATCHES;
    if (!tokens || (searching && start_finder(state, start, stream_length)))
        return BP_NO_MEMORY;
    state->block.tokens = tokens;
    state->block.distances = searching ? DEFLATE_DISTANCES : 1;

    while (parser->position < end && !state->writer->overflowed) {
        uint16_t *first = parser->tokens;
        size_t from = parser->position;
        while (parser->position < end && parser->tokens - first < state->effort.probe.granule)
            BP_BEST_LOOP(bp_parse_step)(parser);
        size_t count = (size_t)(parser->tokens - first), parsed = parser->position - from;
        deflate_tally granule;
        bp_tally_tokens(&granule, first, count, parsed, token_sample_rate(state, count, parsed));
        if (!extend_block(state, &granule, parser->position == end))
            parser->tokens = (uint16_t *)memmove(tokens, first, count * sizeof *tokens) + count;
        if (searching && parser->position < end)
            bp_estimate_costs(parser->costs.literals, state->block.tally.counts,
                              DEFLATE_SYMBOL_CODES);
    }
    return BP_OK;
}

static int encode_span(encoder *state, size_t start, size_t end, size_t stream_length,
                       bp_strategy strategy) {
    const uint8_t *span = state->parser.data + start;
    const bp_stream_probe *probe = state->probe = bp_probe_stream(
        state->workspace, span, end - start, DEFLATE_WINDOW, state->effort.probe, strategy);
    if (!probe)
        return BP_NO_MEMORY;
    if (probe->treatment == BP_TREAT_RAW) {
        bp_write_stored(state->writer, span, end - start, end == stream_length);
        return BP_OK;
    }
    state->block = (deflate_block){.source = span};
    if (probe->treatment == BP_TREAT_LITERALS) {
        for (size_t i = 0; i < probe->granule_count; i++) {
            deflate_tally granule;
            bp_tally_granule(&granule, &probe->granules[i]);
            extend_block(state, &granule, probe->granule_count == 1);
        }
    } else if (tokenise_span(state, start, end, stream_length)) {
        return BP_NO_MEMORY;
    }
    write_block(state, end == stream_length);
    return BP_OK;
}

int bp_deflate(bp_workspace *workspace, bp_bit_writer *writer, const uint8_t *data, size_t length,
               const bp_encode_options *options) {
    if (options->clevel < 1 || !length) {
        bp_write_stored(writer, data, length, true);
        return BP_OK;
    }
    encoder state = {.workspace = workspace,
                     .writer = writer,
                     .effort = bp_deflate_effort(options->clevel),
                     .parser = {.data = data, .effort = &state.effort}};
    int status = BP_OK;
    size_t spans = bp_ceil_div(length, SPAN);
    for (uint64_t span = 0; span < spans && !status && !writer->overflowed; span++)
        status = encode_span(&state, (size_t)(length * span / spans),
                             (size_t)(length * (span + 1) / spans), length, options->strategy);
    return status;
}
