#include "native/kernels/kernels.h"

#define INSTALL_ALL(table, feature, set)                                                           \
    do {                                                                                           \
        BP_INSTALL(table, filter, shuffle, feature, bp_shuffle_##set);                             \
        BP_INSTALL(table, filter, unshuffle, feature, bp_unshuffle_##set);                         \
        BP_INSTALL(table, filter, shuffle_delta, feature, bp_shuffle_delta_##set);                 \
        BP_INSTALL(table, filter, unshuffle_delta, feature, bp_unshuffle_delta_##set);             \
        BP_INSTALL(table, filter, bitshuffle, feature, bp_bitshuffle_##set);                       \
        BP_INSTALL(table, filter, bitunshuffle, feature, bp_bitunshuffle_##set);                   \
        BP_INSTALL(table, filter, bytedelta, feature, bp_bytedelta_##set);                         \
        BP_INSTALL(table, filter, unbytedelta, feature, bp_unbytedelta_##set);                     \
        BP_INSTALL(table, filter, is_run, feature, bp_is_run_##set);                               \
    } while (0)

void bp_install_filter_kernels(bp_kernels *table) {
    INSTALL_ALL(table, BP_GENERIC, generic);
#if BP_X86
    INSTALL_ALL(table, BP_SSSE3, ssse3);
    INSTALL_ALL(table, BP_AVX2, avx2);
    BP_INSTALL(table, filter, shuffle, BP_AVX512, bp_shuffle_avx512);
    BP_INSTALL(table, filter, unshuffle, BP_AVX512, bp_unshuffle_avx512);
    BP_INSTALL(table, filter, bitshuffle, BP_AVX512, bp_bitshuffle_avx512);
    BP_INSTALL(table, filter, bitunshuffle, BP_AVX512, bp_bitunshuffle_avx512);
#elif BP_ARM
    INSTALL_ALL(table, BP_NEON, neon);
#elif BP_WITH_SIMD128
    INSTALL_ALL(table, BP_SIMD128, simd128);
#endif
}
