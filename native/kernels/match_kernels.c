#include "native/kernels/kernels.h"

#define INSTALL_ALL(feature, suffix)                                                               \
    BP_INSTALL(table, match, match_length, feature, bp_match_length_##suffix);                     \
    BP_INSTALL(table, match, slide_hash, feature, bp_slide_hash_##suffix)

void bp_install_match_kernels(bp_kernels *table) {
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
