#include "native/kernels/kernels.h"

void bp_install_checksum_kernels(bp_kernels *table) {
    BP_INSTALL(table, checksum, crc32c, BP_GENERIC, bp_crc32c_generic);
}
