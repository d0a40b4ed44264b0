/* Frames and blocks. A block's literals lie in four streams whose starts are known, and the next
 * block may use the same Huffman code. Blocks are therefore taken two at a time where they can be,
 * so that eight streams are decoded side by side. Literals that are all of a block go straight to
 * the output. */
#include "codecs/zstd/decode.h"

#include "codecs/zstd/backward_bits.h"
#include "codecs/zstd/literal_decoder.h"
#include "codecs/zstd/sequence_decoder.h"

typedef struct {
    zs_literal_table literal_table;
    zs_sequence_tables sequence_tables;
} tables;

typedef struct {
    tables *tables;
    const uint8_t *start;
    zs_input input;
    zs_output output;
    size_t block_limit;
    bool has_code, has_ended;
    uint8_t *buffer; /* for the literals of two blocks, each with its slack */
} decoder;

/* A compressed block, with its headers read. */
typedef struct {
    zs_literals_type type;
    bool has_four_streams;
    size_t literal_count;
    zs_input stored_literals;
    zs_sequences sequences;
    bool is_in_place; /* its literals are all of it, and go straight to the output */
} block;

static const char *read_literals_header(block *to, zs_input *input) {
    if (!zs_input_left(input))
        return BP_STREAM_IS_CUT;
    to->type = *input->next & 3;
    unsigned form = *input->next >> 2 & 3;
    bool is_coded = to->type >= ZS_HUFFMAN_LITERALS;
    size_t width = is_coded ? BP_MAX(form, 1) + 2 : form & 1 ? form / 2 + 2 : 1, size;
    if (width > zs_input_left(input))
        return BP_STREAM_IS_CUT;
    uint64_t sizes = zs_take_number(input, width) >> (width == 1 ? 3 : 4);
    if (is_coded) {
        unsigned bits = 4 * (unsigned)width - 2;
        to->literal_count = (size_t)bp_low_bits(sizes, bits);
        size = (size_t)(sizes >> bits);
    } else {
        to->literal_count = (size_t)sizes;
        size = to->type == ZS_RAW_LITERALS ? to->literal_count : 1;
    }
    if (size > zs_input_left(input))
        return BP_STREAM_IS_CUT;
    to->has_four_streams = form;
    to->stored_literals = (zs_input){input->next, input->next + size};
    input->next += size;
    return NULL;
}

/* No encoder writes this, and releases of libzstd disagree on it, so the one at hand decides. */
static const char long_zero[] = "a count of no sequences takes two bytes";

static const char *read_sequence_count(zs_sequences *to, zs_input input) {
    if (!zs_input_left(&input))
        return BP_STREAM_IS_CUT;
    size_t first = *input.next++, more = first == 255 ? 2 : first >= ZS_TWO_BYTE_COUNT;
    if (more > zs_input_left(&input))
        return BP_STREAM_IS_CUT;
    size_t rest = (size_t)zs_take_number(&input, more);
    to->count = more == 2   ? ZS_THREE_BYTE_COUNT + rest
                : more == 1 ? (first - ZS_TWO_BYTE_COUNT) * 256 + rest
                            : first;
    to->bits = input;
    if (more && !to->count)
        return long_zero;
    return !to->count && zs_input_left(&input) ? "a block has bytes after its end" : NULL;
}

#define BLOCK_TOO_LONG "a block is longer than its frame allows"

/* Moves past a block, and gives its type, the size in its header and its stored bytes. */
static const char *take_block(decoder *state, zs_block_type *type, size_t *size, zs_input *body) {
    if (zs_input_left(&state->input) < ZS_BLOCK_HEADER)
        return BP_STREAM_IS_CUT;
    size_t header = (size_t)zs_take_number(&state->input, ZS_BLOCK_HEADER);
    state->has_ended = header & 1;
    *type = header >> 1 & 3;
    *size = header >> 3;
    if (*type > ZS_COMPRESSED_BLOCK)
        return "a block has the reserved type";
    if (*size > state->block_limit)
        return BLOCK_TOO_LONG;
    size_t stored = *type == ZS_RUN_BLOCK ? 1 : *size;
    if (stored > zs_input_left(&state->input))
        return BP_STREAM_IS_CUT;
    *body = (zs_input){state->input.next, state->input.next + stored};
    state->input.next += stored;
    return NULL;
}

static const char *open_block(const decoder *state, block *to, zs_input body) {
    const char *error = read_literals_header(to, &body);
    if (!error && to->literal_count > state->block_limit)
        return BLOCK_TOO_LONG;
    return error ? error : read_sequence_count(&to->sequences, body);
}

