/* Scratch memory for one call, taken and given back in stack order.
 *
 * How much a block needs depends on its methods. What does not fit in the workspace's area comes
 * from malloc, and the area grows to that size for the next call. */
#pragma once

#include "codecs/codec.h"

typedef struct bp_overflow bp_overflow;

typedef struct {
    uint8_t *area;
    size_t size, used;
    size_t *most_used; /* lasts from call to call */
    bp_overflow *overflows;
    bool exhausted;
} bp_scratch;

/* False if memory is out. */
bool bp_open_scratch(bp_scratch *scratch, bp_workspace *workspace);

/* The memory is not cleared. If memory is out, NULL, and `exhausted` stays set. */
void *bp_take(bp_scratch *scratch, size_t size);

/* Gives back all that was taken since `used` had this value; 0 closes the scratch. */
void bp_give_back(bp_scratch *scratch, size_t mark);

/* Room for `count` integers, rounded up to whole groups. */
BP_INLINE uint32_t *bp_take_integers(bp_scratch *scratch, size_t count) {
    enum { LONGEST_GROUP = 64 };
    return bp_take(scratch, bp_round_up(count, LONGEST_GROUP) * sizeof(uint32_t));
}
