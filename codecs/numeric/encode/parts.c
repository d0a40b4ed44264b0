/* A whole stream: cuts it into parts, and their items into columns. */
#include "codecs/numeric/encode/maps.h"
#include "codecs/numeric/float_mode.h"
#include "codecs/numeric/numeric_codec.h"

enum {
    MOST_CHANNELS = 16,     /* a longer last axis is a row */
    LONGEST_PART = 2 << 20, /* in bytes; it bounds the scratch memory */
    LONGEST_ITEM = 1 << 16
};

/* Items as the encoder sees them: a short last axis has become channels of a wider item. */
typedef struct {
    const bp_field *fields; /* NULL if `only` is all there is */
    size_t field_count, itemsize;
    bp_field only;
    size_t row, plane;
} layout;

static size_t product(size_t a, size_t b) {
    return b && a <= LONGEST_PART / b ? a * b : 0;
}

static layout layout_of(const bp_items *items, size_t typesize) {
    size_t width = BP_MIN(typesize & -typesize, 8);
    layout result = {.field_count = 1,
                     .itemsize = typesize,
                     .only = {.count = (uint32_t)(typesize / width), .width = (uint8_t)width}};
    if (!items || !items->itemsize || items->itemsize > LONGEST_ITEM)
        return result;
    result.itemsize = items->itemsize;
    const size_t *lengths = items->lengths, *end = lengths + BP_MODELLED_AXES;
    if (items->field_count > 1) {
        result.fields = items->fields;
        result.field_count = items->field_count;
    } else {
        result.only = items->fields[0];
        for (; lengths < end && *lengths && *lengths <= MOST_CHANNELS / result.only.count;
             lengths++) {
            result.only.count *= (uint32_t)*lengths;
            result.itemsize *= *lengths;
        }
    }
    result.row = lengths < end ? product(*lengths, 1) : 0;
    result.plane = lengths + 1 < end ? product(result.row, lengths[1]) : 0;
    return result;
}

size_t bp_numeric_blocksize(const bp_items *items, size_t typesize, size_t nbytes, int clevel) {
    layout view = layout_of(items, typesize);
    size_t width = view.fields ? view.itemsize : view.only.width;
    size_t aim =
        BP_MIN(bp_numeric_effort_at(clevel)->block_values * BP_MAX(width, 2), LONGEST_PART / 2);
    size_t unit = view.itemsize;
    if (view.plane && view.plane <= aim / unit)
        unit *= view.plane;
    else if (view.row && view.row <= aim / unit)
        unit *= view.row;
    size_t units = nbytes / unit, blocks = BP_MAX((nbytes + aim / 2) / aim, 1);
    return BP_MAX(bp_ceil_div(units, blocks), 1) * unit;
}

/* Most floats in use have one of a few dozen exponents around that of 1, and few integers do. */
static bp_kind guess_kind(const uint8_t *values, size_t count, size_t width) {
    enum { LOOKS = 32, EXPONENTS = 100 };
    size_t plausible = 0, telling = 0, small = 0;
    for (size_t i = 0; i < LOOKS; i++) {
        uint64_t value = bp_load_value(values, bp_sample_position(i, LOOKS, count), width);
        uint32_t exponent = width == 4 ? (value >> 23 & 255) - 127 : (value >> 52 & 2047) - 1023;
        telling += value != 0;
        plausible += exponent + EXPONENTS <= 2 * EXPONENTS || exponent == (width == 4 ? 128 : 1024);
        small += (value >> (8 * width - 2)) % 3 == 0;
    }
    if (width >= 4 && 4 * plausible > 3 * telling)
        return BP_FLOAT;
    return width > 1 && small == LOOKS ? BP_SIGNED : BP_UNSIGNED;
}

