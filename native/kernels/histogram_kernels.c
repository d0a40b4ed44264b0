#include "native/kernels/kernels.h"

void bp_install_histogram_kernels(bp_kernels *table) {
    BP_INSTALL(table, histogram, histogram_add, BP_GENERIC, bp_histogram_add_generic);
}
