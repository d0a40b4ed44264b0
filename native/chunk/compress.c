/* A whole chunk: special, memcpyed, or its blocks on the pool. */
#include "native/chunk/checksums.h"
#include "native/chunk/writer.h"
#include "native/error.h"
#include "native/threads/sequencer.h"

typedef struct {
    const bp_plan *plan;
    const bp_source *source;
    bp_reference reference;
    bp_sequencer sequencer;
} chunk_job;

static int write_block(void *context, size_t index, bp_workspace *workspace, bp_error *error) {
    chunk_job *job = context;
    const bp_header *header = &job->plan->header;
    const uint8_t *block = bp_source_block(job->source, header, index, workspace);
    uint8_t *piece = bp_sequencer_begin(&job->sequencer, index);
    if (!piece)
        return BP_OK; /* another block has failed, and reports why */
    int64_t length =
        block ? bp_encode_block(job->plan, index, block, job->reference, piece, workspace, error)
              : bp_out_of_memory(error);
    if (length < 0) {
        bp_sequencer_abandon(&job->sequencer);
        return (int)length;
    }
    if (header->has_checksums)
        bp_store32(job->sequencer.output + bp_block_checksums_offset(header) + 4 * index,
                   bp_cpu.checksum.crc32c(0, piece, (size_t)length));
    bp_sequencer_finish(&job->sequencer, index, piece, (size_t)length);
    return BP_OK;
}

/* A reader has block 0 only after the lossy filters, so delta must refer to that. */
static bool prepare_reference(chunk_job *job, bp_workspace *workspace) {
    static const char reference_area;
    const bp_pipeline *pipeline = &job->plan->pipeline;
    size_t length = job->plan->header.blocksize, lossy = 0;
    while (pipeline->passes[lossy].kind == BP_PASS_TRUNCATE)
        lossy++;
    const uint8_t *first = bp_source_block(job->source, &job->plan->header, 0, workspace);
    if (first)
        first = bp_filter_block(pipeline->passes, lossy, first, length, job->reference, workspace);
    uint8_t *copy = bp_workspace_area(workspace, &reference_area, length);
    if (!first || !copy)
        return false;
    job->reference = (bp_reference){memcpy(copy, first, length), length};
    return true;
}

/* Returns the chunk's length, which may be more than a header can state. */
static int64_t write_blocks(const bp_plan *plan, const bp_source *source, uint8_t *dst,
                            int allowed_threads, bp_workspace *workspace, bp_error *error) {
    const bp_header *header = &plan->header;
    if (plan->codec->needs_caller_thread)
        allowed_threads = 1;
    size_t nthreads = bp_useful_threads(allowed_threads, header->block_count, header->nbytes);
    chunk_job job = {.plan = plan, .source = source};
    if ((plan->pipeline.has_delta && !prepare_reference(&job, workspace)) ||
        !bp_sequencer_open(&job.sequencer, dst, bp_head_length(header), dst + header->length,
                           bp_block_bound(header), nthreads, workspace))
        return bp_out_of_memory(error);
    int status = bp_for_each(write_block, &job, header->block_count, nthreads, workspace, error);
    bp_sequencer_close(&job.sequencer);
    return status < 0 ? status : (int64_t)job.sequencer.end;
}

static int64_t finish(bp_header *header, uint8_t *dst, size_t cbytes) {
    header->cbytes = (uint32_t)cbytes;
    bp_write_header(dst, header);
    return (int64_t)cbytes;
}

static int64_t write_memcpyed(bp_header *header, const bp_source *source, uint8_t *dst,
                              bp_workspace *workspace, bp_error *error) {
    for (size_t index = 0; index < header->block_count; index++) {
        const uint8_t *block = bp_source_block(source, header, index, workspace);
        if (!block)
            return bp_out_of_memory(error);
        memcpy(dst + header->length + index * header->blocksize, block,
               bp_block_length(header, index));
    }
    header->memcpyed = true;
    return finish(header, dst, header->length + header->nbytes);
}

