/* What every C test shares: a failing check, seeded data and a loop over SIMD levels. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "native/kernels/kernels.h"

#define CHECK(condition, ...)                                                                      \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s failed at level %s: ", __FILE__, __LINE__, #condition,      \
                    bp_level_name(bp_cpu.level));                                                  \
            fprintf(stderr, __VA_ARGS__);                                                          \
            fputc('\n', stderr);                                                                   \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

static inline uint64_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    uint64_t mixed = (*state ^ (*state >> 32)) * 0x9E3779B97F4A7C15u;
    return mixed ^ (mixed >> 29);
}

/* Whether to run case `number` of a long series. An emulator is tens of times slower than the CPU,
 * so BLOSCPY_TEST_PERCENT can ask for a share of the cases, spread evenly, and always the first. */
static inline bool takes_case(size_t number) {
    enum { STRIDE = 6181, WHOLE = 10000 }; /* the golden ratio, which keeps clear of any period */
    const char *percent = getenv("BLOSCPY_TEST_PERCENT");
    return !percent || (uint64_t)number * STRIDE % WHOLE <= (uint64_t)atoi(percent) * (WHOLE / 100);
}

static inline void fill_random(uint8_t *data, size_t length, uint64_t *state) {
    for (size_t i = 0; i < length; i++)
        data[i] = (uint8_t)next_random(state);
}

/* No slack on either side, so that a sanitizer sees the first byte out of bounds. */
static inline uint8_t *exact_buffer(size_t length) {
    uint8_t *buffer = calloc(length ? length : 1, 1);
    CHECK(buffer, "out of memory");
    return buffer;
}

/* Runs the test once for each level that this CPU has, generic first, with bp_cpu set to it. */
static inline void at_every_level(void (*test)(void)) {
    for (bp_level level = BP_LEVEL_GENERIC; level < BP_LEVEL_COUNT; level++) {
        bp_build_kernels(&bp_cpu, level);
        if (bp_cpu.level == level)
            test();
    }
}
