/* Every call to the operating system goes through here. One system_*.c is built for each. */
#pragma once

#include "native/platform/portable.h"

#if defined(_WIN32) || defined(BP_WASM)
/* Windows' three objects are each one pointer, NULL at first. <windows.h> stays out of the rest of
 * the engine, since its macros take common names. */
typedef void *bp_mutex, *bp_condition, *bp_once;
#define BP_MUTEX_INITIALIZER NULL
#define BP_CONDITION_INITIALIZER NULL
#define BP_ONCE_INITIALIZER NULL
#else
#include <pthread.h>

typedef pthread_mutex_t bp_mutex;
typedef pthread_cond_t bp_condition;
typedef pthread_once_t bp_once;
#define BP_MUTEX_INITIALIZER PTHREAD_MUTEX_INITIALIZER
#define BP_CONDITION_INITIALIZER PTHREAD_COND_INITIALIZER
#define BP_ONCE_INITIALIZER PTHREAD_ONCE_INIT
#endif

void bp_mutex_init(bp_mutex *mutex);
void bp_mutex_destroy(bp_mutex *mutex);
bool bp_try_lock(bp_mutex *mutex);
void bp_wait_for_lock(bp_mutex *mutex);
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

/* Windows counts a read or write in 32 bits, and macOS refuses one of 2 GiB. */
enum { BP_MOST_TRANSFERRED = 1 << 30 };

/* The size is a multiple of the alignment. */
void *bp_allocate_aligned(size_t alignment, size_t size);
void bp_free_aligned(void *memory);

/* Whether the CPU has the one optional extension that we use on its architecture: CRC32 on ARM,
 * and elsewhere the vectors of simd128/. On x86 the CPU itself is asked. */
bool bp_system_reports_extension(void);

/* One step of a spin-wait. */
BP_INLINE void bp_relax(void) {
#if BP_X86
    __builtin_ia32_pause();
#elif BP_ARM
    __asm__ volatile("isb");
#endif
}

/* Our locks are held for nanoseconds, and sleeping on one costs tens of microseconds. */
static inline void bp_lock(bp_mutex *mutex) {
    enum { ATTEMPTS = 64 };
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (bp_try_lock(mutex))
            return;
        bp_relax();
    }
    bp_wait_for_lock(mutex);
}
