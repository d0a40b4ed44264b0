/* A piece whose predecessors are all placed is written straight to its final position, which is
 * every piece on one thread. The others wait in a ring of slots, and whoever fills the gap before
 * them copies them out. A thread blocks only when it is a whole ring ahead. */
#include "native/threads/sequencer.h"

enum { SLOTS_PER_THREAD = 3 };

/* Values of slot_lengths besides the length of a waiting piece. */
#define FREE 0
#define BUSY SIZE_MAX

bool bp_sequencer_open(bp_sequencer *sequencer, uint8_t *output, size_t start, uint8_t *starts,
                       size_t max_length, size_t nthreads, bp_workspace *workspace) {
    static const char ring_area;
    *sequencer = (bp_sequencer){.output = output, .end = start, .starts = starts};
    if (nthreads <= 1)
        return true;

    size_t count = nthreads * SLOTS_PER_THREAD, size = bp_round_up(max_length, 64);
    size_t ring_size = bp_clamp_size((uint64_t)count * (size + sizeof(size_t)));
    uint8_t *ring = bp_workspace_area(workspace, &ring_area, ring_size);
    if (!ring)
        return false;
    sequencer->slots = ring;
    sequencer->slot_size = size;
    sequencer->slot_count = count;
    sequencer->slot_lengths = memset(ring + count * size, FREE, count * sizeof(size_t));
    bp_mutex_init(&sequencer->lock);
    bp_condition_init(&sequencer->progress);
    return true;
}

void bp_sequencer_close(bp_sequencer *sequencer) {
    if (sequencer->slots) {
        bp_mutex_destroy(&sequencer->lock);
        bp_condition_destroy(&sequencer->progress);
    }
}

static uint8_t *slot_of(const bp_sequencer *sequencer, size_t index) {
    return sequencer->slots + index % sequencer->slot_count * sequencer->slot_size;
}

static size_t *length_of(const bp_sequencer *sequencer, size_t index) {
    return &sequencer->slot_lengths[index % sequencer->slot_count];
}

uint8_t *bp_sequencer_begin(bp_sequencer *sequencer, size_t index) {
    if (!sequencer->slots)
        return sequencer->output + sequencer->end;

    uint8_t *piece = NULL;
    bp_lock(&sequencer->lock);
    while (!sequencer->abandoned && !piece) {
        size_t lead = index - sequencer->next_to_place;
        if (lead == 0) {
            piece = sequencer->output + sequencer->end;
        } else if (lead < sequencer->slot_count && *length_of(sequencer, index) == FREE) {
            *length_of(sequencer, index) = BUSY;
            piece = slot_of(sequencer, index);
        } else {
            bp_wait(&sequencer->progress, &sequencer->lock);
        }
    }
    bp_unlock(&sequencer->lock);
    return piece;
}

static uint8_t *place_next(bp_sequencer *sequencer, size_t length) {
    uint8_t *position = sequencer->output + sequencer->end;
    bp_store32(sequencer->starts + 4 * sequencer->next_to_place++, (uint32_t)sequencer->end);
    sequencer->end += length;
    return position;
}

void bp_sequencer_finish(bp_sequencer *sequencer, size_t index, const uint8_t *piece,
                         size_t length) {
    if (!sequencer->slots) {
        place_next(sequencer, length);
        return;
    }
    bp_lock(&sequencer->lock);
    if (piece == slot_of(sequencer, index))
        *length_of(sequencer, index) = length;
    else
        place_next(sequencer, length);

    for (;;) {
        size_t next = sequencer->next_to_place, waiting = *length_of(sequencer, next);
        if (waiting == FREE || waiting == BUSY)
            break;
        uint8_t *position = place_next(sequencer, waiting);
        *length_of(sequencer, next) = BUSY;
        bp_unlock(&sequencer->lock);
        memcpy(position, slot_of(sequencer, next), waiting);
        bp_lock(&sequencer->lock);
        *length_of(sequencer, next) = FREE;
    }
    bp_wake_all(&sequencer->progress);
    bp_unlock(&sequencer->lock);
}

void bp_sequencer_abandon(bp_sequencer *sequencer) {
    if (!sequencer->slots)
        return;
    bp_lock(&sequencer->lock);
    sequencer->abandoned = true;
    bp_wake_all(&sequencer->progress);
    bp_unlock(&sequencer->lock);
}
