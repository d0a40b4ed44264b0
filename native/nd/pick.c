/* Items by a mask. Eight marks are looked at together: a stretch that is all out or all in costs
 * almost nothing, and a mixed one takes no branch for each item. */
#include "bloscpy.h"
#include "native/kernels/filter_kernels.h"
#include "native/platform/portable.h"

enum { GROUP = 8 };

BP_INLINE size_t pick(uint8_t *restrict dst, size_t capacity, const uint8_t *restrict src,
                      const uint8_t *mask, size_t count, size_t width) {
    const uint64_t all_marked = 0x0101010101010101u;
    size_t i = 0, picked = 0;
    for (; i + GROUP <= count && picked + GROUP <= capacity; i += GROUP) {
        uint64_t marks = bp_load64(mask + i);
        if (marks == all_marked) {
            memcpy(dst + picked * width, src + i * width, GROUP * width);
            picked += GROUP;
        } else if (marks) {
            /* An item that is not wanted is overwritten by the next. Wide ones cost too much. */
            for (size_t k = 0; k < GROUP; k++, marks >>= 8) {
                if (width <= sizeof(uint64_t) || (uint8_t)marks)
                    memcpy(dst + picked * width, src + (i + k) * width, width);
                picked += (uint8_t)marks != 0;
            }
        }
    }
    for (; i < count && picked < capacity; i++)
        if (mask[i])
            memcpy(dst + picked++ * width, src + i * width, width);
    return picked;
}

size_t bp_pick_items(void *dst, size_t capacity, const void *src, const void *mask, size_t count,
                     size_t width) {
    return BP_WITH_COMMON_WIDTH(width, pick, dst, capacity, src, mask, count);
}
