/* A selection, from the blocks that it touches. The blocks of many chunks go to the pool as one
 * list, so threads do not wait for each other at the end of each chunk. A block that is wanted
 * whole and is contiguous in the result is decoded straight into it. */
#include "native/error.h"
#include "native/nd/box.h"
#include "native/nd/stored_chunk.h"

enum { MAX_CHUNKS = 256, MAX_BLOCKS = 4096, PAUSE_DECODED = 64 << 20, PAUSE_ALLOCATED = 8 << 20 };

/* Threads that write to the same new huge page would each clear it, or wait for the other to. */
enum { RUN_NBYTES = 4 << 20, RUNS_PER_THREAD = 8 };

typedef struct {
    uint32_t chunk, index; /* in the batch and in the chunk; the index is without the group's */
    const bp_point_group *group;
} block_task;

typedef struct {
    bp_stored_chunk chunks[MAX_CHUNKS];
    int64_t numbers[MAX_CHUNKS]; /* without the groups' */
    block_task blocks[MAX_BLOCKS];
} batch;

typedef struct {
    const bp_selection *selection;
    const bp_point *points;
    const bp_point_group *groups, *groups_end;
    const bp_point_group *first_group, *stop_group; /* those of the chunk being added */
    bp_fetcher fetcher;
    batch *batch;
    size_t chunk_count, block_count, run_length;
    uint64_t decoded, allocated;
    bool needs_caller_thread;
} read_job;

static int64_t coordinate_of(const bp_axis *axis, int64_t position) {
    return axis->start + position * axis->step;
}

/* How many of the selected coordinates are below `limit`. */
static int64_t count_below(const bp_axis *axis, int64_t limit) {
    if (limit <= axis->start)
        return 0;
    return BP_MIN(axis->count, (limit - axis->start - 1) / axis->step + 1);
}

/* The same, for the start of a block; `along` may be one past the chunk's last. */
static int64_t count_before_block(const bp_axis *axis, int64_t origin, int64_t along) {
    return count_below(axis, origin + BP_MIN(along * axis->block, axis->chunk));
}

static size_t index_of(block_task task) {
    return task.index + (size_t)task.group->block;
}

static int name_chunk(const read_job *job, int64_t number, int status, bp_error *error) {
    if (status >= 0 || !job->fetcher.map->index)
        return status;
    bp_error cause = *error;
    bp_fail(error, (bp_status)status, "chunk %lld: %.170s", (long long)number, cause.message);
    error->codec_id = cause.codec_id;
    return status;
}

/* `part` has only its window and the count of following blocks. */
static int read_block(read_job *job, block_task task, bp_block_part part, bp_workspace *workspace,
                      bp_error *error) {
    const bp_selection *selection = job->selection;
    const bp_stored_chunk *stored = &job->batch->chunks[task.chunk];
    int64_t origin[BP_MAX_DIMS], rest = task.index, src_offset = 0, dst_offset = 0;
    int64_t block_stride = stored->form == BP_ONE_ITEM ? 0 : (int64_t)selection->itemsize;
    bp_chunk_origin(selection, job->batch->numbers[task.chunk], origin);
    size_t src_length = selection->itemsize;
    bp_box box;
    bp_start_box(&box, selection->itemsize);
    for (size_t d = selection->ndim; d--;) {
        const bp_axis *axis = &selection->axes[d];
        int64_t blocks = bp_blocks_along(axis), along = rest % blocks;
        int64_t first = count_before_block(axis, origin[d], along);
        int64_t count = count_before_block(axis, origin[d], along + 1) - first;
        int64_t step = count > 1 ? axis->step : 0;
        bp_add_side(&box, (bp_side){count, step * block_stride, axis->stride});
        src_offset += (coordinate_of(axis, first) - origin[d] - along * axis->block) * block_stride;
        src_length += (size_t)((count - 1) * step * block_stride);
        dst_offset += first * axis->stride;
        block_stride *= axis->block;
        rest /= blocks;
    }
    uint8_t *dst = (uint8_t *)selection->items + dst_offset;
    const bp_point *point = job->points + task.group[0].first_point;
    const bp_point *stop = job->points + task.group[1].first_point;
    const uint8_t *block = stored->content;
    if (stored->form != BP_ONE_ITEM) {
        bool fits = !box.ndim && box.width == job->fetcher.block_nbytes;
        uint8_t *room = fits ? dst + point->in_items : NULL;
        part.index = index_of(task);
        part.stop = SIZE_MAX;
        if (!selection->groups)
            part.start = (size_t)src_offset, part.stop = part.start + src_length;
        int status = bp_stored_block(stored, &job->fetcher, part, room, &block, workspace, error);
        if (status < 0)
            return name_chunk(job, job->batch->numbers[task.chunk] + task.group->chunk, status,
                              error);
        point += block == room;
    }
    for (; point < stop; point++)
        bp_copy_box(&box, dst + point->in_items,
                    block + src_offset + (block_stride ? point->in_block : 0));
    return BP_OK;
}

