/* How the vector filters walk over a block. */
#pragma once

#include "native/platform/portable.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer) ||                         \
    __has_feature(undefined_behavior_sanitizer)
#define SANITIZED 1
#endif
#endif

#ifdef SANITIZED
/* With every access checked, the inlined and unrolled loops take minutes to compile. */
#undef BP_INLINE
#define BP_INLINE static __attribute__((noinline, unused))
#define UNROLLED
#elif defined(__clang__)
/* Trip counts are constant only after inlining, and clang, given a number, unrolls before that. */
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif
#define ROLLED _Pragma("GCC unroll 1")

enum { CACHE_LINE = 64 };

typedef struct {
    size_t from, to;
} span;

/* The next whole steps after `done`, at most `limit` in length. The last step moves back so as to
 * stop at `end`, and repeats some work in place of a scalar tail. */
BP_INLINE span next_span(size_t done, size_t end, size_t step, size_t limit) {
    const size_t length = BP_MIN(end - done, limit) / step * step;
    return length > 0 ? (span){done, done + length} : (span){end - step, end};
}

/* Takes an address and not a pointer, as it may lie past the end of the buffer. */
BP_INLINE void prefetch(uintptr_t address, size_t length) {
    UNROLLED for (size_t offset = 0; offset < length; offset += CACHE_LINE) {
        __builtin_prefetch((const void *)(address + offset));
    }
}
