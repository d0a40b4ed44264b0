/* One block, from items to streams: a run, the codec's output, or raw where that is no smaller. */
#include "native/chunk/writer.h"
#include "native/error.h"
#include "native/registry.h"

const uint8_t *bp_source_block(const bp_source *source, const bp_header *header, size_t index,
                               bp_workspace *workspace) {
    static const char gather_area;
    if (!source->gather)
        return source->data + index * header->blocksize;
    uint8_t *scratch = bp_workspace_area(workspace, &gather_area, header->blocksize);
    return scratch ? source->gather(source, index, scratch) : NULL;
}

const uint8_t *bp_filter_block(const bp_pass *passes, size_t pass_count, const uint8_t *block,
                               size_t length, bp_reference reference, bp_workspace *workspace) {
    static const char areas[2];
    for (size_t i = 0; i < pass_count; i++) {
        uint8_t *output = bp_workspace_area(workspace, &areas[i % 2], length);
        if (!output)
            return NULL;
        bp_run_pass(&passes[i], output, block, length, reference);
        block = output;
    }
    return block;
}

static bp_encode_options stream_options(const bp_plan *plan) {
    bp_encode_options options = {.clevel = plan->clevel,
                                 .item_width = plan->header.typesize,
                                 .items = plan->header.split ? NULL : plan->items};
    for (size_t i = 0; i < plan->pipeline.count; i++) {
        bp_pass_kind kind = plan->pipeline.passes[i].kind;
        options.bit_planes |= kind == BP_PASS_BITSHUFFLE || kind == BP_PASS_BITSHUFFLE_V2;
        if (options.bit_planes || kind == BP_PASS_SHUFFLE || kind == BP_PASS_SHUFFLE_DELTA)
            options.item_width = 1;
        if (kind != BP_PASS_TRUNCATE)
            options.items = NULL;
    }
    return options;
}

static size_t write_run(uint8_t *dst, uint8_t value) {
    bp_store32(dst, -(uint32_t)value);
    if (!value)
        return 4;
    dst[4] = 1; /* the token that means "run" */
    return 5;
}

int64_t bp_encode_block(const bp_plan *plan, size_t index, const uint8_t *block,
                        bp_reference reference, uint8_t *dst, bp_workspace *workspace,
                        bp_error *error) {
    const bp_header *header = &plan->header;
    size_t block_length = bp_block_length(header, index);
    const uint8_t *src =
        bp_filter_block(plan->pipeline.passes, plan->pipeline.count, block, block_length,
                        index ? reference : (bp_reference){0}, workspace);
    if (!src)
        return bp_out_of_memory(error);

    size_t count = bp_stream_count(header, block_length), length = block_length / count;
    bool runs_allowed = header->length == BP_LONG_HEADER && plan->clevel;
    bp_encode_options options = stream_options(plan);
    uint8_t *out = dst;
    for (size_t s = 0; s < count; s++, src += length) {
        if (runs_allowed && bp_cpu.filter.is_run(src, length)) {
            out += write_run(out, src[0]);
            continue;
        }
        options.earlier_bytes = (size_t)(out - dst);
        /* A stream as long as its content is read as raw, so the codec gets one byte less. */
        bp_stream stream = {
            .src = src, .src_length = length, .dst = out + 4, .dst_length = length - 1};
        int64_t size = plan->clevel && length > 1
                           ? plan->codec->encode(plan->codec, workspace, &stream, &options)
                           : 0;
        if (size < 0)
            return bp_codec_failed(plan->codec, (int)size, workspace, index, error);
        if (size == 0) {
            memcpy(out + 4, src, length);
            size = (int64_t)length;
        }
        bp_store32(out, (uint32_t)size);
        out += 4 + size;
    }
    return out - dst;
}
