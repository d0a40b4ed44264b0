#include "native/kernels/numeric_kernels.h"

#include "native/kernels/kernels.h"

void bp_install_numeric_kernels(bp_kernels *table) {
    /* The SIMD128 build could never run the generic ones, which would lengthen its download. */
#if !defined(__wasm_simd128__)
    if (bp_claim_operation(table, "numeric", BP_GENERIC))
        table->numeric = &bp_numeric_generic;
#endif
#if defined(BP_X86)
    if (bp_claim_operation(table, "numeric", BP_SSE42))
        table->numeric = &bp_numeric_sse42;
    if (bp_claim_operation(table, "numeric", BP_AVX2))
        table->numeric = &bp_numeric_avx2;
#elif defined(BP_ARM)
    if (bp_claim_operation(table, "numeric", BP_NEON))
        table->numeric = &bp_numeric_neon;
#elif defined(BP_WITH_SIMD128)
    if (bp_claim_operation(table, "numeric", BP_SIMD128))
        table->numeric = &bp_numeric_simd128;
#endif
}
