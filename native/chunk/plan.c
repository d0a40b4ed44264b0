/* From settings to the header and filter passes of one chunk. */
#include "codecs/numeric/numeric_codec.h"
#include "native/chunk/checksums.h"
#include "native/chunk/tuning.h"
#include "native/chunk/writer.h"
#include "native/filters/elementwise.h"
#include "native/registry.h"

enum { MOST_ITEMS_AS_ONE = 4 };

static size_t round_down(size_t value, size_t unit) {
    return value - value % unit;
}

static size_t whole_items(size_t blocksize, size_t typesize) {
    return BP_MAX(round_down(blocksize, typesize), typesize);
}

size_t bp_compress_bound(const bp_settings *settings, size_t nbytes) {
    size_t typesize = settings->typesize;
    size_t shortest = settings->blocksize ? whole_items(settings->blocksize, typesize)
                                          : BP_MIN_TUNED_ITEMS * typesize;
    uint64_t block_count = (uint64_t)nbytes / shortest + 2;
    size_t most_streams = settings->choose_typesize ? MOST_ITEMS_AS_ONE * typesize : typesize;
    return bp_clamp_size(BP_LONG_HEADER + bp_checksum_table_length(block_count) +
                         block_count * (4 + 4 * most_streams) + nbytes);
}

/* Blocks of about equal size leave no short last one, which could not be split and would keep the
 * other threads waiting. */
static size_t even_blocksize(const bp_header *header, size_t tuned) {
    size_t items = header->nbytes / header->typesize;
    size_t count = BP_MAX(1, (header->nbytes + tuned / 2) / tuned);
    /* A few blocks should divide evenly among two or four threads. */
    if (count > 2 && count < 32)
        count = (count + 1) / 4 * 4;
    /* Whole cache lines per plane, or per bit row, where what that leaves over is negligible. */
    size_t per_block = items / count;
    if (count > 1)
        per_block =
            BP_MAX(round_down(per_block, per_block >= 16384 ? 512 : 64), BP_MIN_TUNED_ITEMS);
    else if (bp_has_filter(&header->filters, BP_BITSHUFFLE) && items >= 8)
        per_block = round_down(items, 8);
    return per_block * header->typesize;
}

static size_t default_blocksize(const bp_header *header, const bp_settings *settings) {
    if (bp_find_codec(header->codec_id) == &bp_numeric_codec)
        return bp_numeric_blocksize(settings->items, header->typesize, header->nbytes,
                                    settings->clevel);
    return even_blocksize(header, bp_tuned_blocksize(header, settings->clevel));
}

static void choose_blocks(bp_header *header, const bp_settings *settings) {
    size_t typesize = header->typesize;
    header->split = settings->split == BP_AUTO ? bp_tuned_split(header) : settings->split;
    size_t blocksize = settings->blocksize ? BP_MIN(settings->blocksize, header->nbytes)
                                           : default_blocksize(header, settings);
    blocksize = BP_MIN(whole_items(blocksize, typesize), header->nbytes);
    header->blocksize = (uint32_t)BP_MAX(blocksize, 1);
    header->block_count = (uint32_t)bp_ceil_div(header->nbytes, header->blocksize);

    bool too_short = settings->split == BP_AUTO && blocksize / typesize < 128;
    if (too_short || header->blocksize % typesize ||
        (settings->blosc1 && !bp_blosc1_can_split(typesize, blocksize)))
        header->split = false;
}

/* Stock Blosc loses the bytes after the last whole word when it undoes delta. */
static void drop_unsafe_delta(bp_header *header) {
    if (header->nbytes % bp_delta_width(header->typesize) == 0)
        return;
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++)
        if (header->filters.ids[slot] == BP_DELTA)
            header->filters.ids[slot] = BP_NO_FILTER;
}

/* python-blosc2 up to 4.9 loses the bytes after the last whole plane when it undoes bytedelta.
 * Taking the block as one plane leaves none over, and changes only each plane's first byte. */
static void avoid_partial_planes(bp_header *header) {
    bp_filters *filters = &header->filters;
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++) {
        size_t planes = filters->meta[slot] ? filters->meta[slot] : header->typesize;
        if (filters->ids[slot] == BP_BYTEDELTA &&
            (header->nbytes % planes || header->blocksize % planes))
            filters->meta[slot] = 1;
    }
}

/* python-blosc2 2.3 does not know int_trunc, though a reader has nothing to undo. So the header
 * names trunc_prec, which every reader skips, with bits that no float has: see docs/format.md. */
static void record_int_trunc_as_trunc_prec(bp_filters *filters) {
    enum { BITS_OFFSET = 63 };
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++) {
        if (filters->ids[slot] != BP_INT_TRUNC)
            continue;
        int8_t bits = (int8_t)filters->meta[slot];
        filters->ids[slot] = BP_TRUNC_PREC;
        filters->meta[slot] = (uint8_t)(bits > 0 ? bits + BITS_OFFSET : bits - BITS_OFFSET);
    }
}

/* The lossy passes, which come first, work on numbers of this width and not on whole items. */
static int narrow_lossy_passes(bp_plan *plan, size_t width, bp_error *error) {
    bp_pipeline narrow;
    int status = bp_build_pipeline(&narrow, &plan->header.filters, width, plan->header.version,
                                   false, error);
    for (size_t i = 0; i < narrow.count && narrow.passes[i].kind == BP_PASS_TRUNCATE; i++)
        plan->pipeline.passes[i] = narrow.passes[i];
    return status;
}

int bp_make_plan(bp_plan *plan, const bp_settings *settings, size_t nbytes, bp_error *error) {
    bp_header *header = &plan->header;
    *header = (bp_header){
        .version = settings->blosc1 ? BP_BLOSC1_VERSION : BP_BLOSC2_VERSION,
        .length = settings->blosc1 ? BP_SHORT_HEADER : BP_LONG_HEADER,
        .codec_id = (uint8_t)settings->codec_id,
        .typesize = settings->typesize,
        .nbytes = (uint32_t)nbytes,
        .filters = settings->filters,
        .has_checksums = settings->checksum,
    };
    plan->clevel = settings->clevel;
    plan->items = settings->items;
    drop_unsafe_delta(header);
    choose_blocks(header, settings);
    avoid_partial_planes(header);
    int status = bp_require_codec(header->codec_id, &plan->codec, error);
    if (status < 0)
        return status;
    status = bp_build_pipeline(&plan->pipeline, &header->filters, header->typesize, header->version,
                               false, error);
    if (status == BP_OK && settings->lossy_width)
        status = narrow_lossy_passes(plan, settings->lossy_width, error);
    record_int_trunc_as_trunc_prec(&header->filters);
    return status;
}
