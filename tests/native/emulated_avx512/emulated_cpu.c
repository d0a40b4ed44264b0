#include "native/platform/cpu.h"

uint32_t bp_detect_real_features(void);

/* The emulation itself runs on AVX2. */
uint32_t bp_detect_features(void) {
    const uint32_t found = bp_detect_real_features();
    return found | (found >> BP_AVX2 & 1) << BP_AVX512;
}
