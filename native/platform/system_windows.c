#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#include <errno.h>
#include <malloc.h>
#include <process.h>

#include "bloscpy.h"
#include "native/platform/system.h"

enum { THREAD_STACK = 2 << 20 };

_Static_assert(sizeof(SRWLOCK) == sizeof(bp_mutex) && sizeof(INIT_ONCE) == sizeof(bp_once) &&
                   sizeof(CONDITION_VARIABLE) == sizeof(bp_condition),
               "each is one pointer");

void bp_mutex_init(bp_mutex *mutex) {
    InitializeSRWLock((SRWLOCK *)mutex);
}
void bp_mutex_destroy(bp_mutex *mutex) {
    (void)mutex;
}
void bp_unlock(bp_mutex *mutex) {
    ReleaseSRWLockExclusive((SRWLOCK *)mutex);
}
bool bp_try_lock(bp_mutex *mutex) {
    return TryAcquireSRWLockExclusive((SRWLOCK *)mutex);
}
void bp_wait_for_lock(bp_mutex *mutex) {
    AcquireSRWLockExclusive((SRWLOCK *)mutex);
}

void bp_condition_init(bp_condition *condition) {
    InitializeConditionVariable((CONDITION_VARIABLE *)condition);
}
void bp_condition_destroy(bp_condition *condition) {
    (void)condition;
}
void bp_wait(bp_condition *condition, bp_mutex *mutex) {
    SleepConditionVariableSRW((CONDITION_VARIABLE *)condition, (SRWLOCK *)mutex, INFINITE, 0);
}
void bp_wake_one(bp_condition *condition) {
    WakeConditionVariable((CONDITION_VARIABLE *)condition);
}
void bp_wake_all(bp_condition *condition) {
    WakeAllConditionVariable((CONDITION_VARIABLE *)condition);
}

void bp_run_once(bp_once *once, void (*action)(void)) {
    BOOL is_first = FALSE;
    if (InitOnceBeginInitialize((INIT_ONCE *)once, 0, &is_first, NULL) && is_first) {
        action();
        InitOnceComplete((INIT_ONCE *)once, 0, NULL);
    }
}

/* Windows has no fork. */
void bp_around_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void)) {
    (void)before, (void)in_parent, (void)in_child;
}

static unsigned __stdcall run_thread(void *run) {
    ((void *(*)(void *))run)(NULL);
    return 0;
}

bool bp_start_thread(void *(*run)(void *)) {
    uintptr_t thread = _beginthreadex(NULL, THREAD_STACK, run_thread, (void *)run,
                                      STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    if (thread)
        CloseHandle((HANDLE)thread);
    return thread;
}

void *bp_allocate_aligned(size_t alignment, size_t size) {
    return _aligned_malloc(size, alignment);
}
void bp_free_aligned(void *memory) {
    _aligned_free(memory);
}

/* Large pages need a privilege, and must be asked for when the memory is allocated. */
void bp_prefer_huge_pages(void *memory, size_t length) {
    (void)memory, (void)length;
}

static int64_t failure(void) {
    switch (GetLastError()) {
    case ERROR_HANDLE_EOF:
        return 0;
    case ERROR_INVALID_HANDLE:
        return -EBADF;
    case ERROR_ACCESS_DENIED:
    case ERROR_LOCK_VIOLATION:
    case ERROR_SHARING_VIOLATION:
    case ERROR_WRITE_PROTECT:
        return -EACCES;
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
        return -ENOSPC;
    case ERROR_FILE_TOO_LARGE:
        return -EFBIG;
    default:
        return -EIO;
    }
}

static OVERLAPPED place_at(int64_t position) {
    return (OVERLAPPED){.Offset = (DWORD)position, .OffsetHigh = (DWORD)(position >> 32)};
}

/* A handle has 32 significant bits, and is extended by its sign. */
static HANDLE handle_of(int file) {
    return (HANDLE)(intptr_t)file;
}

int64_t bp_read_at(int file, void *dst, size_t length, int64_t position) {
    OVERLAPPED place = place_at(position);
    DWORD count = (DWORD)BP_MIN(length, BP_MOST_TRANSFERRED);
    if (position < 0)
        return -EINVAL;
    return ReadFile(handle_of(file), dst, count, &count, &place) ? count : failure();
}

int64_t bp_write_at(int file, const void *src, size_t length, int64_t position) {
    OVERLAPPED place = place_at(position);
    DWORD count = (DWORD)BP_MIN(length, BP_MOST_TRANSFERRED);
    if (position < 0) /* which would mean the end of the file */
        return -EINVAL;
    return WriteFile(handle_of(file), src, count, &count, &place) ? count : failure();
}

bool bp_system_reports_extension(void) {
    return IsProcessorFeaturePresent(PF_ARM_V8_CRC32_INSTRUCTIONS_AVAILABLE);
}
