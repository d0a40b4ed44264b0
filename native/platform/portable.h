/* Compiler and byte-order helpers, for gcc and clang. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define BP_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

#if defined(__x86_64__)
#define BP_X86 1
#elif defined(__aarch64__) && !BP_BIG_ENDIAN
#define BP_ARM 1
#elif defined(__wasm__)
#define BP_WASM 1
#endif

#define BP_INLINE static inline __attribute__((always_inline))
#define BP_NOINLINE __attribute__((noinline))
/* For a loop of up to 8 turns, whose count is a constant once its function is inlined. Given a
 * number, clang unrolls before that, and WebAssembly then keeps the loop's arrays in memory. */
#if defined(BP_WASM) && defined(__OPTIMIZE__)
#define BP_UNROLLED _Pragma("clang loop unroll(full)")
#else
#define BP_UNROLLED _Pragma("GCC unroll 8")
#endif
#define BP_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define BP_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define BP_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BP_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BP_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* bp_load16, bp_store16 and so on: little-endian on every CPU, at any alignment. bp_little16 turns
 * a number into one that lies in memory in that order, and back. */
#define BP_DEFINE_ACCESS(bits)                                                                     \
    BP_INLINE uint##bits##_t bp_little##bits(uint##bits##_t value) {                               \
        return BP_BIG_ENDIAN ? __builtin_bswap##bits(value) : value;                               \
    }                                                                                              \
    BP_INLINE uint##bits##_t bp_load##bits(const void *at) {                                       \
        uint##bits##_t value;                                                                      \
        memcpy(&value, at, sizeof value);                                                          \
        return bp_little##bits(value);                                                             \
    }                                                                                              \
    BP_INLINE void bp_store##bits(void *at, uint##bits##_t value) {                                \
        value = bp_little##bits(value);                                                            \
        memcpy(at, &value, sizeof value);                                                          \
    }
BP_DEFINE_ACCESS(16)
BP_DEFINE_ACCESS(32)
BP_DEFINE_ACCESS(64)

BP_INLINE uint32_t bp_float_pattern(float value) {
    uint32_t pattern;
    memcpy(&pattern, &value, sizeof pattern);
    return pattern;
}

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

/* A size that was worked out in 64 bits. One too large for this CPU becomes a size that no
 * allocation can have, and that can still be rounded up. */
BP_INLINE size_t bp_clamp_size(uint64_t size) {
    return (size_t)BP_MIN(size, (uint64_t)PTRDIFF_MAX);
}

BP_INLINE bool bp_overlap(const void *a, size_t a_length, const void *b, size_t b_length) {
    return (uintptr_t)a < (uint64_t)(uintptr_t)b + b_length &&
           (uintptr_t)b < (uint64_t)(uintptr_t)a + a_length;
}