static int read_run(void *context, size_t run, bp_workspace *workspace, bp_error *error) {
    read_job *job = context;
    size_t stop = BP_MIN((run + 1) * job->run_length, job->block_count);
    const block_task *tasks = job->batch->blocks;
    bp_window window = {0};
    int status = BP_OK;
    /* Tasks `i` to `last` are neighbours in one chunk. */
    for (size_t i = run * job->run_length, last = i; i < stop && status >= 0; i++) {
        last = BP_MAX(last, i);
        while (last + 1 < stop && tasks[last + 1].chunk == tasks[i].chunk &&
               index_of(tasks[last + 1]) == index_of(tasks[last]) + 1)
            last++;
        bp_block_part part = {.window = &window, .following = last - i};
        status = read_block(job, tasks[i], part, workspace, error);
    }
    return status;
}

static int read_listed_blocks(read_job *job, bp_workspace *workspace, bp_error *error) {
    size_t count = job->block_count, nbytes = job->fetcher.block_nbytes;
    int allowed = job->needs_caller_thread ? 1 : job->fetcher.nthreads;
    size_t nthreads = bp_useful_threads(allowed, count, (uint64_t)count * nbytes);
    job->run_length = BP_MAX(1, BP_MIN(count / (nthreads * RUNS_PER_THREAD), RUN_NBYTES / nbytes));
    if (nthreads == 1)
        job->run_length = BP_MAX(count, 1);
    int status =
        bp_for_each(read_run, job, bp_ceil_div(count, job->run_length), nthreads, workspace, error);
    job->block_count = 0;
    return status;
}

static int add_block(read_job *job, block_task task, bp_workspace *workspace, bp_error *error) {
    if (job->fetcher.missing) {
        const uint8_t *unused;
        int status = bp_stored_block(&job->batch->chunks[task.chunk], &job->fetcher,
                                     (bp_block_part){.index = index_of(task)}, NULL, &unused,
                                     workspace, error);
        return status == BP_MISSING_BYTES ? BP_OK : status;
    }
    job->batch->blocks[job->block_count++] = task;
    job->decoded += job->fetcher.block_nbytes;
    return job->block_count == MAX_BLOCKS ? read_listed_blocks(job, workspace, error) : BP_OK;
}

/* Adds the touched blocks that share the first `d` block coordinates, which amount to `index`. */
static int add_blocks(read_job *job, const int64_t *origin, size_t d, int64_t index,
                      bp_workspace *workspace, bp_error *error) {
    int status = BP_OK;
    if (d == job->selection->ndim) {
        block_task task = {(uint32_t)job->chunk_count - 1, (uint32_t)index, job->first_group};
        for (; task.group < job->stop_group && status >= 0; task.group++)
            status = add_block(job, task, workspace, error);
        return status;
    }
    const bp_axis *axis = &job->selection->axes[d];
    int64_t position = count_below(axis, origin[d]);
    int64_t stop = count_below(axis, origin[d] + axis->chunk);
    while (position < stop && status >= 0) {
        int64_t along = (coordinate_of(axis, position) - origin[d]) / axis->block;
        status =
            add_blocks(job, origin, d + 1, index * bp_blocks_along(axis) + along, workspace, error);
        position = count_before_block(axis, origin[d], along + 1);
    }
    return status;
}

static int add_chunk(read_job *job, const int64_t *position, bp_workspace *workspace,
                     bp_error *error) {
    int64_t origin[BP_MAX_DIMS], number = 0;
    for (size_t d = 0; d < job->selection->ndim; d++) {
        const bp_axis *axis = &job->selection->axes[d];
        int64_t along = coordinate_of(axis, position[d]) / axis->chunk;
        origin[d] = along * axis->chunk;
        number += along * axis->grid_stride;
    }
    job->batch->numbers[job->chunk_count] = number;
    number += job->first_group->chunk;
    bp_stored_chunk *stored = &job->batch->chunks[job->chunk_count++];
    int status = bp_open_stored(stored, &job->fetcher, (size_t)number, workspace, error);
    if (status < 0)
        return name_chunk(job, number, status, error);
    job->allocated += stored->allocated;
    if (job->selection->zeroed && stored->chunk.header.special == BP_ZEROS)
        return BP_OK;
    job->needs_caller_thread |= stored->chunk.codec && stored->chunk.codec->needs_caller_thread;
    return add_blocks(job, origin, 0, 0, workspace, error);
}

