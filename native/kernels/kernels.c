#include "native/kernels/kernels.h"

#include "native/kernels/numeric_kernels.h"

bp_kernels bp_cpu;

bool bp_claim_operation(bp_kernels *table, const char *operation, bp_feature feature) {
    if (!(table->features >> feature & 1))
        return false;
    size_t slot = 0;
    while (slot < table->operation_count && strcmp(table->chosen[slot].operation, operation) != 0)
        slot++;
    if (slot < BP_MAX_OPERATIONS) {
        table->chosen[slot].operation = operation;
        table->chosen[slot].feature = feature;
        table->operation_count = BP_MAX(table->operation_count, slot + 1);
    }
    return true;
}

/* Vectors of 128 bits are the same rung on every architecture. */
static bp_level rung(bp_level level) {
    return level == BP_LEVEL_NEON || level == BP_LEVEL_SIMD128 ? BP_LEVEL_SSE2 : level;
}

void bp_build_kernels(bp_kernels *table, bp_level cap) {
    *table = (bp_kernels){0};
    uint32_t found = bp_detect_features();
    for (bp_feature feature = BP_GENERIC; feature < BP_FEATURE_COUNT; feature++) {
        if ((found >> feature & 1) && rung(bp_feature_level(feature)) <= rung(cap)) {
            table->features |= 1u << feature;
            table->level = bp_feature_level(feature);
        }
    }
    bp_install_filter_kernels(table);
    bp_install_match_kernels(table);
    bp_install_checksum_kernels(table);
    bp_install_entropy_kernels(table);
    bp_install_histogram_kernels(table);
    bp_install_numeric_kernels(table);
}
