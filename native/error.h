#pragma once

#include "bloscpy.h"

/* Writes the message and returns `status`. */
__attribute__((cold, format(printf, 3, 4))) int bp_fail(bp_error *error, bp_status status,
                                                        const char *format, ...);

static inline int bp_out_of_memory(bp_error *error) {
    return bp_fail(error, BP_NO_MEMORY, "out of memory");
}
