/* Every call to the operating system goes through here. */
#pragma once

#include <pthread.h>

#include "native/platform/portable.h"

typedef pthread_mutex_t bp_mutex;
typedef pthread_cond_t bp_condition;
typedef pthread_once_t bp_once;
#define BP_MUTEX_INITIALIZER PTHREAD_MUTEX_INITIALIZER
#define BP_CONDITION_INITIALIZER PTHREAD_COND_INITIALIZER
#define BP_ONCE_INITIALIZER PTHREAD_ONCE_INIT

void bp_mutex_init(bp_mutex *mutex);
void bp_mutex_destroy(bp_mutex *mutex);
void bp_lock(bp_mutex *mutex);
void bp_unlock(bp_mutex *mutex);

void bp_condition_init(bp_condition *condition);
void bp_condition_destroy(bp_condition *condition);
void bp_wait(bp_condition *condition, bp_mutex *mutex);
void bp_wake_one(bp_condition *condition);
void bp_wake_all(bp_condition *condition);

void bp_run_once(bp_once *once, void (*action)(void));
void bp_around_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void));

/* Starts a detached thread that takes no signals. */
bool bp_start_thread(void *(*run)(void *));

void bp_system_prefer_huge_pages(void *memory, size_t length);
bool bp_system_has_arm_crc(void);

/* One step of a spin-wait. */
BP_INLINE void bp_relax(void) {
#if BP_X86
    __builtin_ia32_pause();
#elif BP_ARM
    __asm__ volatile("isb");
#endif
}
