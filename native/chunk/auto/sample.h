/* A few windows of a chunk's content, joined, to stand for all of it. */
#pragma once

#include "native/chunk/auto/recurrence.h"
#include "native/chunk/writer.h"

/* Windows start at, and span, multiples of this many items, so that joining them keeps interleaved
 * channels (2 to 4) and groups of 8 bits in step. */
enum { BP_SAMPLE_UNIT = 24 };

typedef struct {
    const uint8_t *data;  /* in the workspace; NULL if memory is out */
    size_t length;        /* about the wanted length; 0 if all that was looked at is constant */
    bp_repeats recurring; /* of the windows' items, if that was asked for */
} bp_sample;

typedef struct {
    size_t length;       /* in all, roughly */
    size_t most_windows; /* fewer are longer, and show more of the repeats */
    bool finds_recurring;
} bp_sample_request;

/* The result lasts until the workspace's next sample. */
bp_sample bp_take_sample(const bp_source *source, const bp_settings *settings,
                         bp_sample_request request, bp_workspace *workspace);

/* How many channels the items seem to interleave, as the colours of a pixel do: 1 to 4. */
size_t bp_count_channels(bp_sample sample, size_t typesize);
