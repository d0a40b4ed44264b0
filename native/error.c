#include "native/error.h"

#include <stdarg.h>
#include <stdio.h>

int bp_fail(bp_error *error, bp_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return status;
}
