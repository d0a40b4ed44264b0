/* A range of a chunk's content, block by block on the pool. */
#include "native/chunk/reader.h"
#include "native/error.h"

enum { PLAIN_PIECE = 1 << 20 };

typedef struct {
    bp_chunk chunk;
    size_t start, stop;
    uint8_t *dst;
    size_t first_block;
    const uint32_t *block_offsets; /* with variable blocks: where each one's content begins */
    bp_reference reference;
} range_job;

static int copy_plain_piece(void *context, size_t index, bp_workspace *workspace, bp_error *error) {
    (void)workspace, (void)error;
    const range_job *job = context;
    size_t done = index * PLAIN_PIECE, start = job->start + done;
    bp_read_plain(&job->chunk, start, BP_MIN(PLAIN_PIECE, job->stop - start), job->dst + done);
    return BP_OK;
}

static size_t block_offset(const range_job *job, size_t index) {
    const bp_header *header = &job->chunk.header;
    return job->block_offsets ? job->block_offsets[index]
                              : BP_MIN(index * header->blocksize, header->nbytes);
}

static size_t block_holding(const range_job *job, size_t position) {
    if (!job->block_offsets)
        return position / job->chunk.header.blocksize;
    size_t index = 0;
    while (job->block_offsets[index + 1] <= position)
        index++;
    return index;
}

static int decode_overlap(void *context, size_t number, bp_workspace *workspace, bp_error *error) {
    static const char edge_area;
    const range_job *job = context;
    size_t index = job->first_block + number;
    size_t begin = block_offset(job, index), end = block_offset(job, index + 1);
    size_t from = BP_MAX(begin, job->start), to = BP_MIN(end, job->stop);
    uint8_t *dst = job->dst + (from - job->start);
    if (index == 0 && job->reference.data) {
        memcpy(dst, job->reference.data + from, to - from);
        return BP_OK;
    }
    bool whole = from == begin && to == end;
    uint8_t *block = whole ? dst : bp_workspace_area(workspace, &edge_area, end - begin);
    if (!block)
        return bp_out_of_memory(error);
    int status = bp_decode_block(&job->chunk, index, block, end - begin, from - begin, to - begin,
                                 job->reference, workspace, error);
    if (status >= 0 && !whole)
        memcpy(dst, block + (from - begin), to - from);
    return status;
}

static int list_variable_blocks(range_job *job, bp_workspace *workspace, bp_error *error) {
    static const char offsets_area;
    const bp_header *header = &job->chunk.header;
    size_t count = header->block_count;
    uint64_t total = 0;
    uint32_t *offsets = bp_workspace_area(workspace, &offsets_area, (count + 1) * sizeof *offsets);
    if (!offsets)
        return bp_out_of_memory(error);
    for (size_t index = 0; index < count; index++) {
        offsets[index] = (uint32_t)total;
        total += bp_decoded_length(&job->chunk, index);
    }
    offsets[count] = (uint32_t)total;
    job->block_offsets = offsets;
    /* Opening checked this, but another thread can write to the caller's buffer. */
    return total == header->nbytes ? BP_OK : bp_fail(error, BP_CORRUPT, "the chunk changed");
}

static int decode_reference(range_job *job, bp_workspace *workspace, bp_error *error) {
    static const char reference_area;
    size_t length = block_offset(job, 1);
    uint8_t *first = bp_workspace_area(workspace, &reference_area, length);
    if (!first)
        return bp_out_of_memory(error);
    job->reference = (bp_reference){first, length};
    return bp_decode_block(&job->chunk, 0, first, length, 0, length, job->reference, workspace,
                           error);
}

static int decode_range(range_job *job, int nthreads, bp_workspace *workspace, bp_error *error) {
    size_t length = job->stop - job->start, count = bp_ceil_div(length, PLAIN_PIECE);
    bp_task *task = copy_plain_piece;
    if (!bp_is_plain(&job->chunk.header)) {
        int status = BP_OK;
        if (job->chunk.header.variable_blocks)
            status = list_variable_blocks(job, workspace, error);
        if (status >= 0 && job->chunk.pipeline.has_delta)
            status = decode_reference(job, workspace, error);
        if (status < 0)
            return status;
        if (job->chunk.codec->needs_caller_thread)
            nthreads = 1;
        task = decode_overlap;
        job->first_block = block_holding(job, job->start);
        count = block_holding(job, job->stop - 1) + 1 - job->first_block;
    }
    return bp_for_each(task, job, count, bp_useful_threads(nthreads, count, length), workspace,
                       error);
}

int bp_decompress(const void *chunk, size_t length, size_t start, size_t stop, void *dst,
                  int nthreads, bp_error *error) {
    range_job job = {.start = start, .stop = stop, .dst = dst};
    int status = bp_open_chunk(&job.chunk, chunk, length, error);
    if (status < 0)
        return status;
    if (start > stop || stop > job.chunk.header.nbytes)
        return bp_fail(error, BP_BAD_ARGUMENT, "bytes %zu to %zu are not within the chunk's %u",
                       start, stop, job.chunk.header.nbytes);
    if (start == stop)
        return BP_OK;
    if (bp_overlap(chunk, job.chunk.header.cbytes, dst, stop - start))
        return bp_fail(error, BP_BAD_ARGUMENT, "the output overlaps the chunk");

    bp_workspace *workspace = bp_borrow_workspace();
    if (!workspace)
        return bp_out_of_memory(error);
    status = decode_range(&job, nthreads, workspace, error);
    bp_return_workspace(workspace);
    return status;
}
