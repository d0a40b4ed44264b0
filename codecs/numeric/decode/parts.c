/* A whole stream: its parts, and the fields of their items. */
#include "codecs/numeric/decode/decoder.h"
#include "codecs/numeric/float_mode.h"
#include "codecs/numeric/numeric_codec.h"

/* Decodes the field that starts `offset` bytes into each item. Returns its size there, or 0. */
static size_t read_field(bp_decoder *decoder, uint8_t *items, size_t count, size_t itemsize,
                         size_t offset) {
    unsigned flags = bp_read_flags(decoder, BP_FIELD_WIDTH_LOG | BP_FIELD_BIG_ENDIAN);
    size_t width = (size_t)1 << (flags & BP_FIELD_WIDTH_LOG);
    size_t channels = bp_read_size(decoder, 1, (itemsize - offset) / width, "a field is too wide");
    if (decoder->fault)
        return 0;
    bool in_place = itemsize == width;
    uint8_t *values = in_place ? items : bp_take(&decoder->scratch, count * channels * width);
    decoder->allowance = BP_MOST_WORK * count * channels;
    if (!values || !bp_read_column(decoder, values, count * channels, width, NULL))
        return 0;
    if (flags & BP_FIELD_BIG_ENDIAN)
        bp_swap_bytes(values, count * channels, width);
    if (!in_place)
        decoder->kernels->scatter(items + offset, values, count, width, channels, itemsize);
    bp_give_back(&decoder->scratch, 0);
    return channels * width;
}

/* Returns the part's length when decoded, or 0. */
static size_t read_part(bp_decoder *decoder, uint8_t *items, size_t room) {
    room = BP_MIN(room, BP_MOST_PART_BYTES);
    if (decoder->next == decoder->end)
        return bp_reject(decoder, BP_STREAM_TOO_SHORT);
    size_t itemsize = bp_read_size(decoder, 1, room, BP_STREAM_TOO_LONG);
    size_t count = bp_read_size(decoder, 1, room / itemsize, BP_STREAM_TOO_LONG);
    for (size_t offset = 0, size; offset < itemsize; offset += size)
        if (!(size = read_field(decoder, items, count, itemsize, offset)))
            return 0;
    return count * itemsize;
}

static BP_NOINLINE void read_parts(bp_decoder *decoder, const bp_stream *stream) {
    size_t wanted = stream->wanted ? stream->wanted : stream->dst_length, done = 0;
    for (size_t length; done < BP_MIN(wanted, stream->dst_length); done += length)
        if (!(length = read_part(decoder, stream->dst + done, stream->dst_length - done)))
            return;
    if (done == stream->dst_length && decoder->next != decoder->end)
        bp_reject(decoder, BP_STREAM_TOO_LONG);
}

int bp_numeric_decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    if (!stream->src_length)
        return bp_corrupt(workspace, BP_STREAM_IS_CUT);
    if (stream->src[0] != BP_NUMERIC_VERSION)
        return bp_corrupt(workspace, "its version is unknown; a later release may have written it");
    bp_decoder decoder = {.next = stream->src + 1,
                          .end = stream->src + stream->src_length,
                          .kernels = bp_cpu.numeric,
                          .workspace = workspace};
    if (!bp_open_scratch(&decoder.scratch, workspace))
        return BP_NO_MEMORY;
    bp_float_mode callers_mode = bp_use_default_floats();
    read_parts(&decoder, stream);
    bp_restore_floats(callers_mode);
    bp_give_back(&decoder.scratch, 0);
    if (decoder.scratch.exhausted)
        return BP_NO_MEMORY;
    return decoder.fault ? bp_corrupt(workspace, decoder.fault) : BP_OK;
}
