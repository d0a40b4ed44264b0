/* Compiles libzstd's single source file with every function private, so that the compiler spends
 * no time on those that the engine never calls. */
#include "native/wasm/libzstd.h"

/* The C library is declared first, since its functions must stay public. */
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The source's only switch for leaving out threads. */
#define __EMSCRIPTEN__
/* No level of ours uses this search. */
#define ZSTD_EXCLUDE_DFAST_BLOCK_COMPRESSOR
/* The engine reads nearly all frames itself, so the smallest decoder will do. */
#define HUF_FORCE_DECOMPRESS_X1
#define ZSTD_FORCE_DECOMPRESS_SEQUENCES_SHORT

#pragma clang attribute push(__attribute__((internal_linkage)), apply_to = function)
#include <zstd_adapted.c>
#pragma clang attribute pop

#define NAMED(function) {#function, (void *)function}

void *bp_linked_zstd_function(const char *name) {
    static const struct {
        const char *name;
        void *address;
    } functions[] = {
        NAMED(ZSTD_createCCtx), NAMED(ZSTD_freeCCtx),
        NAMED(ZSTD_CCtx_reset), NAMED(ZSTD_CCtx_setParameter),
        NAMED(ZSTD_compress2),  NAMED(ZSTD_createDCtx),
        NAMED(ZSTD_freeDCtx),   NAMED(ZSTD_decompress_usingDict),
        NAMED(ZSTD_isError),    NAMED(ZSTD_getErrorName),
    };
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++)
        if (strcmp(functions[i].name, name) == 0)
            return functions[i].address;
    __builtin_trap();
}
