/* Packs pieces of unknown length, made on several threads, end to end in index order. */
#pragma once

#include "native/platform/system.h"
#include "native/threads/pool.h"

typedef struct {
    uint8_t *output;
    size_t end; /* of the pieces placed so far */

    /* Private. */
    uint8_t *starts;
    uint8_t *slots;
    size_t *slot_lengths;
    size_t slot_size, slot_count;
    size_t next_to_place;
    bool abandoned;
    bp_mutex lock;
    bp_condition progress;
} bp_sequencer;

/* Pieces have 1 to `max_length` bytes and follow output + start. The offset of each is stored in
 * `starts`, as 32 bits. Returns false if memory is out; otherwise call bp_sequencer_close. */
bool bp_sequencer_open(bp_sequencer *sequencer, uint8_t *output, size_t start, uint8_t *starts,
                       size_t max_length, size_t nthreads, bp_workspace *workspace);
void bp_sequencer_close(bp_sequencer *sequencer);

/* Where to write a piece, or NULL after bp_sequencer_abandon. Pieces must be begun in the order
 * that bp_for_each gives, and each be finished unless the whole is abandoned. */
uint8_t *bp_sequencer_begin(bp_sequencer *sequencer, size_t index);
void bp_sequencer_finish(bp_sequencer *sequencer, size_t index, const uint8_t *piece,
                         size_t length);
void bp_sequencer_abandon(bp_sequencer *sequencer);