/* Takes the next block if it is valid and goes on with the same Huffman code. */
static bool take_partner(decoder *state, block *to) {
    decoder ahead = *state;
    zs_block_type type;
    size_t size;
    zs_input body;
    if (state->has_ended || take_block(&ahead, &type, &size, &body) ||
        type != ZS_COMPRESSED_BLOCK || open_block(&ahead, to, body) ||
        to->type != ZS_SAME_CODE_LITERALS)
        return false;
    *state = ahead;
    return true;
}

/* Appends the block's streams to the list. */
static const char *list_streams(zs_literal_stream *streams, size_t *count, const block *from,
                                const uint8_t *base, uint8_t *out) {
    static const char *const invalid = "a block's Huffman streams are invalid";
    zs_input input = from->stored_literals;
    const uint8_t *jumps = input.next;
    size_t own = from->has_four_streams ? ZS_STREAMS : 1;
    if (from->has_four_streams) {
        if (zs_input_left(&input) < ZS_JUMP_TABLE || from->literal_count < ZS_FEWEST_IN_STREAMS)
            return invalid;
        input.next += ZS_JUMP_TABLE;
    }
    size_t each = bp_ceil_div(from->literal_count, own);
    for (size_t i = 0; i < own; i++) {
        size_t size = i + 1 < own ? bp_load16(jumps + 2 * i) : zs_input_left(&input);
        if (size > zs_input_left(&input))
            return invalid;
        ptrdiff_t end = zs_stream_end(base, input.next, input.next + size);
        if (end < 0)
            return "a Huffman stream has no end mark";
        streams[(*count)++] =
            (zs_literal_stream){.position = end,
                                .start = (input.next - base) * 8,
                                .out = out + i * each,
                                .end = out + BP_MIN((i + 1) * each, from->literal_count)};
        input.next += size;
    }
    return NULL;
}

/* Sets where each block's literals are, and puts them there. */
static const char *decode_literals(decoder *state, block *blocks, size_t count) {
    zs_literal_stream streams[ZS_CHANNELS];
    size_t stream_count = 0, room = (size_t)(state->output.end - state->output.next);
    uint8_t *out = state->output.next, *buffer = state->buffer;
    const uint8_t *base = blocks->sequences.base;
    for (block *own = blocks; own < blocks + count; own++) {
        size_t length = own->literal_count;
        if (length > room)
            return BP_STREAM_TOO_LONG;
        room -= length;
        own->is_in_place = !own->sequences.count && (own == blocks || blocks->is_in_place);
        uint8_t **place = own->is_in_place ? &out : &buffer, *to = *place;
        *place += length;
        own->sequences.literals = (zs_input){to, to + length};
        const char *error = NULL;
        if (own->type == ZS_RUN_LITERALS)
            memset(to, *own->stored_literals.next, length);
        else if (own->type != ZS_RAW_LITERALS)
            error = list_streams(streams, &stream_count, own, base, to);
        else if (!own->is_in_place &&
                 state->input.end - own->stored_literals.end >= ZS_LITERAL_SLACK)
            own->sequences.literals = own->stored_literals;
        else
            memcpy(to, own->stored_literals.next, length);
        if (error)
            return error;
    }
    if (stream_count && !BP_BEST_LOOP(zs_decode_literals)(&state->tables->literal_table, base,
                                                          streams, stream_count))
        return "a Huffman stream does not end with its last literal";
    return NULL;
}

BP_INLINE bool has_enough(const decoder *state) {
    return state->output.next > state->output.enough;
}

static const char *finish_block(decoder *state, block *own) {
    zs_output *output = &state->output;
    zs_sequences *sequences = &own->sequences;
    const uint8_t *start = output->next;
    if (sequences->count) {
        zs_sequence_tables *tables = &state->tables->sequence_tables;
        const char *error = zs_read_sequence_tables(tables, &sequences->bits);
        if (!error)
            error = BP_BEST_LOOP(zs_run_sequences)(tables, sequences, output);
        if (error || has_enough(state))
            return error;
    }
    size_t left = zs_input_left(&sequences->literals);
    if (left > (size_t)(output->end - output->next))
        return BP_STREAM_TOO_LONG;
    if (!own->is_in_place)
        memcpy(output->next, sequences->literals.next, left);
    output->next += left;
    return (size_t)(output->next - start) > state->block_limit ? BLOCK_TOO_LONG : NULL;
}

