#include "native/platform/cpu.h"

#include "native/platform/system.h"

static const struct {
    const char *name;
    bp_level level;
} features[BP_FEATURE_COUNT] = {
    [BP_GENERIC] = {"generic", BP_LEVEL_GENERIC}, [BP_SSE2] = {"sse2", BP_LEVEL_SSE2},
    [BP_SSSE3] = {"ssse3", BP_LEVEL_SSE2},        [BP_SSE42] = {"sse42", BP_LEVEL_SSE2},
    [BP_AVX2] = {"avx2", BP_LEVEL_AVX2},          [BP_VPCLMUL] = {"vpclmul", BP_LEVEL_AVX2},
    [BP_AVX512] = {"avx512", BP_LEVEL_AVX512},    [BP_NEON] = {"neon", BP_LEVEL_NEON},
    [BP_ARMCRC] = {"armcrc", BP_LEVEL_NEON},      [BP_SIMD128] = {"simd128", BP_LEVEL_SIMD128},
};

bp_level bp_feature_level(bp_feature feature) {
    return features[feature].level;
}
const char *bp_feature_name(bp_feature feature) {
    return features[feature].name;
}

const char *bp_level_name(bp_level level) {
    static const char *const names[BP_LEVEL_COUNT] = {"generic", "sse2", "avx2",
                                                      "avx512",  "neon", "simd128"};
    return names[level];
}

#if BP_X86
#include <cpuid.h>

enum { YMM_STATE = 0x06, ZMM_STATE = 0xE6 };

typedef struct {
    unsigned eax, ebx, ecx, edx;
} cpuid_leaf;

static cpuid_leaf read_leaf(unsigned number) {
    cpuid_leaf leaf = {0};
    __get_cpuid_count(number, 0, &leaf.eax, &leaf.ebx, &leaf.ecx, &leaf.edx);
    return leaf;
}

static bool has_all(unsigned word, unsigned bits) {
    return (word & bits) == bits;
}

/* Which registers the operating system saves across a context switch. */
static unsigned saved_state(cpuid_leaf basic) {
    unsigned low = 0, high;
    if (basic.ecx & bit_OSXSAVE)
        __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

uint32_t bp_detect_features(void) {
    cpuid_leaf basic = read_leaf(1), modern = read_leaf(7), extended = read_leaf(0x80000001);
    unsigned state = saved_state(basic);
    /* Each set is compiled with the flags of those before it, so the first gap ends the ladder. */
    const bool ladder[] = {
        [BP_GENERIC] = true,
        [BP_SSE2] = true,
        [BP_SSSE3] = has_all(basic.ecx, bit_SSE3 | bit_SSSE3),
        [BP_SSE42] = has_all(basic.ecx, bit_SSE4_1 | bit_SSE4_2 | bit_PCLMUL | bit_POPCNT),
        [BP_AVX2] = has_all(state, YMM_STATE) && has_all(basic.ecx, bit_AVX) &&
                    has_all(modern.ebx, bit_AVX2 | bit_BMI | bit_BMI2) &&
                    has_all(extended.ecx, bit_LZCNT),
        [BP_VPCLMUL] = has_all(modern.ecx, bit_VPCLMULQDQ),
        [BP_AVX512] =
            has_all(state, ZMM_STATE) &&
            has_all(modern.ebx, bit_AVX512F | bit_AVX512BW | bit_AVX512VL | bit_AVX512DQ) &&
            has_all(modern.ecx, bit_AVX512VBMI | bit_AVX512VBMI2 | bit_AVX512VNNI | bit_GFNI),
    };
    uint32_t found = 0;
    for (unsigned feature = 0; feature < BP_COUNT(ladder) && ladder[feature]; feature++)
        found |= 1u << feature;
    return found;
}

#elif BP_ARM

uint32_t bp_detect_features(void) {
    return 1u << BP_GENERIC | 1u << BP_NEON | (uint32_t)bp_system_reports_extension() << BP_ARMCRC;
}

#elif BP_WITH_SIMD128

uint32_t bp_detect_features(void) {
    return 1u << BP_GENERIC | (uint32_t)bp_system_reports_extension() << BP_SIMD128;
}

#else

uint32_t bp_detect_features(void) {
    return 1u << BP_GENERIC;
}

#endif
