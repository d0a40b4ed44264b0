/* The pool and the sequencer, with several callers at once. */
#include "native/error.h"
#include "native/threads/sequencer.h"
#include "tests/support/check.h"

enum { CALLERS = 3, ROUNDS = 150, PIECES = 100, MAX_PIECE = 300 };

typedef struct {
    bp_sequencer sequencer;
    size_t first_failure;
} packing;

static size_t piece_length(size_t index) {
    return 1 + index * 7919 % MAX_PIECE;
}

static int write_piece(void *context, size_t index, bp_workspace *workspace, bp_error *error) {
    (void)workspace;
    packing *job = context;
    uint8_t *piece = bp_sequencer_begin(&job->sequencer, index);
    if (index >= job->first_failure) {
        bp_sequencer_abandon(&job->sequencer);
        return bp_fail(error, BP_CORRUPT, "%zu", index);
    }
    if (piece)
        bp_sequencer_finish(&job->sequencer, index, memset(piece, (int)index, piece_length(index)),
                            piece_length(index));
    return BP_OK;
}

static void pack_once(size_t nthreads, size_t first_failure) {
    uint8_t starts[4 * PIECES], *output = exact_buffer(PIECES * MAX_PIECE);
    bp_workspace *workspace = bp_borrow_workspace();
    packing job = {.first_failure = first_failure};
    bp_error error;
    CHECK(bp_sequencer_open(&job.sequencer, output, 0, starts, MAX_PIECE, nthreads, workspace),
          "memory");
    int status = bp_for_each(write_piece, &job, PIECES, nthreads, workspace, &error);
    bp_sequencer_close(&job.sequencer);
    if (first_failure < PIECES) {
        CHECK(status == BP_CORRUPT && (size_t)atoi(error.message) == first_failure, "first error");
    } else {
        for (size_t index = 0, at = 0; index < PIECES; index++) {
            CHECK(status == BP_OK && bp_load32(starts + 4 * index) == at, "start of %zu", index);
            for (size_t end = at + piece_length(index); at < end; at++)
                CHECK(output[at] == index, "content of %zu", index);
        }
    }
    bp_return_workspace(workspace);
    free(output);
}

static bp_mutex lock = BP_MUTEX_INITIALIZER;
static bp_condition caller_finished = BP_CONDITION_INITIALIZER;
static size_t finished_callers;

static void *call_repeatedly(void *unused) {
    for (size_t round = 0; round < ROUNDS; round++)
        pack_once(1 + round % 5, round % 4 ? PIECES : round % PIECES);
    bp_lock(&lock);
    finished_callers++;
    bp_wake_one(&caller_finished);
    bp_unlock(&lock);
    return unused;
}

int main(void) {
    bp_init(NULL);
    for (size_t i = 0; i < CALLERS; i++)
        CHECK(bp_start_thread(call_repeatedly), "thread");
    bp_lock(&lock);
    while (finished_callers < CALLERS)
        bp_wait(&caller_finished, &lock);
    bp_unlock(&lock);
}
