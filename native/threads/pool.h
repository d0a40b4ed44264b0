/* A lasting pool of threads, and the workspaces that calls borrow. */
#pragma once

#include "codecs/codec.h"

enum { BP_MAX_THREADS = 256 };

void bp_pool_init(void);

/* NULL if memory is out. The latest one returned is lent first, since it is still in cache. */
bp_workspace *bp_borrow_workspace(void);
void bp_return_workspace(bp_workspace *workspace);

typedef int bp_task(void *context, size_t index, bp_workspace *workspace, bp_error *error);

/* Runs the task for each index below `count`, starting them in ascending order, on the caller
 * (with its workspace) and up to nthreads - 1 pool threads. Returns the failure of the lowest
 * index, so that the error does not depend on timing. Any number of callers may be in here. */
int bp_for_each(bp_task *task, void *context, size_t count, size_t nthreads,
                bp_workspace *workspace, bp_error *error);

/* How many of the allowed threads have enough to do in `count` tasks over `nbytes`. */
BP_INLINE size_t bp_useful_threads(int allowed, size_t count, uint64_t nbytes) {
    size_t busy = (size_t)BP_MIN(count, nbytes / (64 << 10));
    return BP_MAX(1, BP_MIN(busy, (size_t)BP_MIN(allowed, BP_MAX_THREADS)));
}
