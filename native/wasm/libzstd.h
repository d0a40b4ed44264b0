/* The copy of libzstd that is linked into the binary. */
#pragma once

/* The function with a name from bp_zstd_symbol. */
void *bp_linked_zstd_function(const char *name);
