#pragma once

#include "codecs/common/sampling/stream_probe.h"

/* Writes a frame with no search for matches: runs at most. With no `probe` it stores the input.
 * Returns the length, 0 if that would pass dst_length, or BP_NO_MEMORY. */
int64_t zs_encode_frame(bp_workspace *workspace, const bp_stream *stream,
                        const bp_stream_probe *probe, int clevel);