/* Moves to the first selected item of the next touched chunk; false after the last. */
static bool advance(const bp_selection *selection, int64_t *position) {
    for (size_t d = selection->ndim; d--;) {
        const bp_axis *axis = &selection->axes[d];
        int64_t coordinate = coordinate_of(axis, position[d]);
        position[d] = count_below(axis, coordinate - coordinate % axis->chunk + axis->chunk);
        if (position[d] < axis->count)
            return true;
        position[d] = 0;
    }
    return false;
}

static void take_groups(read_job *job, const bp_point_group *first) {
    job->first_group = job->stop_group = first;
    while (job->stop_group < job->groups_end && job->stop_group->chunk == first->chunk)
        job->stop_group++;
}

static void start_job(read_job *job, size_t group) {
    static const bp_point no_offset = {0, 0};
    static const bp_point_group one_group[] = {{0, 0, 0}, {0, 0, 1}};
    const bp_selection *selection = job->selection;
    job->points = selection->groups ? selection->points : &no_offset;
    job->groups = selection->groups ? selection->groups : one_group;
    job->groups_end = job->groups + (selection->groups ? selection->group_count : 1);
    take_groups(job, job->groups + group);
    job->fetcher.itemsize = selection->itemsize;
    job->fetcher.chunk_nbytes = selection->chunk_nbytes;
    job->fetcher.block_nbytes = bp_block_nbytes(selection);
}

/* Returns whether chunks are left, or a bp_status. */
static int read_batch(read_job *job, bp_progress *progress, bp_error *error) {
    static const char batch_area;
    start_job(job, progress->group);
    bp_workspace *workspace = bp_borrow_workspace();
    if (!workspace)
        return bp_out_of_memory(error);
    job->batch = bp_workspace_area(workspace, &batch_area, sizeof *job->batch);
    int status = job->batch ? BP_OK : bp_out_of_memory(error);
    while (status >= 0 && job->first_group < job->groups_end && job->chunk_count < MAX_CHUNKS &&
           job->decoded < PAUSE_DECODED && job->allocated < PAUSE_ALLOCATED) {
        status = add_chunk(job, progress->position, workspace, error);
        if (!advance(job->selection, progress->position))
            take_groups(job, job->stop_group);
    }
    progress->group = (size_t)(job->first_group - job->groups);
    if (status >= 0)
        status = read_listed_blocks(job, workspace, error);
    for (size_t i = 0; i < job->chunk_count; i++)
        bp_close_stored(&job->batch->chunks[i]);
    bp_return_workspace(workspace);
    return status < 0 ? status : job->first_group < job->groups_end;
}

int bp_read_selection(const bp_chunk_map *map, const bp_selection *selection, bp_progress *progress,
                      int nthreads, bp_error *error) {
    read_job job = {.selection = selection, .fetcher = {.map = map, .nthreads = nthreads}};
    /* A call that fails for want of a codec is repeated, so only success moves the position. */
    bp_progress next = *progress;
    int status = read_batch(&job, &next, error);
    if (status >= 0)
        *progress = next;
    progress->read_errno = job.fetcher.read_errno;
    return status;
}

int64_t bp_missing_ranges(const bp_chunk_map *map, const bp_selection *selection, bp_piece *ranges,
                          size_t capacity, bp_error *error) {
    read_job job = {
        .selection = selection,
        .fetcher = {.map = map, .nthreads = 1, .missing = ranges, .missing_capacity = capacity}};
    bp_progress progress = {0};
    int status = read_batch(&job, &progress, error);
    return status < 0 && status != BP_MISSING_BYTES ? status : (int64_t)job.fetcher.missing_count;
}

bool bp_read_small_box(const bp_chunk_map *map, const bp_selection *layout, const void *bounds,
                       void *items, int nthreads) {
    bp_axis axes[BP_MAX_DIMS];
    int64_t stride = (int64_t)layout->itemsize;
    double touched = (double)BP_MAX(bp_block_nbytes(layout), 4096);
    for (size_t d = layout->ndim; d--;) {
        bp_axis *axis = &axes[d];
        *axis = layout->axes[d];
        memcpy(&axis->start, (const uint8_t *)bounds + 16 * d, sizeof(int64_t));
        memcpy(&axis->count, (const uint8_t *)bounds + 16 * d + 8, sizeof(int64_t));
        axis->step = 1;
        axis->stride = stride;
        stride *= axis->count;
        touched *= (double)bp_ceil_div((size_t)axis->count, (size_t)axis->block);
    }
    if (touched > PAUSE_DECODED / 2)
        return false;
    bp_selection selection = *layout;
    selection.axes = axes;
    selection.items = items;
    bp_progress progress = {0};
    bp_error unused;
    int status = 1;
    while (status > 0)
        status = bp_read_selection(map, &selection, &progress, nthreads, &unused);
    return !status;
}
