#include "native/kernels/kernels.h"

void bp_install_entropy_kernels(bp_kernels *table) {
    BP_INSTALL(table, entropy, count_bytes, BP_GENERIC, bp_count_bytes_generic);
}