static const char *decode_compressed(decoder *state, zs_input body) {
    block blocks[2];
    size_t count = 1;
    const char *error = open_block(state, &blocks[0], body);
    if (!error && blocks->type == ZS_HUFFMAN_LITERALS) {
        zs_literal_table *table = &state->tables->literal_table;
        error = zs_read_huffman_code(&table->code, &blocks->stored_literals);
        table->bits = 0;
        state->has_code = true;
    }
    if (error)
        return error;
    if (blocks->type >= ZS_HUFFMAN_LITERALS) {
        if (!state->has_code)
            return "a block repeats a Huffman code, but there is none";
        if (blocks->literal_count <= (size_t)(state->output.enough - state->output.next))
            count += take_partner(state, &blocks[1]);
    }
    /* With a word before the first stream, the fast loops can go on to its start. */
    const uint8_t *base = body.next - BP_MIN((size_t)(body.next - state->start), sizeof(uint64_t));
    blocks[0].sequences.base = blocks[1].sequences.base = base;
    error = decode_literals(state, blocks, count);
    for (size_t i = 0; i < count && !error && !has_enough(state); i++)
        error = finish_block(state, &blocks[i]);
    return error;
}

static const char *decode_next(decoder *state) {
    zs_block_type type;
    size_t size;
    zs_input body;
    const char *error = take_block(state, &type, &size, &body);
    if (error || type == ZS_COMPRESSED_BLOCK)
        return error ? error : decode_compressed(state, body);
    if (size > (size_t)(state->output.end - state->output.next))
        return BP_STREAM_TOO_LONG;
    if (type == ZS_RUN_BLOCK)
        memset(state->output.next, *body.next, size);
    else
        memcpy(state->output.next, body.next, size);
    state->output.next += size;
    return NULL;
}

static int decline(bp_workspace *workspace, const char *reason) {
    workspace->reason = reason;
    return BP_UNSUPPORTED;
}

static int decode_blocks(bp_workspace *workspace, const bp_stream *stream, zs_input input,
                         size_t block_limit) {
    static const char tables_area, buffer_area;
    size_t most_literals = BP_MIN(stream->dst_length, 2 * block_limit);
    uint8_t nowhere, *dst = stream->dst_length ? stream->dst : &nowhere;
    bool in_part = stream->wanted && stream->wanted < stream->dst_length;
    decoder state = {
        .tables = bp_workspace_area(workspace, &tables_area, sizeof(tables)),
        .buffer = bp_workspace_area(workspace, &buffer_area, most_literals + ZS_LITERAL_SLACK),
        .start = stream->src,
        .input = input,
        .output = {.start = dst,
                   .next = dst,
                   .end = dst + stream->dst_length,
                   .enough = dst + (in_part ? stream->wanted - 1 : stream->dst_length)},
        .block_limit = block_limit};
    if (!state.tables || !state.buffer)
        return BP_NO_MEMORY;
    zs_start_sequences(&state.tables->sequence_tables);
    while (!state.has_ended) {
        const char *error = decode_next(&state);
        if (error == long_zero)
            return decline(workspace, error);
        if (error)
            return bp_corrupt(workspace, error);
        if (has_enough(&state))
            return BP_OK;
    }
    if (zs_input_left(&state.input))
        return decline(workspace, "bytes follow the last block");
    return state.output.next == state.output.end ? BP_OK
                                                 : bp_corrupt(workspace, BP_STREAM_TOO_SHORT);
}

int zs_decode_frame(bp_workspace *workspace, const bp_stream *stream) {
    enum { SHORTEST_HEADER = 6, MOST_WINDOW_LOG = 30 };
    if (stream->src_length < SHORTEST_HEADER)
        return bp_corrupt(workspace, BP_STREAM_IS_CUT);
    zs_input input = {stream->src, stream->src + stream->src_length};
    uint64_t magic = zs_take_number(&input, 4);
    unsigned flags = *input.next++;
    if (stream->dictionary || magic != ZS_MAGIC ||
        flags & (ZS_HAS_DICTIONARY | ZS_HAS_CHECKSUM | ZS_RESERVED_FLAG))
        return decline(workspace, "this kind of frame needs libzstd");

    size_t window = stream->dst_length, size_width = 1u << (flags >> 6);
    if (!(flags & ZS_SINGLE_SEGMENT)) {
        unsigned log = ZS_LEAST_WINDOW_LOG + (*input.next >> 3), eighths = *input.next & 7;
        if (log > MOST_WINDOW_LOG)
            return decline(workspace, "so large a window needs libzstd");
        window = (size_t)(8 + eighths) << (log - 3);
        size_width &= ~(size_t)1;
        input.next++;
    }
    if (size_width > zs_input_left(&input))
        return bp_corrupt(workspace, BP_STREAM_IS_CUT);
    uint64_t size = zs_take_number(&input, size_width) + (size_width == 2) * ZS_TWO_BYTE_SIZE_BIAS;
    if (size > stream->dst_length)
        return bp_corrupt(workspace, BP_STREAM_TOO_LONG);
    if (size_width && size < stream->dst_length)
        return decline(workspace, "several frames need libzstd");
    return decode_blocks(workspace, stream, input, BP_MIN(window, ZS_MAX_BLOCK));
}
