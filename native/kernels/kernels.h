/* The function table. Every operation has a generic kernel, and every other kernel for that
 * operation gives the same bytes. */
#pragma once

#include "native/kernels/checksum_kernels.h"
#include "native/platform/cpu.h"
#include "native/kernels/entropy_kernels.h"
#include "native/kernels/filter_kernels.h"
#include "native/kernels/histogram_kernels.h"
#include "native/kernels/match_kernels.h"

enum { BP_MAX_OPERATIONS = 48 };

typedef struct bp_kernels {
    bp_filter_kernels filter;
    bp_match_kernels match;
    bp_checksum_kernels checksum;
    bp_entropy_kernels entropy;
    bp_histogram_kernels histogram;
    const struct bp_numeric_kernels *numeric; /* chosen as a set; see numeric_kernels.h */

    uint32_t features; /* those found and not above the cap */
    bp_level level;    /* the highest among them */
    size_t operation_count;
    struct {
        const char *operation;
        bp_feature feature;
    } chosen[BP_MAX_OPERATIONS];
} bp_kernels;

/* The table in use. bp_init fills it, and it does not change afterwards. */
extern bp_kernels bp_cpu;

void bp_build_kernels(bp_kernels *table, bp_level cap);

/* For codecs that compile one loop for several instruction sets. */
BP_INLINE bool bp_cpu_has(bp_feature feature) {
    return bp_cpu.features >> feature & 1;
}

#if defined(BP_X86)
#define BP_BEST_LOOP(name) (bp_cpu_has(BP_AVX2) ? name##_avx2 : name##_generic)
#else
#define BP_BEST_LOOP(name) name##_generic
#endif

/* Records the choice for cpu_info, or returns false if the table may not use the feature. */
bool bp_claim_operation(bp_kernels *table, const char *operation, bp_feature feature);

/* Makes `kernel` the table's group.operation if `feature` is usable. Later calls override. */
#define BP_INSTALL(table, group, operation, feature, kernel)                                       \
    do {                                                                                           \
        if (bp_claim_operation(table, #operation, feature))                                        \
            (table)->group.operation = (kernel);                                                   \
    } while (0)
