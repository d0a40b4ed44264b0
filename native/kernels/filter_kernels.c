#include "native/kernels/kernels.h"

void bp_install_filter_kernels(bp_kernels *table) {
    BP_INSTALL(table, filter, shuffle, BP_GENERIC, bp_shuffle_generic);
    BP_INSTALL(table, filter, unshuffle, BP_GENERIC, bp_unshuffle_generic);
    BP_INSTALL(table, filter, shuffle_delta, BP_GENERIC, bp_shuffle_delta_generic);
    BP_INSTALL(table, filter, unshuffle_delta, BP_GENERIC, bp_unshuffle_delta_generic);
    BP_INSTALL(table, filter, bitshuffle, BP_GENERIC, bp_bitshuffle_generic);
    BP_INSTALL(table, filter, bitunshuffle, BP_GENERIC, bp_bitunshuffle_generic);
    BP_INSTALL(table, filter, bytedelta, BP_GENERIC, bp_bytedelta_generic);
    BP_INSTALL(table, filter, unbytedelta, BP_GENERIC, bp_unbytedelta_generic);
    BP_INSTALL(table, filter, is_run, BP_GENERIC, bp_is_run_generic);
}
