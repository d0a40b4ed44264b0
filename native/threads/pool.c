/* The caller always works on its own job, so a job finishes even if no pool thread ever comes:
 * none could be started, all are busy, or this is a forked child. Threads spin briefly before they
 * sleep, because waking one takes as long as decoding several blocks. */
#include "native/threads/pool.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "native/platform/system.h"

enum { SPINS = 4000, MAX_IDLE_WORKSPACES = 64, MAX_KEPT_BYTES = 48 << 20 };

typedef struct job {
    bp_task *task;
    void *context;
    size_t count;
    atomic_size_t next_index;
    atomic_size_t helpers; /* pool threads now inside */
    /* Under the lock: */
    size_t vacancies;
    struct job *next;
    size_t failed_index;
    int status;
    bp_error *error;
} job;

static struct {
    bp_mutex lock;
    bp_condition job_posted, helper_left;
    job *_Atomic open_jobs; /* those with vacancies */
    size_t thread_count;
    bp_workspace *idle[MAX_IDLE_WORKSPACES];
    size_t idle_count;
} pool = {.lock = BP_MUTEX_INITIALIZER,
          .job_posted = BP_CONDITION_INITIALIZER,
          .helper_left = BP_CONDITION_INITIALIZER};

static void lock_pool(void) {
    bp_lock(&pool.lock);
}
static void unlock_pool(void) {
    bp_unlock(&pool.lock);
}

static void forget_parent_threads(void) {
    bp_condition_init(&pool.job_posted);
    bp_condition_init(&pool.helper_left);
    pool.open_jobs = NULL;
    pool.thread_count = 0;
    unlock_pool();
}

void bp_pool_init(void) {
    bp_around_fork(lock_pool, unlock_pool, forget_parent_threads);
}

bp_workspace *bp_borrow_workspace(void) {
    lock_pool();
    bp_workspace *workspace = pool.idle_count ? pool.idle[--pool.idle_count] : NULL;
    unlock_pool();
    return workspace ? workspace : calloc(1, sizeof *workspace);
}

static void shrink_if_large(bp_workspace *workspace) {
    if (workspace->total_size > MAX_KEPT_BYTES)
        bp_workspace_clear(workspace);
}

void bp_return_workspace(bp_workspace *workspace) {
    shrink_if_large(workspace);
    lock_pool();
    bool kept = pool.idle_count < MAX_IDLE_WORKSPACES;
    if (kept)
        pool.idle[pool.idle_count++] = workspace;
    unlock_pool();
    if (!kept) {
        bp_workspace_clear(workspace);
        free(workspace);
    }
}

static void work_on(job *work, bp_workspace *workspace) {
    bp_error error;
    for (size_t index; (index = work->next_index++) < work->count;) {
        int status = work->task(work->context, index, workspace, &error);
        if (BP_LIKELY(status >= 0))
            continue;
        work->next_index = work->count;
        lock_pool();
        if (index < work->failed_index) {
            work->failed_index = index;
            work->status = status;
            *work->error = error;
        }
        unlock_pool();
    }
}

static void close_job(job *work) {
    work->vacancies = 0;
    job *before = pool.open_jobs;
    if (before == work) {
        pool.open_jobs = work->next;
        return;
    }
    while (before->next != work)
        before = before->next;
    before->next = work->next;
}

static job *join_a_job(void) {
    for (int spin = 0; spin < SPINS && !pool.open_jobs; spin++)
        bp_relax();
    lock_pool();
    while (!pool.open_jobs)
        bp_wait(&pool.job_posted, &pool.lock);
    job *work = pool.open_jobs;
    work->helpers++;
    if (--work->vacancies == 0)
        close_job(work);
    unlock_pool();
    return work;
}

static void *serve(void *unused) {
    bp_workspace workspace = {0};
    for (;;) {
        job *work = join_a_job();
        work_on(work, &workspace);
        lock_pool();
        /* The job is on its caller's stack, and may be gone once this reaches zero. */
        if (--work->helpers == 0)
            bp_wake_all(&pool.helper_left);
        unlock_pool();
        shrink_if_large(&workspace);
    }
    return unused;
}

static void post_job(job *work) {
    size_t wanted = work->vacancies;
    lock_pool();
    while (pool.thread_count < wanted && bp_start_thread(serve))
        pool.thread_count++;
    work->next = pool.open_jobs;
    pool.open_jobs = work;
    unlock_pool();
    while (wanted--)
        bp_wake_one(&pool.job_posted);
}

static void finish_job(job *work) {
    lock_pool();
    if (work->vacancies)
        close_job(work);
    unlock_pool();
    for (int spin = 0; spin < SPINS; spin++) {
        if (!work->helpers)
            return;
        bp_relax();
    }
    lock_pool();
    while (work->helpers)
        bp_wait(&pool.helper_left, &pool.lock);
    unlock_pool();
}

int bp_for_each(bp_task *task, void *context, size_t count, size_t nthreads,
                bp_workspace *workspace, bp_error *error) {
    if (nthreads <= 1 || count <= 1) {
        int status = BP_OK;
        for (size_t index = 0; index < count && status >= 0; index++)
            status = task(context, index, workspace, error);
        return BP_MIN(status, BP_OK);
    }
    job work = {.task = task,
                .context = context,
                .count = count,
                .vacancies = BP_MIN(nthreads, count) - 1,
                .failed_index = SIZE_MAX,
                .error = error};
    post_job(&work);
    work_on(&work, workspace);
    finish_job(&work);
    return work.status;
}
