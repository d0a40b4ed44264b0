/* WebAssembly has one thread and no files. No pool thread ever starts, so the caller does all the
 * work and nobody waits. */
#include <stdlib.h>

#include "native/platform/system.h"

void bp_mutex_init(bp_mutex *mutex) {
    (void)mutex;
}
void bp_mutex_destroy(bp_mutex *mutex) {
    (void)mutex;
}
void bp_unlock(bp_mutex *mutex) {
    (void)mutex;
}
bool bp_try_lock(bp_mutex *mutex) {
    (void)mutex;
    return true;
}
void bp_wait_for_lock(bp_mutex *mutex) {
    (void)mutex;
}

void bp_condition_init(bp_condition *condition) {
    (void)condition;
}
void bp_condition_destroy(bp_condition *condition) {
    (void)condition;
}
void bp_wait(bp_condition *condition, bp_mutex *mutex) {
    (void)condition, (void)mutex;
    __builtin_trap(); /* nobody could wake us */
}
void bp_wake_one(bp_condition *condition) {
    (void)condition;
}
void bp_wake_all(bp_condition *condition) {
    (void)condition;
}

void bp_run_once(bp_once *once, void (*action)(void)) {
    if (!*once)
        action();
    *once = once;
}

void bp_around_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void)) {
    (void)before, (void)in_parent, (void)in_child;
}

bool bp_start_thread(void *(*run)(void *)) {
    (void)run;
    return false;
}

void *bp_allocate_aligned(size_t alignment, size_t size) {
    return aligned_alloc(alignment, size);
}
void bp_free_aligned(void *memory) {
    free(memory);
}

/* A runtime without SIMD128 refuses a binary that uses it, so this one would not be running. */
bool bp_system_reports_extension(void) {
    return true;
}
