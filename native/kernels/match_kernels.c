#include "native/kernels/kernels.h"

void bp_install_match_kernels(bp_kernels *table) {
    BP_INSTALL(table, match, match_length, BP_GENERIC, bp_match_length_generic);
}
