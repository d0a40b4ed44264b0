/* What the engine offers an inner codec. The codec struct itself is in bloscpy.h.
 * Streams are shorter than 2 GiB. */
#pragma once

#include "bloscpy.h"
#include "native/kernels/kernels.h"

enum { BP_WORKSPACE_AREAS = 64 };

typedef struct {
    const void *owner;
    void *memory;
    size_t size;
    void (*release)(void *memory); /* frees what the area points to; may be NULL */
} bp_area;

/* Used by one thread at a time. A zeroed struct is an empty workspace. */
struct bp_workspace {
    bp_area areas[BP_WORKSPACE_AREAS];
    size_t total_size;
    const char *reason; /* why the last call failed; a static string */
};

/* At least `size` bytes aligned to 64, or NULL if memory is out. `owner` is the address of any
 * static object, and names the area. The area is zeroed when it is made or grows, and otherwise
 * keeps its content from call to call; encoded bytes must not depend on that content. */
void *bp_workspace_area(bp_workspace *workspace, const void *owner, size_t size);

/* The same for an area of fixed size that holds handles, which `release` frees. */
void *bp_workspace_handles(bp_workspace *workspace, const void *owner, size_t size,
                           void (*release)(void *memory));

/* Frees every area. */
void bp_workspace_clear(bp_workspace *workspace);

/* Reasons that every decoder gives. */
#define BP_STREAM_IS_CUT "the stream is cut short"
#define BP_STREAM_TOO_LONG "the stream holds more bytes than expected"
#define BP_STREAM_TOO_SHORT "the stream holds fewer bytes than expected"

/* For a decoder to return, with a phrase such as "a match starts before the stream". */
BP_INLINE int bp_corrupt(bp_workspace *workspace, const char *reason) {
    workspace->reason = reason;
    return BP_CORRUPT;
}
