/* A stream, meta-block by meta-block. */
#include "codecs/brotli/decoder.h"

#include "codecs/codec.h"

static const char bad_padding[] = "padding bits are not zero";
static const char bad_header[] = "a meta-block header is invalid";

static void prepare_constants(br_decoder *decoder) {
    for (unsigned symbol = 0; symbol < BR_COMMANDS; symbol++) {
        br_range insert = br_insert_ranges[br_insert_code_of(symbol)];
        br_range copy = br_copy_ranges[br_copy_code_of(symbol)];
        bool reads_distance = symbol >= BR_IMPLICIT_COMMANDS;
        unsigned context = reads_distance ? br_distance_context(copy.base) : BR_DISTANCE_CONTEXTS;
        decoder->commands[symbol] =
            (br_command_meaning){insert.base,     copy.base,        insert.extra_bits,
                                 copy.extra_bits, (uint8_t)context, reads_distance};
    }
    for (br_context_mode mode = BR_LSB6; mode < BR_MODE_COUNT; mode++)
        br_fill_context_table(&decoder->contexts[mode], mode);
    bp_build_constant_table(decoder->implicit_distance_table, BR_DISTANCE_ROOT, BP_PAYLOAD(0, 0));
    decoder->distance_table_of[BR_DISTANCE_CONTEXTS] = decoder->implicit_distance_table;
    decoder->prepared = true;
}

/* Returns 0 for the pattern that the RFC forbids. */
static unsigned read_window_bits(bp_bit_reader *reader) {
    if (!br_read_field(reader, 1))
        return 16;
    unsigned large = br_read_field(reader, 3);
    if (large)
        return 17 + large;
    unsigned small = br_read_field(reader, 3);
    return small == 0 ? 17 : small == 1 ? 0 : 8 + small;
}

/* Takes bytes that start at the next byte boundary, and copies them unless `out` is NULL. */
static const char *take_bytes(bp_bit_reader *reader, uint8_t *out, size_t length) {
    if (bp_align_reader(reader))
        return bad_padding;
    const uint8_t *bytes = bp_take_bytes(reader, length);
    if (bytes && out)
        memcpy(out, bytes, length);
    return bytes ? NULL : BP_STREAM_IS_CUT;
}

static const char *skip_metadata(bp_bit_reader *reader) {
    bool reserved = br_read_field(reader, 1);
    unsigned width = 8 * br_read_field(reader, 2);
    size_t stored = br_read_field(reader, width);
    if (reserved || (width > 8 && !(stored >> (width - 8))))
        return bad_header;
    return take_bytes(reader, NULL, width ? stored + 1 : 0);
}

static int status_of(br_decoder *decoder, const char *fault) {
    return fault ? bp_corrupt(decoder->workspace, fault) : BP_OK;
}

static int decode_meta_block(br_decoder *decoder, bool is_last) {
    enum { NARROWEST_LENGTH = 16, WIDEST_LENGTH = 24 }; /* bits; a wider one marks metadata */
    bp_bit_reader *reader = &decoder->reader;
    unsigned width = NARROWEST_LENGTH + 4 * br_read_field(reader, 2);
    if (width > WIDEST_LENGTH)
        return status_of(decoder, skip_metadata(reader));
    size_t length = (size_t)br_read_field(reader, width) + 1;
    /* A length may not begin with a nibble of zeros that it could do without. */
    if (width > NARROWEST_LENGTH && !((length - 1) >> (width - 4)))
        return status_of(decoder, bad_header);
    decoder->announced += length;
    if (length > (size_t)(decoder->end - decoder->out))
        return status_of(decoder, BP_STREAM_TOO_LONG);

    int status;
    if (!is_last && br_read_field(reader, 1)) {
        status = status_of(decoder, take_bytes(reader, decoder->out, length));
    } else {
        status = br_read_codes(decoder, length);
        if (status == BP_OK && !bp_read_past_end(reader))
            status = BP_BEST_LOOP(br_decode_commands)(decoder, length);
    }
    decoder->out += length;
    return status;
}

int64_t br_decode(bp_workspace *workspace, const bp_stream *stream, bool is_sized) {
    static const char decoder_area;
    br_decoder *decoder = bp_workspace_area(workspace, &decoder_area, sizeof *decoder);
    if (!decoder)
        return BP_NO_MEMORY;
    if (!decoder->prepared)
        prepare_constants(decoder);
    decoder->workspace = workspace;
    decoder->start = decoder->out = stream->dst;
    decoder->end = stream->dst + stream->dst_length;
    decoder->announced = 0;
    decoder->recent = br_first_recent;
    bp_bit_reader *reader = &decoder->reader;
    *reader = bp_start_reading(stream->src, stream->src_length);

    unsigned window_bits = read_window_bits(reader);
    if (!window_bits)
        return bp_corrupt(workspace, "the window size is not one of RFC 7932");
    decoder->window = ((size_t)1 << window_bits) - BR_WINDOW_GAP;
    for (bool is_last = false; !is_last;) {
        is_last = br_read_field(reader, 1);
        bool is_empty = is_last && br_read_field(reader, 1);
        int status = is_empty ? BP_OK : decode_meta_block(decoder, is_last);
        /* The zeros after cut input can look like any other fault. */
        if (bp_read_past_end(reader))
            return bp_corrupt(workspace, BP_STREAM_IS_CUT);
        if (!is_sized && decoder->announced > stream->dst_length) {
            workspace->reason = NULL;
            return (int64_t)decoder->announced;
        }
        if (status < 0)
            return status;
    }
    if (bp_align_reader(reader))
        return bp_corrupt(workspace, bad_padding);
    if (is_sized && decoder->out != decoder->end)
        return bp_corrupt(workspace, BP_STREAM_TOO_SHORT);
    if (bp_bit_position(reader) / 8 != stream->src_length)
        return bp_corrupt(workspace, "data follows the end of the stream");
    return (int64_t)decoder->announced;
}
