/* Compiler and byte-order helpers. The engine supports little-endian gcc and clang targets. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "bloscpy needs a little-endian CPU"
#endif

#if defined(__x86_64__)
#define BP_X86 1
#elif defined(__aarch64__)
#define BP_ARM 1
#endif

#define BP_INLINE static inline __attribute__((always_inline))
#define BP_NOINLINE __attribute__((noinline))
#define BP_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define BP_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define BP_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BP_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BP_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* bp_load16, bp_store16 and so on: little-endian, at any alignment. */
#define BP_DEFINE_ACCESS(bits)                                                                     \
    BP_INLINE uint##bits##_t bp_load##bits(const void *at) {                                       \
        uint##bits##_t value;                                                                      \
        memcpy(&value, at, sizeof value);                                                          \
        return value;                                                                              \
    }                                                                                              \
    BP_INLINE void bp_store##bits(void *at, uint##bits##_t value) {                                \
        memcpy(at, &value, sizeof value);                                                          \
    }
BP_DEFINE_ACCESS(16)
BP_DEFINE_ACCESS(32)
BP_DEFINE_ACCESS(64)

/* Both need a non-zero value. */
BP_INLINE unsigned bp_lowest_bit(uint64_t value) {
    return (unsigned)__builtin_ctzll(value);
}
BP_INLINE unsigned bp_floor_log2(uint64_t value) {
    return 63 ^ (unsigned)__builtin_clzll(value);
}

BP_INLINE size_t bp_ceil_div(size_t value, size_t unit) {
    return (value + unit - 1) / unit;
}
BP_INLINE size_t bp_round_up(size_t value, size_t unit) {
    return bp_ceil_div(value, unit) * unit;
}

BP_INLINE bool bp_overlap(const void *a, size_t a_length, const void *b, size_t b_length) {
    return (uintptr_t)a < (uintptr_t)b + b_length && (uintptr_t)b < (uintptr_t)a + a_length;
}
