/* The other tests pass without a word if they never reach the AVX-512 level; this one does not. */
#include "tests/support/check.h"

int main(void) {
    bp_build_kernels(&bp_cpu, BP_LEVEL_AVX512);
    CHECK(bp_cpu.level == BP_LEVEL_AVX512, "emulating AVX-512 needs a CPU with AVX2");
    CHECK(bp_cpu.filter.bitshuffle == bp_bitshuffle_avx512, "the AVX-512 kernels are not in use");
}
