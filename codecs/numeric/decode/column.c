/* The methods of a column. Those that map integers to values do so a tile at a time, straight into
 * the output. */
#include "codecs/deflate/zlib_codec.h"
#include "codecs/lz4/lz4.h"
#include "codecs/numeric/decode/decoder.h"

#include <math.h>

#define WRONG_WIDTH "a method does not suit the width of its column"

typedef struct {
    uint8_t *values;
    size_t count, width;
    const bp_grid *grid;
} column;

/* The integers of a column, with an optional second sequence beside them. */
typedef struct {
    bp_sequence sequences[2];
    bool has_second;
    const uint32_t *integers, *second;
    uint8_t *values;
    size_t count;
} tiles;

static bool open_tiles(bp_decoder *decoder, tiles *tile, const column *out, bool has_second) {
    tile->has_second = has_second;
    tile->second = NULL;
    return bp_open_sequence(decoder, &tile->sequences[0], out->count, out->grid) &&
           (!has_second || bp_open_sequence(decoder, &tile->sequences[1], out->count, out->grid));
}

/* False after the last tile, or after a fault. */
static bool next_tile(bp_decoder *decoder, tiles *tile, const column *out) {
    size_t done = tile->sequences[0].done;
    tile->values = out->values + done * out->width;
    tile->count = BP_MIN(BP_TILE, out->count - done);
    return tile->count && (tile->integers = bp_next_tile(decoder, &tile->sequences[0])) &&
           (!tile->has_second || (tile->second = bp_next_tile(decoder, &tile->sequences[1])));
}

static bool read_raw(bp_decoder *decoder, const column *out) {
    const uint8_t *bytes = bp_read_bytes(decoder, out->count * out->width);
    return bytes && memcpy(out->values, bytes, out->count * out->width);
}

BP_INLINE void fill(const column *out, uint64_t value, size_t width) {
    uint8_t *values = out->values;
    for (size_t i = 0, count = out->count; i < count; i++)
        bp_store_value(values, i, width, value);
}

static bool read_constant(bp_decoder *decoder, const column *out) {
    uint64_t value = bp_read_value(decoder, out->width);
    BP_WITH_VALUE_WIDTH(out->width, fill, out, value);
    return true;
}

static uint64_t sum_wide_values(uint8_t *values, size_t count, uint64_t sum) {
    for (size_t i = 0; i < count; i++)
        bp_store64(values + 8 * i, sum += bp_load64(values + 8 * i));
    return sum;
}

BP_INLINE void scale_values(uint8_t *values, size_t count, uint64_t offset, uint64_t step,
                            size_t width) {
    for (size_t i = 0; i < count; i++)
        bp_store_value(values, i, width, offset + bp_load_value(values, i, width) * step);
}

static bool read_linear(bp_decoder *decoder, const column *out) {
    unsigned flags = bp_read_flags(decoder, 2 * BP_LINEAR_HAS_LOW - 1), zeros = 0;
    unsigned fold = flags & BP_LINEAR_FOLD,
             order = flags >> BP_LINEAR_ORDER_SHIFT & BP_MOST_WIDE_ORDER;
    if (fold > BP_FOLD_SIGN_LAST)
        return bp_reject(decoder, "a linear map has invalid flags");
    if ((fold && out->width == 1) || (order && out->width != 8))
        return bp_reject(decoder, WRONG_WIDTH);
    if (fold)
        zeros = (unsigned)bp_read_size(decoder, 0, 8 * out->width - 1, "a fold is too wide");
    uint64_t sums[BP_MOST_WIDE_ORDER];
    for (unsigned k = 0; k < order; k++)
        sums[k] = (uint64_t)bp_read_signed(decoder);
    uint64_t offset = (uint64_t)bp_read_signed(decoder), step = bp_read_varint(decoder);
    bool has_low = flags & BP_LINEAR_HAS_LOW, scales_after = has_low && step != 1;
    uint64_t radix = has_low ? bp_read_varint(decoder) : step;
    tiles tile;
    if (!open_tiles(decoder, &tile, out, has_low))
        return false;
    while (next_tile(decoder, &tile, out)) {
        decoder->kernels->from_multiples(tile.values, tile.integers, tile.second, tile.count,
                                         out->width, scales_after ? 0 : offset, radix);
        if (scales_after)
            BP_WITH_VALUE_WIDTH(out->width, scale_values, tile.values, tile.count, offset, step);
        for (unsigned k = order; k--;)
            sums[k] = sum_wide_values(tile.values, tile.count, sums[k]);
        if (fold)
            decoder->kernels->unfold(tile.values, tile.count, out->width, fold, zeros);
    }
    return true;
}

