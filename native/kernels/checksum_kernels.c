#include "native/kernels/kernels.h"

void bp_install_checksum_kernels(bp_kernels *table) {
    BP_INSTALL(table, checksum, crc32c, BP_GENERIC, bp_crc32c_generic);
    BP_INSTALL(table, checksum, adler32, BP_GENERIC, bp_adler32_generic);
#if BP_X86
    BP_INSTALL(table, checksum, crc32c, BP_SSE42, bp_crc32c_sse42);
    BP_INSTALL(table, checksum, crc32c, BP_VPCLMUL, bp_crc32c_vpclmul);
    BP_INSTALL(table, checksum, adler32, BP_SSSE3, bp_adler32_ssse3);
    BP_INSTALL(table, checksum, adler32, BP_AVX2, bp_adler32_avx2);
    BP_INSTALL(table, checksum, adler32, BP_AVX512, bp_adler32_avx512);
#elif BP_ARM
    BP_INSTALL(table, checksum, crc32c, BP_ARMCRC, bp_crc32c_armcrc);
    BP_INSTALL(table, checksum, adler32, BP_NEON, bp_adler32_neon);
#endif
}
