/* A column by a general-purpose codec: the last resort, for text and for structure that none of the
 * models sees. */
#include "codecs/deflate/zlib_codec.h"
#include "codecs/lz4/lz4.h"
#include "codecs/numeric/encode/encoder.h"

static void write_byte_stream(bp_encoder *encoder, const bp_codec *codec, const uint8_t *bytes,
                              size_t length) {
    size_t mark = encoder->scratch.used;
    bp_stream stream = {bytes, length, bp_take(&encoder->scratch, length),
                        .dst_length = length - 1};
    if (!stream.dst || encoder->out.full)
        return;
    bp_encode_options options = {.clevel = encoder->clevel, .item_width = 1};
    int64_t size = codec->encode(codec, encoder->workspace, &stream, &options);
    encoder->scratch.exhausted |= size < 0;
    bp_put_varint(encoder, size > 0 ? (size_t)size : length);
    bp_put_bytes(encoder, size > 0 ? stream.dst : bytes, size > 0 ? (size_t)size : length);
    bp_give_back(&encoder->scratch, mark);
}

void bp_write_bytes_column(bp_encoder *encoder, const bp_column *column, bool in_planes) {
    bool uses_zlib = encoder->effort->codes_symbols;
    const bp_codec *codec = uses_zlib ? &bp_zlib_codec : &bp_lz4_codec;
    size_t count = column->count, width = column->width, mark = encoder->scratch.used;
    bp_put_value(encoder, BP_METHOD_BYTES, 1);
    bp_put_value(encoder, (uses_zlib ? BP_BYTES_ZLIB : 0) | (in_planes ? BP_BYTES_IN_PLANES : 0),
                 1);
    uint8_t *planes = in_planes ? bp_take(&encoder->scratch, count * width) : NULL;
    if (planes)
        bp_cpu.filter.shuffle(planes, column->values, count, width);
    for (size_t p = 0; planes && p < width; p++)
        write_byte_stream(encoder, codec, planes + p * count, count);
    if (!in_planes)
        write_byte_stream(encoder, codec, column->values, count * width);
    bp_give_back(&encoder->scratch, mark);
}

bool bp_bytes_look_better(bp_encoder *encoder, const bp_contest *contest, const bp_column *column,
                          bool in_planes) {
    enum { SLICES = 2, SHARE = 64, SHORTEST_SLICE = 256, QUICK_CLEVEL = 3 };
    bp_column slice = *column;
    slice.count /= SHARE;
    size_t room = BP_MIN(contest->best_length, contest->most) / SHARE, mark = encoder->scratch.used;
    uint8_t *trial = slice.count < SHORTEST_SLICE ? NULL : bp_take(&encoder->scratch, room);
    int clevel = encoder->clevel;
    encoder->clevel = QUICK_CLEVEL;
    bool all_fit = trial;
    for (size_t s = 1; all_fit && s <= SLICES; s++) {
        slice.values = column->values + s * column->count / (SLICES + 1) * column->width;
        encoder->out = (bp_output){trial, trial + room - room / 16, false};
        bp_write_bytes_column(encoder, &slice, in_planes);
        all_fit = !encoder->out.full;
    }
    encoder->clevel = clevel;
    bp_give_back(&encoder->scratch, mark);
    return all_fit;
}