static bool read_scaled(bp_decoder *decoder, const column *out) {
    unsigned flags = bp_read_flags(decoder, 2 * BP_SCALED_HAS_CORRECTIONS - 1);
    bp_scaling scaling = {.origin = (double)bp_read_signed(decoder),
                          .divides = flags & BP_SCALED_DIVIDES};
    scaling.scale = bp_float_from_bits(bp_read_value(decoder, 8), 8);
    if (flags & BP_SCALED_HAS_OFFSET)
        scaling.offset = bp_float_from_bits(bp_read_value(decoder, 8), 8);
    /* These rule out a NaN, whose bits would depend on the CPU. */
    if (!isfinite(scaling.scale) || scaling.scale == 0 || !isfinite(scaling.offset))
        return bp_reject(decoder, "a scale or an offset is invalid");
    tiles tile;
    if (!open_tiles(decoder, &tile, out, flags & BP_SCALED_HAS_CORRECTIONS))
        return false;
    while (next_tile(decoder, &tile, out))
        decoder->kernels->from_scaled(tile.values, tile.integers, tile.second, tile.count,
                                      out->width, &scaling);
    return true;
}

static bool read_fixed(bp_decoder *decoder, const column *out) {
    static const char wrong_length[] = "the tails of floats do not end where they should";
    size_t unit = bp_read_size(decoder, 1, out->width == 4 ? 254 : 2046, "an exponent is invalid");
    size_t length = bp_read_size(decoder, 0, out->count * out->width, wrong_length), position = 0;
    const uint8_t *tails = bp_read_bytes(decoder, length);
    /* Near the end of the stream the kernel reads a copy, which has room after it. */
    size_t tile_reach = (BP_MIN(BP_TILE, out->count) + 2) * out->width + 8;
    uint8_t *last_tails = bp_take(&decoder->scratch, 2 * tile_reach);
    tiles tile;
    if (!tails || !last_tails || !open_tiles(decoder, &tile, out, false))
        return false;
    while (position <= 8 * length && next_tile(decoder, &tile, out)) {
        if (tails != last_tails && position / 8 + tile_reach > (size_t)(decoder->end - tails)) {
            length -= position / 8;
            memcpy(last_tails, tails + position / 8, length);
            memset(last_tails + length, 0, tile_reach);
            tails = last_tails;
            position %= 8;
        }
        if (!decoder->kernels->from_fixed(tile.values, tile.integers, tile.count, out->width,
                                          (unsigned)unit, tails, &position))
            return bp_reject(decoder, "a fixed-point number is too large");
    }
    return bp_ceil_div(position, 8) == length || bp_reject(decoder, wrong_length);
}

static bool read_table(bp_decoder *decoder, const column *out) {
    size_t size = bp_read_size(decoder, 1, out->count, "a table has a wrong size");
    uint8_t *table = bp_take(&decoder->scratch, size * out->width);
    tiles tile;
    if (!table || !bp_read_column(decoder, table, size, out->width, NULL) ||
        !open_tiles(decoder, &tile, out, false))
        return false;
    while (next_tile(decoder, &tile, out))
        if (!decoder->kernels->from_table(tile.values, tile.integers, tile.count, out->width, table,
                                          size))
            return bp_reject(decoder, "a rank lies outside its table");
    return true;
}

static bool read_patches(bp_decoder *decoder, const column *out) {
    size_t count = bp_read_size(decoder, 1, out->count, "a patch count is out of range");
    size_t width = out->width;
    const uint32_t *skips = bp_read_sequence(decoder, count);
    uint8_t *patches = bp_take(&decoder->scratch, count * width);
    if (!skips || !patches || !bp_read_column(decoder, patches, count, width, NULL) ||
        !bp_read_column(decoder, out->values, out->count, width, out->grid))
        return false;
    for (size_t i = 0, position = 0; i < count; i++, position++) {
        if (skips[i] >= out->count - position)
            return bp_reject(decoder, "a patch lies outside its column");
        position += skips[i];
        bp_store_value(out->values, position, width, bp_load_value(patches, i, width));
    }
    return true;
}