static void write_field(bp_encoder *encoder, const uint8_t *items, size_t count, const layout *view,
                        bp_field field) {
    size_t width = field.width, total = count * field.count, mark = encoder->scratch.used;
    bp_put_value(encoder, bp_floor_log2(width) | (field.big_endian ? BP_FIELD_BIG_ENDIAN : 0), 1);
    bp_put_varint(encoder, field.count);
    bp_column column = {items, total, width, field.kind,
                        .shape = {.row = view->row, .plane = view->plane}};
    if (field.count > MOST_CHANNELS)
        column.shape = (bp_shape){.row = count};
    else if (field.count > 1)
        column.shape.channel = count;
    if (view->itemsize != width || field.big_endian) {
        uint8_t *values = bp_take(&encoder->scratch, total * width);
        if (!values)
            return;
        encoder->kernels->gather(values, items, count, width, field.count, view->itemsize);
        if (field.big_endian)
            bp_swap_bytes(values, total, width);
        column.values = values;
    }

    if (field.kind == BP_UNKNOWN_KIND || (field.kind == BP_FLOAT && width == 1))
        column.kind = guess_kind(column.values, total, width);
    bp_write_column(encoder, &column);
    bp_give_back(&encoder->scratch, mark);
}

static void write_fields(bp_encoder *encoder, const uint8_t *items, size_t count,
                         const layout *view) {
    bp_put_varint(encoder, view->itemsize);
    bp_put_varint(encoder, count);
    for (size_t f = 0; f < view->field_count; f++) {
        bp_field field = view->fields ? view->fields[f] : view->only;
        /* Wide channels, such as coordinates, tend to need maps of their own. */
        uint32_t columns = field.width == 8 && field.count <= MOST_CHANNELS ? field.count : 1;
        field.count /= columns;
        for (; columns; columns--, items += field.count * field.width)
            write_field(encoder, items, count, view, field);
    }
}

/* Items of no known kind may be text, and records may repeat as a whole. Both suit a
 * general-purpose codec better than they suit columns. */
static void write_part(bp_encoder *encoder, const uint8_t *items, size_t count,
                       const layout *view) {
    bool is_opaque = !view->fields && view->only.kind == BP_UNKNOWN_KIND &&
                     (view->only.width == 1 || view->only.count > 1);
    if (!encoder->clevel || !(is_opaque || (view->fields && encoder->effort->tries_everything))) {
        write_fields(encoder, items, count, view);
        return;
    }
    size_t mark = encoder->scratch.used;
    bp_contest contest = bp_open_contest(encoder, SIZE_MAX);
    bp_begin_entry(encoder, &contest, 0);
    write_fields(encoder, items, count, view);
    bp_end_entry(encoder, &contest);
    bp_column bytes = {items, count * view->itemsize, .width = 1};
    if (is_opaque || bp_bytes_look_better(encoder, &contest, &bytes, false)) {
        bp_begin_entry(encoder, &contest, 0);
        bp_put_varint(encoder, 1); /* the item size */
        bp_put_varint(encoder, bytes.count);
        bp_put_value(encoder, 0, 1); /* one field of one byte, with one channel */
        bp_put_varint(encoder, 1);
        bp_write_bytes_column(encoder, &bytes, false);
        bp_end_entry(encoder, &contest);
    }
    encoder->out.full |= !bp_close_contest(encoder, &contest);
    bp_give_back(&encoder->scratch, mark);
}

/* Values without a shape may still be interleaved channels. Their number, or 1. */
static size_t hidden_channels(const uint8_t *values, size_t count, size_t width) {
    enum { LOOKS = 48, LEAST_GAIN = 3 * LOOKS / 2, SHORTEST = 1024 };
    size_t bits[MOST_CHANNELS + 1] = {0}, best = 1;
    for (size_t i = 0; count >= SHORTEST && i < LOOKS; i++) {
        size_t at = bp_sample_position(i, LOOKS, count - MOST_CHANNELS);
        for (size_t lag = 1; lag <= MOST_CHANNELS; lag++) {
            uint64_t change =
                bp_load_value(values, at + lag, width) - bp_load_value(values, at, width);
            bits[lag] += bp_bit_length(bp_zigzag(bp_sign_extend(change, width)));
        }
    }
    /* Channels show at every multiple of their number, which chance does not. */
    for (size_t lag = 2; lag <= MOST_CHANNELS; lag++) {
        size_t gain = BP_MAX(LEAST_GAIN, bits[best] / 4);
        if (bits[lag] + gain < bits[best] &&
            (2 * lag > MOST_CHANNELS || bits[2 * lag] + gain / 2 < bits[best]))
            best = lag;
    }
    return best;
}

