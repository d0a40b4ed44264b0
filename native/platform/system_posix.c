#define _FILE_OFFSET_BITS 64

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#if defined(__linux__)
#include <sys/auxv.h>
#endif

#include "bloscpy.h"
#include "native/platform/system.h"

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
bool bp_try_lock(bp_mutex *mutex) {
    return pthread_mutex_trylock(mutex) == 0;
}
void bp_wait_for_lock(bp_mutex *mutex) {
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

void *bp_allocate_aligned(size_t alignment, size_t size) {
    void *memory;
    return posix_memalign(&memory, alignment, size) == 0 ? memory : NULL;
}
void bp_free_aligned(void *memory) {
    free(memory);
}

void bp_prefer_huge_pages(void *memory, size_t length) {
    uintptr_t start = bp_round_up((uintptr_t)memory, HUGE_PAGE);
    uintptr_t end = ((uintptr_t)memory + length) / HUGE_PAGE * HUGE_PAGE;
    if (start < end) {
#ifdef MADV_HUGEPAGE
        madvise((void *)start, end - start, MADV_HUGEPAGE);
#endif
    }
}

int64_t bp_read_at(int file, void *dst, size_t length, int64_t position) {
    ssize_t count = pread(file, dst, BP_MIN(length, BP_MOST_TRANSFERRED), position);
    return count < 0 ? -errno : count;
}

int64_t bp_write_at(int file, const void *src, size_t length, int64_t position) {
    ssize_t count = pwrite(file, src, BP_MIN(length, BP_MOST_TRANSFERRED), position);
    return count < 0 ? -errno : count;
}

/* The bits are those of Linux's <asm/hwcap.h> and <asm/cputable.h>, which older systems lack. */
bool bp_system_reports_extension(void) {
#if defined(__APPLE__)
    return true;
#elif !defined(__linux__)
    return false;
#elif defined(__aarch64__)
    enum { CRC32 = 1 << 7 };
    return getauxval(AT_HWCAP) & CRC32;
#elif defined(__powerpc64__)
    enum { VSX = 1 << 7, POWER8_BIT = 31 };
    return (getauxval(AT_HWCAP) & VSX) && (getauxval(AT_HWCAP2) >> POWER8_BIT & 1);
#elif defined(__s390x__)
    enum { VECTORS = 1 << 11, VECTOR_ENHANCEMENTS = 1 << 13 };
    return (getauxval(AT_HWCAP) & VECTORS) && (getauxval(AT_HWCAP) & VECTOR_ENHANCEMENTS);
#elif defined(__riscv)
    enum { VECTORS = 1 << ('V' - 'A') };
    return getauxval(AT_HWCAP) & VECTORS;
#else
    return false;
#endif
}