/* The kind of special chunk that could stand for the content. Most data fails in the first bytes.
 */
static bp_special uniform_kind(const bp_settings *settings, const bp_source *source) {
    const uint8_t *data = source->data;
    size_t nbytes = source->nbytes, width = settings->typesize;
    if (source->gather || settings->specials == BP_NO_SPECIALS)
        return BP_NOT_SPECIAL;
    if (data[0] == 0 && bp_cpu.filter.is_run(data, nbytes))
        return BP_ZEROS;
    if (settings->specials != BP_ALL_SPECIALS || bp_is_lossy(&settings->filters) ||
        nbytes % width || nbytes == width || memcmp(data, data + width, nbytes - width) != 0)
        return BP_NOT_SPECIAL;
    bool is_nan = (width == 4 && bp_load32(data) == 0x7FC00000) ||
                  (width == 8 && bp_load64(data) == 0x7FF8000000000000);
    return is_nan ? BP_NANS : BP_REPEATED;
}

static int64_t write_special(bp_header *header, bp_special kind, const uint8_t *value,
                             uint8_t *dst) {
    size_t value_length = kind == BP_REPEATED ? header->typesize : 0;
    if (value_length)
        memcpy(dst + header->length, value, value_length);
    header->special = kind;
    return finish(header, dst, header->length + value_length);
}

static int64_t write_any_form(const bp_settings *settings, const bp_source *source, uint8_t *dst,
                              int nthreads, bp_workspace *workspace, bp_error *error) {
    bp_plan plan;
    int status = bp_make_plan(&plan, settings, source->nbytes, error);
    if (status < 0)
        return status;
    bp_header *header = &plan.header;
    if (!header->nbytes || (!plan.clevel && !header->has_checksums))
        return write_memcpyed(header, source, dst, workspace, error);
    bp_special kind = plan.clevel ? uniform_kind(settings, source) : BP_NOT_SPECIAL;
    if (kind)
        return write_special(header, kind, source->data, dst);

    int64_t cbytes = write_blocks(&plan, source, dst, nthreads, workspace, error);
    if (cbytes < 0)
        return cbytes;
    /* Nothing but zero stream sizes: gathered or truncated content turned out to be all zeros. */
    size_t offset = bp_head_length(header);
    if (settings->specials != BP_NO_SPECIALS && dst[offset] == 0 &&
        bp_cpu.filter.is_run(dst + offset, (size_t)cbytes - offset))
        return write_special(header, BP_ZEROS, NULL, dst);
    if (!header->has_checksums && cbytes >= header->length + header->nbytes)
        return write_memcpyed(header, source, dst, workspace, error);
    if (cbytes > INT32_MAX)
        return bp_fail(
            error, BP_BAD_ARGUMENT,
            "with checksums this data exceeds the limit of %d stored bytes for one chunk",
            INT32_MAX);
    finish(header, dst, (size_t)cbytes);
    if (header->has_checksums)
        bp_seal_checksums(dst, header);
    return cbytes;
}

int64_t bp_write_as_told(const bp_settings *settings, const bp_source *source, uint8_t *dst,
                         int nthreads, bp_workspace *workspace, bp_error *error) {
    int64_t cbytes = write_any_form(settings, source, dst, nthreads, workspace, error);
    bp_header header;
    bp_error unused;
    if (cbytes < 0 || settings->checksum ||
        bp_inspect_chunk(dst, (size_t)cbytes, &header, &unused) != BP_BAD_CHECKSUM)
        return cbytes;
    /* Content that is stored as it is can pass for a damaged checksum table. Behind a real table
     * it cannot. */
    bp_settings with_table = *settings;
    with_table.checksum = true;
    with_table.specials = BP_NO_SPECIALS;
    return write_any_form(&with_table, source, dst, nthreads, workspace, error);
}
