#include "native/kernels/kernels.h"

#define INSTALL_ALL(feature, suffix)                                                               \
    BP_INSTALL(table, histogram, shannon_entropy, feature, bp_shannon_entropy_##suffix);           \
    BP_INSTALL(table, histogram, population_cost, feature, bp_population_cost_##suffix);           \
    BP_INSTALL(table, histogram, histogram_clear, feature, bp_histogram_clear_##suffix);           \
    BP_INSTALL(table, histogram, histogram_add, feature, bp_histogram_add_##suffix)

void bp_install_histogram_kernels(bp_kernels *table) {
    INSTALL_ALL(BP_GENERIC, generic);
#if defined(BP_X86)
    INSTALL_ALL(BP_SSE2, sse2);
    INSTALL_ALL(BP_AVX2, avx2);
#elif defined(BP_ARM)
    INSTALL_ALL(BP_NEON, neon);
#elif defined(BP_WITH_SIMD128)
    INSTALL_ALL(BP_SIMD128, simd128);
#endif
}
