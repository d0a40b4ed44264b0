#include "native/filters/pipeline.h"

#include "native/error.h"
#include "native/filters/elementwise.h"
#include "native/kernels/kernels.h"

/* The ids of two plug-in filters, which an error can then name. */
enum { NDCELL = 32, NDMEAN = 33 };
enum { FLOAT_MANTISSA_BITS = 23, DOUBLE_MANTISSA_BITS = 52 };
enum { LAST_BLOSC1_VERSION = 2, OLD_BYTEDELTA_STEP = 16 };

/* Meta is the bits kept, or, if negative, the bits cleared. */
static uint8_t cleared_bits(int id, int8_t meta, size_t typesize) {
    int precision = id == BP_INT_TRUNC ? 8 * (int)typesize
                    : typesize == 4    ? FLOAT_MANTISSA_BITS
                                       : DOUBLE_MANTISSA_BITS;
    return (uint8_t)(meta < 0 ? -meta : precision - meta);
}

static void add_pass(bp_pipeline *pipeline, bp_pass_kind kind, size_t width) {
    pipeline->passes[pipeline->count++] = (bp_pass){.kind = kind, .width = (uint8_t)width};
}

static void add_bytedelta(bp_pipeline *pipeline, size_t width) {
    bp_pass *last = pipeline->count ? &pipeline->passes[pipeline->count - 1] : NULL;
    if (last && last->kind == BP_PASS_SHUFFLE && last->width == width)
        last->kind = BP_PASS_SHUFFLE_DELTA;
    else
        add_pass(pipeline, BP_PASS_BYTEDELTA, width);
}

int bp_build_pipeline(bp_pipeline *pipeline, const bp_filters *filters, size_t typesize,
                      unsigned version, bool for_reading, bp_error *error) {
    pipeline->count = 0;
    pipeline->has_delta = false;
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++) {
        uint8_t id = filters->ids[slot], meta = filters->meta[slot];
        size_t width = meta ? meta : typesize;
        switch (id) {
        case BP_NO_FILTER:
            break;
        case BP_SHUFFLE:
            if (width > 1)
                add_pass(pipeline, BP_PASS_SHUFFLE, width);
            break;
        case BP_BITSHUFFLE:
            add_pass(pipeline,
                     version <= LAST_BLOSC1_VERSION ? BP_PASS_BITSHUFFLE_V2 : BP_PASS_BITSHUFFLE,
                     typesize);
            break;
        case BP_DELTA:
            add_pass(pipeline, BP_PASS_DELTA, bp_delta_width(typesize));
            pipeline->has_delta = true;
            break;
        case BP_BYTEDELTA:
            add_bytedelta(pipeline, width);
            break;
        case BP_OLD_BYTEDELTA:
            add_pass(pipeline, BP_PASS_OLD_BYTEDELTA, width);
            break;
        case BP_TRUNC_PREC:
        case BP_INT_TRUNC:
            if (!for_reading)
                pipeline->passes[pipeline->count++] = (bp_pass){
                    BP_PASS_TRUNCATE, (uint8_t)typesize, cleared_bits(id, (int8_t)meta, typesize)};
            break;
        default:
            return bp_fail(error, BP_UNSUPPORTED, "filter %u%s is not supported", id,
                           id == NDCELL   ? " (ndcell)"
                           : id == NDMEAN ? " (ndmean)"
                                          : "");
        }
    }
    return BP_OK;
}

/* How many items a regrouping pass moves. The bytes after them stay where they are. */
static size_t regrouped_items(const bp_pass *pass, size_t length) {
    size_t count = length / pass->width;
    if (pass->kind == BP_PASS_BITSHUFFLE)
        return count - count % 8;
    if (pass->kind == BP_PASS_BITSHUFFLE_V2 && count % 8)
        return 0;
    return count;
}

bool bp_pass_makes_planes(const bp_pass *pass, size_t length, size_t plane_count) {
    return pass->kind >= BP_PASS_SHUFFLE && pass->width == plane_count &&
           regrouped_items(pass, length) * plane_count == length;
}