static bool read_widened(bp_decoder *decoder, const column *out) {
    uint32_t *narrow = bp_take_integers(&decoder->scratch, out->count);
    if (!narrow || !bp_read_column(decoder, (uint8_t *)narrow, out->count, 4, out->grid))
        return false;
    uint8_t *values = out->values;
    for (size_t i = 0, count = out->count; i < count; i++)
        bp_store64(values + 8 * i, bp_widen_float(bp_little32(narrow[i])));
    return true;
}

BP_INLINE void add_values(uint8_t *restrict values, const uint8_t *restrict others, size_t count,
                          size_t width) {
    for (size_t i = 0; i < count; i++)
        bp_store_value(values, i, width,
                       bp_load_value(values, i, width) + bp_load_value(others, i, width));
}

static bool read_sum(bp_decoder *decoder, const column *out) {
    if (!bp_read_column(decoder, out->values, out->count, out->width, out->grid))
        return false;
    uint8_t *others = bp_take(&decoder->scratch, out->count * out->width);
    if (!others || !bp_read_column(decoder, others, out->count, out->width, out->grid))
        return false;
    BP_WITH_VALUE_WIDTH(out->width, add_values, out->values, others, out->count);
    return true;
}

static bool read_byte_stream(bp_decoder *decoder, const bp_codec *codec, uint8_t *dst,
                             size_t length) {
    bp_stream stream = {.dst = dst, .dst_length = length};
    stream.src_length = bp_read_size(decoder, 1, length, "a stream of bytes has a wrong size");
    if (!(stream.src = bp_read_bytes(decoder, stream.src_length)))
        return false;
    if (stream.src_length == length)
        return memcpy(dst, stream.src, length);
    int status = codec->decode(codec, decoder->workspace, &stream);
    decoder->scratch.exhausted |= status == BP_NO_MEMORY;
    return status == BP_OK || bp_reject(decoder, decoder->workspace->reason);
}

static bool read_bytes(bp_decoder *decoder, const column *out) {
    unsigned flags = bp_read_flags(decoder, BP_BYTES_ZLIB | BP_BYTES_IN_PLANES);
    const bp_codec *codec = flags & BP_BYTES_ZLIB ? &bp_zlib_codec : &bp_lz4_codec;
    if (!(flags & BP_BYTES_IN_PLANES))
        return read_byte_stream(decoder, codec, out->values, out->count * out->width);
    const uint8_t *planes[8];
    for (size_t p = 0; p < out->width; p++) {
        uint8_t *plane = bp_take(&decoder->scratch, out->count);
        if (!plane || !read_byte_stream(decoder, codec, plane, out->count))
            return false;
        planes[p] = plane;
    }
    bp_cpu.filter.unshuffle(out->values, planes, out->count, out->width);
    return true;
}

static bool read_by_method(bp_decoder *decoder, const column *out) {
    switch ((bp_method)bp_read_value(decoder, 1)) {
    case BP_METHOD_RAW:
        return read_raw(decoder, out);
    case BP_METHOD_CONSTANT:
        return read_constant(decoder, out);
    case BP_METHOD_LINEAR:
        return read_linear(decoder, out);
    case BP_METHOD_SCALED:
        return out->width >= 4 ? read_scaled(decoder, out) : bp_reject(decoder, WRONG_WIDTH);
    case BP_METHOD_FIXED:
        return out->width >= 4 ? read_fixed(decoder, out) : bp_reject(decoder, WRONG_WIDTH);
    case BP_METHOD_TABLE:
        return read_table(decoder, out);
    case BP_METHOD_GAPS:
        return bp_read_gaps(decoder, out->values, out->count, out->width);
    case BP_METHOD_PATCHES:
        return read_patches(decoder, out);
    case BP_METHOD_WIDENED:
        return out->width == 8 ? read_widened(decoder, out) : bp_reject(decoder, WRONG_WIDTH);
    case BP_METHOD_BYTES:
        return read_bytes(decoder, out);
    case BP_METHOD_SUM:
        return read_sum(decoder, out);
    }
    return bp_reject(decoder, "the method of a column is unknown");
}

bool bp_read_column(bp_decoder *decoder, uint8_t *values, size_t count, size_t width,
                    const bp_grid *grid) {
    size_t mark = decoder->scratch.used;
    if (!bp_descend(decoder, count) ||
        !read_by_method(decoder, &(column){values, count, width, grid}))
        return false;
    decoder->nesting--;
    bp_give_back(&decoder->scratch, mark);
    return !decoder->fault;
}