/* The step of the lattice that the floats lie on, or 0 if there is none. */
static double lattice_step(const uint8_t *values, size_t count, size_t width) {
    enum { LOOKS = 96 };
    uint64_t sample[LOOKS];
    for (size_t i = 0; i < LOOKS; i++)
        sample[i] = bp_load_value(values, bp_sample_position(i, LOOKS, count), width);
    bp_scaling scaling;
    if (!bp_find_scaling(&scaling, (bp_sample){sample, LOOKS}, width))
        return 0;
    return scaling.divides ? 1 / scaling.scale : scaling.scale;
}

/* Each long row or plane may have been packed with a step and an offset of its own, as the levels
 * of a weather model and the columns of a table are. Returns its length if so, or else `count`. */
static size_t items_per_lattice(const uint8_t *items, size_t count, const layout *view) {
    enum { SHORTEST_SLAB = 2048 };
    size_t width = view->only.width,
           slab = view->plane && view->plane < count ? view->plane : view->row;
    if (view->fields || view->only.kind != BP_FLOAT || view->only.big_endian || width < 4 ||
        view->itemsize != width || slab < SHORTEST_SLAB || 2 * slab > count)
        return count;
    double first = lattice_step(items, slab, width);
    double last = lattice_step(items + (count / slab - 1) * slab * width, slab, width);
    return (first || last) && BP_MAX(first, last) > 1.5 * lattice_step(items, count, width) ? slab
                                                                                            : count;
}

static BP_NOINLINE void write_parts(bp_encoder *encoder, const bp_stream *stream,
                                    const bp_encode_options *options) {
    layout view = layout_of(options->items, options->item_width);
    if (!view.fields && !view.row && view.only.count == 1 && !view.only.big_endian) {
        view.only.count = (uint32_t)hidden_channels(stream->src, stream->src_length / view.itemsize,
                                                    view.itemsize);
        view.itemsize *= view.only.count;
    }
    size_t count = stream->src_length / view.itemsize, rest = stream->src_length % view.itemsize;
    size_t per_part = count;
    if (stream->src_length > LONGEST_PART)
        per_part = bp_numeric_blocksize(options->items, options->item_width, stream->src_length,
                                        options->clevel) /
                   view.itemsize;
    for (size_t done = 0, length, left = 0, slab = 0; done < count && !encoder->out.full;
         done += length, left -= length) {
        const uint8_t *items = stream->src + done * view.itemsize;
        if (!left)
            slab = items_per_lattice(items, left = BP_MIN(per_part, count - done), &view);
        write_part(encoder, items, length = BP_MIN(slab, left), &view);
    }
    view = layout_of(NULL, 1);
    if (rest)
        write_part(encoder, stream->src + stream->src_length - rest, rest, &view);
}

int64_t bp_numeric_encode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                          const bp_encode_options *options) {
    (void)codec;
    bp_encoder encoder = {.out = {stream->dst, stream->dst + stream->dst_length, false},
                          .clevel = options->clevel,
                          .effort = bp_numeric_effort_at(options->clevel),
                          .kernels = bp_cpu.numeric,
                          .workspace = workspace};
    if (!bp_open_scratch(&encoder.scratch, workspace))
        return BP_NO_MEMORY;
    bp_put_value(&encoder, BP_NUMERIC_VERSION, 1);
    bp_float_mode callers_mode = bp_use_default_floats();
    write_parts(&encoder, stream, options);
    bp_restore_floats(callers_mode);
    bp_give_back(&encoder.scratch, 0);
    if (encoder.scratch.exhausted)
        return BP_NO_MEMORY;
    return encoder.out.full ? 0 : encoder.out.next - stream->dst;
}
