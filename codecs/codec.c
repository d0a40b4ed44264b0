#include "codecs/codec.h"

#include "native/platform/system.h"

#ifdef BP_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif

enum { AREA_ALIGNMENT = 64 };

size_t bp_encode_bound(size_t length) {
    return length + length / 16 + 256;
}

static void free_area(bp_workspace *workspace, bp_area *area) {
    if (area->memory && area->release)
        area->release(area->memory);
    bp_free_aligned(area->memory);
    workspace->total_size -= area->size;
    area->memory = NULL;
    area->size = 0;
}

/* An area is often larger than asked for, which would hide an overrun from the sanitizer. */
static void *first_bytes(const bp_area *area, size_t size) {
#ifdef BP_ADDRESS_SANITIZER
    ASAN_POISON_MEMORY_REGION((char *)area->memory + size, area->size - size);
    ASAN_UNPOISON_MEMORY_REGION(area->memory, size);
#endif
    (void)size;
    return area->memory;
}

void *bp_workspace_handles(bp_workspace *workspace, const void *owner, size_t size,
                           void (*release)(void *memory)) {
    bp_area *area = workspace->areas;
    while (area->owner && area->owner != owner)
        if (++area == workspace->areas + BP_WORKSPACE_AREAS)
            return NULL;
    if (BP_LIKELY(area->memory && area->size >= size))
        return first_bytes(area, size);

    free_area(workspace, area);
    if (size >= PTRDIFF_MAX)
        return NULL;
    size_t whole = bp_round_up(BP_MAX(size, 1), AREA_ALIGNMENT);
    void *memory = bp_allocate_aligned(AREA_ALIGNMENT, whole);
    if (!memory)
        return NULL;
    *area = (bp_area){owner, memset(memory, 0, whole), whole, release};
    workspace->total_size += whole;
    return first_bytes(area, size);
}

void *bp_workspace_area(bp_workspace *workspace, const void *owner, size_t size) {
    return bp_workspace_handles(workspace, owner, size, NULL);
}

void bp_workspace_clear(bp_workspace *workspace) {
    for (size_t i = 0; i < BP_WORKSPACE_AREAS; i++)
        free_area(workspace, &workspace->areas[i]);
    *workspace = (bp_workspace){0};
}
