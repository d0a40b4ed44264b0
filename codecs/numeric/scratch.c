#include "codecs/numeric/scratch.h"

#include <stdlib.h>

enum {
    ALIGNMENT = 64,
    /* Keeps buffers of equal, round sizes from falling on the same cache sets. */
    STAGGER = 5 * ALIGNMENT,
    MOST_KEPT = 32 << 20
};

struct bp_overflow {
    bp_overflow *earlier;
    size_t mark;
};

bool bp_open_scratch(bp_scratch *scratch, bp_workspace *workspace) {
    static const char size_area, scratch_area;
    *scratch = (bp_scratch){.most_used = bp_workspace_area(workspace, &size_area, sizeof(size_t))};
    if (!scratch->most_used)
        return false;
#ifndef BP_ADDRESS_SANITIZER /* which sees an overrun only if each buffer comes from malloc */
    scratch->size = BP_MIN(bp_round_up(*scratch->most_used, 1 << 18), MOST_KEPT);
#endif
    scratch->area = bp_workspace_area(workspace, &scratch_area, scratch->size);
    return scratch->area;
}

static void *take_overflow(bp_scratch *scratch, size_t mark, size_t size) {
    void *memory = malloc(ALIGNMENT + size);
    if (!memory) {
        scratch->exhausted = true;
        return NULL;
    }
    *(bp_overflow *)memory = (bp_overflow){scratch->overflows, mark};
    scratch->overflows = memory;
    return (uint8_t *)memory + ALIGNMENT;
}

void *bp_take(bp_scratch *scratch, size_t size) {
    size_t mark = scratch->used;
    if ((uint64_t)mark + size > PTRDIFF_MAX) {
        scratch->exhausted = true;
        return NULL;
    }
    scratch->used += bp_round_up(size, ALIGNMENT) + STAGGER;
    *scratch->most_used = BP_MAX(*scratch->most_used, scratch->used);
    return scratch->used <= scratch->size ? scratch->area + mark
                                          : take_overflow(scratch, mark, size);
}

void bp_give_back(bp_scratch *scratch, size_t mark) {
    while (scratch->overflows && scratch->overflows->mark >= mark) {
        bp_overflow *latest = scratch->overflows;
        scratch->overflows = latest->earlier;
        free(latest);
    }
    scratch->used = mark;
}
