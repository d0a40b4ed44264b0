#include "tests/support/check.h"

static void no_kernel_is_above_the_cap(void) {
    CHECK(bp_cpu.operation_count > 0 && bp_cpu.operation_count < BP_MAX_OPERATIONS, "table size");
    for (size_t i = 0; i < bp_cpu.operation_count; i++) {
        bp_feature feature = bp_cpu.chosen[i].feature;
        CHECK(bp_feature_level(feature) <= bp_cpu.level, "%s", bp_cpu.chosen[i].operation);
        CHECK(bp_detect_features() >> feature & 1, "%s", bp_cpu.chosen[i].operation);
    }
}

int main(void) {
    at_every_level(no_kernel_is_above_the_cap);
}
