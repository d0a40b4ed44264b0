#include "native/kernels/kernels.h"

void bp_install_checksum_kernels(bp_kernels *table) {
    BP_INSTALL(table, checksum, crc32c, BP_GENERIC, bp_crc32c_generic);
#if BP_X86
    BP_INSTALL(table, checksum, crc32c, BP_SSE42, bp_crc32c_sse42);
    BP_INSTALL(table, checksum, crc32c, BP_VPCLMUL, bp_crc32c_vpclmul);
#elif BP_ARM
    BP_INSTALL(table, checksum, crc32c, BP_ARMCRC, bp_crc32c_armcrc);
#endif
}
