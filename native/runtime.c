/* Start-up, and the report of what it chose. */
#include <stdatomic.h>

#include "bloscpy.h"
#include "native/kernels/kernels.h"
#include "native/platform/system.h"
#include "native/threads/pool.h"

static _Atomic bp_level requested_cap;

static void start(void) {
    bp_build_kernels(&bp_cpu, requested_cap);
    bp_pool_init();
}

bool bp_init(const char *simd_cap) {
    static bp_once once = BP_ONCE_INITIALIZER;
    bp_level cap = simd_cap ? BP_LEVEL_GENERIC : BP_LEVEL_AVX512;
    while (simd_cap && strcmp(simd_cap, bp_level_name(cap)) != 0)
        if (++cap == BP_LEVEL_COUNT)
            return false;
    requested_cap = cap;
    bp_run_once(&once, start);
    return true;
}

const char *bp_simd_level(void) {
    return bp_level_name(bp_cpu.level);
}

const char *bp_found_feature(size_t index) {
    uint32_t found = bp_detect_features();
    for (bp_feature feature = BP_GENERIC + 1; feature < BP_FEATURE_COUNT; feature++)
        if ((found >> feature & 1) && index-- == 0)
            return bp_feature_name(feature);
    return NULL;
}

const char *bp_operation_name(size_t index) {
    return index < bp_cpu.operation_count ? bp_cpu.chosen[index].operation : NULL;
}

const char *bp_operation_kernel(size_t index) {
    return index < bp_cpu.operation_count ? bp_feature_name(bp_cpu.chosen[index].feature) : NULL;
}
