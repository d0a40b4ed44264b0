#pragma once

#include "bloscpy.h"

/* MinGW has a printf of its own that knows %zu, but gcc would check against Microsoft's old one. */
#if defined(__MINGW32__) && !defined(__clang__)
#define BP_PRINTF_STYLE gnu_printf
#else
#define BP_PRINTF_STYLE printf
#endif

/* Writes the message and returns `status`. */
__attribute__((cold, format(BP_PRINTF_STYLE, 3, 4))) int bp_fail(bp_error *error, bp_status status,
                                                                 const char *format, ...);

static inline int bp_out_of_memory(bp_error *error) {
    return bp_fail(error, BP_NO_MEMORY, "out of memory");
}
