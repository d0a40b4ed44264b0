#include "native/platform/system.h"

#include <signal.h>
#include <sys/mman.h>
#if BP_ARM && defined(__linux__)
#include <sys/auxv.h>
#endif

enum { THREAD_STACK = 2 << 20, HUGE_PAGE = 2 << 20 };

void bp_mutex_init(bp_mutex *mutex) {
    pthread_mutex_init(mutex, NULL);
}
void bp_mutex_destroy(bp_mutex *mutex) {
    pthread_mutex_destroy(mutex);
}
void bp_unlock(bp_mutex *mutex) {
    pthread_mutex_unlock(mutex);
}

void bp_lock(bp_mutex *mutex) {
    /* Our locks are held for nanoseconds, and sleeping on one costs tens of microseconds. */
    for (int attempt = 0; attempt < 64; attempt++) {
        if (pthread_mutex_trylock(mutex) == 0)
            return;
        bp_relax();
    }
    pthread_mutex_lock(mutex);
}

void bp_condition_init(bp_condition *condition) {
    pthread_cond_init(condition, NULL);
}
void bp_condition_destroy(bp_condition *condition) {
    pthread_cond_destroy(condition);
}
void bp_wait(bp_condition *condition, bp_mutex *mutex) {
    pthread_cond_wait(condition, mutex);
}
void bp_wake_one(bp_condition *condition) {
    pthread_cond_signal(condition);
}
void bp_wake_all(bp_condition *condition) {
    pthread_cond_broadcast(condition);
}

void bp_run_once(bp_once *once, void (*action)(void)) {
    pthread_once(once, action);
}

void bp_around_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void)) {
    pthread_atfork(before, in_parent, in_child);
}

bool bp_start_thread(void *(*run)(void *)) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, THREAD_STACK);

    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    pthread_t thread;
    bool started = pthread_create(&thread, &attributes, run, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

void bp_system_prefer_huge_pages(void *memory, size_t length) {
    uintptr_t start = bp_round_up((uintptr_t)memory, HUGE_PAGE);
    uintptr_t end = ((uintptr_t)memory + length) / HUGE_PAGE * HUGE_PAGE;
    if (start < end) {
#ifdef MADV_HUGEPAGE
        madvise((void *)start, end - start, MADV_HUGEPAGE);
#endif
    }
}

bool bp_system_has_arm_crc(void) {
#if BP_ARM && defined(__linux__)
    return getauxval(AT_HWCAP) & HWCAP_CRC32;
#elif BP_ARM && defined(__APPLE__)
    return true;
#else
    return false;
#endif
}
