/* What the CPU and the operating system support. */
#pragma once

#include "native/platform/portable.h"

/* One feature for each source-file suffix in cmake/InstructionSets.cmake. */
typedef enum {
    BP_GENERIC,
    BP_SSE2,
    BP_SSSE3,
    BP_SSE42,   /* and PCLMULQDQ */
    BP_AVX2,    /* and BMI1, BMI2, LZCNT, POPCNT */
    BP_VPCLMUL, /* 256-bit carry-less multiply */
    BP_AVX512,  /* F, BW, VL, DQ, VBMI, VBMI2, VNNI and GFNI */
    BP_NEON,
    BP_ARMCRC,
    BP_SIMD128, /* the vectors of Power, s390x, RISC-V or WebAssembly */
    BP_FEATURE_COUNT
} bp_feature;

/* The caps that BLOSCPY_SIMD names. */
typedef enum {
    BP_LEVEL_GENERIC,
    BP_LEVEL_SSE2,
    BP_LEVEL_AVX2,
    BP_LEVEL_AVX512,
    BP_LEVEL_NEON,
    BP_LEVEL_SIMD128,
    BP_LEVEL_COUNT
} bp_level;

/* A mask with bit 1 << feature for each feature found. */
uint32_t bp_detect_features(void);

bp_level bp_feature_level(bp_feature feature);
const char *bp_feature_name(bp_feature feature);
const char *bp_level_name(bp_level level);
