/* libzstd, through function pointers into a copy that the Python layer finds. */
#pragma once

#include "codecs/common/sampling/stream_probe.h"

/* Whether bp_bind_zstd has been called. The other two need that, and answer as a codec does. */
bool zs_has_library(void);

int64_t zs_library_encode(bp_workspace *workspace, const bp_stream *stream,
                          const bp_stream_probe *probe, int clevel);
int zs_library_decode(bp_workspace *workspace, const bp_stream *stream);
