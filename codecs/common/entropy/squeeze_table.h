/* The byte shuffles that join logged groups of literals, for the decoders that have vectors. */
#pragma once

#include "native/platform/portable.h"

#if defined(__AVX2__) || defined(BP_ARM) || defined(__wasm_simd128__)
/* A group is four bytes, of which the first 0 to 3 are literals. Row n gathers the literals of four
 * groups whose counts are the bit pairs of n, and has their total at BP_SQUEEZED_TOTAL. */
enum { BP_SQUEEZED_TOTAL = 15 };

#define SOURCE(i, a, b, c)                                                                         \
    (i + (i >= a) * (4 - a) + (i >= a + b) * (4 - b) + (i >= a + b + c) * (4 - c))
#define SOURCES(i, ...)                                                                            \
    SOURCE(i, __VA_ARGS__), SOURCE(i + 1, __VA_ARGS__), SOURCE(i + 2, __VA_ARGS__),                \
        SOURCE(i + 3, __VA_ARGS__)
#define ROW(a, b, c, d)                                                                            \
    {SOURCES(0, a, b, c), SOURCES(4, a, b, c), SOURCES(8, a, b, c), 0, 0, 0, a + b + c + d}
#define ROWS4(...)                                                                                 \
    ROW(0, __VA_ARGS__), ROW(1, __VA_ARGS__), ROW(2, __VA_ARGS__), ROW(3, __VA_ARGS__)
#define ROWS16(...)                                                                                \
    ROWS4(0, __VA_ARGS__), ROWS4(1, __VA_ARGS__), ROWS4(2, __VA_ARGS__), ROWS4(3, __VA_ARGS__)
#define ROWS64(d) ROWS16(0, d), ROWS16(1, d), ROWS16(2, d), ROWS16(3, d)
static const _Alignas(64) uint8_t bp_squeezes[256][16] = {ROWS64(0), ROWS64(1), ROWS64(2),
                                                          ROWS64(3)};
#undef SOURCE
#undef SOURCES
#undef ROW
#undef ROWS4
#undef ROWS16
#undef ROWS64
#endif