static void make_planes(const bp_pass *pass, uint8_t *dst, const uint8_t *src, size_t count) {
    if (pass->kind == BP_PASS_SHUFFLE) {
        bp_cpu.filter.shuffle(dst, src, count, pass->width);
    } else if (pass->kind == BP_PASS_SHUFFLE_DELTA) {
        bp_cpu.filter.shuffle_delta(dst, src, count, pass->width);
    } else if (pass->kind == BP_PASS_BYTEDELTA) {
        for (size_t p = 0; p < pass->width; p++)
            bp_cpu.filter.bytedelta(dst + p * count, src + p * count, count);
    } else {
        bp_cpu.filter.bitshuffle(dst, src, count, pass->width);
    }
}

void bp_undo_planes(const bp_pass *pass, uint8_t *dst, const uint8_t *const *planes,
                    size_t plane_length) {
    if (pass->kind == BP_PASS_SHUFFLE) {
        bp_cpu.filter.unshuffle(dst, planes, plane_length, pass->width);
    } else if (pass->kind == BP_PASS_SHUFFLE_DELTA) {
        bp_cpu.filter.unshuffle_delta(dst, planes, plane_length, pass->width);
    } else if (pass->kind == BP_PASS_BYTEDELTA || pass->kind == BP_PASS_OLD_BYTEDELTA) {
        /* The old filter starts its sum afresh after its last whole step. */
        size_t tail = pass->kind == BP_PASS_OLD_BYTEDELTA ? plane_length % OLD_BYTEDELTA_STEP : 0;
        size_t body = plane_length - tail;
        for (size_t p = 0; p < pass->width; p++, dst += plane_length) {
            if (body)
                bp_cpu.filter.unbytedelta(dst, planes[p], body);
            if (tail)
                bp_cpu.filter.unbytedelta(dst + body, planes[p] + body, tail);
        }
    } else {
        bp_cpu.filter.bitunshuffle(dst, planes, plane_length, pass->width);
    }
}

void bp_run_pass(const bp_pass *pass, uint8_t *dst, const uint8_t *src, size_t length,
                 bp_reference reference) {
    if (pass->kind == BP_PASS_TRUNCATE) {
        bp_truncate(dst, src, length, pass->width, pass->cleared_bits);
    } else if (pass->kind == BP_PASS_DELTA && reference.data) {
        bp_delta_against(dst, src, length, pass->width, reference.data, reference.length);
    } else if (pass->kind == BP_PASS_DELTA) {
        bp_delta_first(dst, src, length, pass->width);
    } else {
        size_t count = regrouped_items(pass, length), moved = count * pass->width;
        if (count)
            make_planes(pass, dst, src, count);
        memcpy(dst + moved, src + moved, length - moved);
    }
}

void bp_undo_pass(const bp_pass *pass, uint8_t *dst, const uint8_t *src, size_t length,
                  bp_reference reference) {
    if (pass->kind == BP_PASS_DELTA && !reference.data) {
        bp_undelta_first(dst, src, length, pass->width);
    } else if (pass->kind < BP_PASS_SHUFFLE) {
        bp_run_pass(pass, dst, src, length, reference);
    } else {
        size_t count = regrouped_items(pass, length), moved = count * pass->width;
        const uint8_t *planes[BP_MAX_PLANES];
        for (size_t p = 0; p < pass->width; p++)
            planes[p] = src + p * count;
        if (count)
            bp_undo_planes(pass, dst, planes, count);
        memcpy(dst + moved, src + moved, length - moved);
    }
}

void bp_apply_filter(int id, int meta, size_t typesize, bool reverse, const void *src, void *dst,
                     size_t length) {
    bp_filters filters = {.ids = {(uint8_t)id}, .meta = {(uint8_t)meta}};
    bp_pipeline pipeline;
    bp_error ignored;
    bp_build_pipeline(&pipeline, &filters, typesize, LAST_BLOSC1_VERSION + 1, reverse, &ignored);
    if (pipeline.count)
        (reverse ? bp_undo_pass : bp_run_pass)(pipeline.passes, dst, src, length,
                                               (bp_reference){0});
    else
        memcpy(dst, src, length);
}
