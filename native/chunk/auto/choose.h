/* codec="auto": the codec, its level and the filters for one chunk. */
#pragma once

#include "native/chunk/writer.h"

typedef struct {
    bp_settings settings; /* with a stock codec, a clevel for that codec, and filters */
    /* A chunk shorter than this has repeats that the sample was too small to show, and is better
     * written again with `for_repeats`. */
    size_t surprising_length;
    bp_settings for_repeats;
} bp_choice;

/* Keeps all that `given` does not leave open. */
int bp_choose(bp_choice *choice, const bp_settings *given, const bp_source *source,
              bp_workspace *workspace, bp_error *error);
