/* codec="auto": the codec, its level and the filters for one chunk. */
#pragma once

#include "native/chunk/writer.h"

/* Gives `chosen` a stock codec, a clevel for that codec, and filters. It keeps all that `given`
 * does not leave open. */
int bp_choose(bp_settings *chosen, const bp_settings *given, const bp_source *source,
              bp_workspace *workspace, bp_error *error);
