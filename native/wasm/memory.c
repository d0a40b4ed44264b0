/* memcpy and its kin. The runtime's own copy and fill are fast, but V8 reaches them through a call
 * that costs as much as moving a few hundred bytes. So this is the only file that may use them, and
 * it does so for long stretches alone. It is compiled without built-in functions, or its loops
 * would become such calls again. */
#include "native/platform/portable.h"

enum { LONG_STRETCH = 256 };

#if defined(__wasm_simd128__)
typedef uint8_t unit __attribute__((vector_size(16), aligned(1), may_alias));
#else
typedef uint64_t unit __attribute__((aligned(1), may_alias));
#endif
typedef uint64_t eight_bytes __attribute__((aligned(1), may_alias));
typedef uint32_t four_bytes __attribute__((aligned(1), may_alias));

#define AT(type, base, offset) (*(type *)((uint8_t *)(base) + (offset)))

/* Copies from one to two values of a type, as the first and the last, which may overlap. */
#define COPY_ENDS(type)                                                                            \
    do {                                                                                           \
        type first = AT(type, from, 0), last = AT(type, from, length - sizeof(type));              \
        AT(type, to, 0) = first;                                                                   \
        AT(type, to, length - sizeof(type)) = last;                                                \
    } while (0)

void *memcpy(void *restrict to, const void *restrict from, size_t length) {
    if (length >= LONG_STRETCH) {
        __builtin_memcpy(to, from, length);
    } else if (length >= sizeof(unit)) {
        size_t last = length - sizeof(unit);
        for (size_t done = 0; done < last; done += sizeof(unit))
            AT(unit, to, done) = AT(unit, from, done);
        AT(unit, to, last) = AT(unit, from, last);
    } else if (length >= 8) {
        COPY_ENDS(eight_bytes);
    } else if (length >= 4) {
        COPY_ENDS(four_bytes);
    } else if (length) {
        AT(uint8_t, to, length / 2) = AT(uint8_t, from, length / 2);
        COPY_ENDS(uint8_t);
    }
    return to;
}

void *memmove(void *to, const void *from, size_t length) {
    return __builtin_memmove(to, from, length);
}

void *memset(void *to, int byte, size_t length) {
    uint64_t word = (uint8_t)byte * 0x0101010101010101u;
    if (length >= LONG_STRETCH) {
        __builtin_memset(to, byte, length);
    } else if (length >= sizeof(unit)) {
#if defined(__wasm_simd128__)
        unit bytes = (unit){0} + (uint8_t)byte;
#else
        unit bytes = word;
#endif
        size_t last = length - sizeof(unit);
        for (size_t done = 0; done < last; done += sizeof(unit))
            AT(unit, to, done) = bytes;
        AT(unit, to, last) = bytes;
    } else if (length >= 8) {
        AT(eight_bytes, to, 0) = AT(eight_bytes, to, length - 8) = word;
    } else if (length >= 4) {
        AT(four_bytes, to, 0) = AT(four_bytes, to, length - 4) = (uint32_t)word;
    } else if (length) {
        AT(uint8_t, to, 0) = AT(uint8_t, to, length / 2) = AT(uint8_t, to, length - 1) =
            (uint8_t)byte;
    }
    return to;
}

/* The C library compares byte by byte. */
int memcmp(const void *a, const void *b, size_t length) {
    size_t done = 0;
    while (length - done >= 8 && AT(eight_bytes, a, done) == AT(eight_bytes, b, done))
        done += 8;
    while (done < length && AT(uint8_t, a, done) == AT(uint8_t, b, done))
        done++;
    return done < length ? AT(uint8_t, a, done) - AT(uint8_t, b, done) : 0;
}
