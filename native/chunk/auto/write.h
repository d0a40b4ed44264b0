/* Writing a chunk with any settings, BP_AUTO included. */
#pragma once

#include "native/chunk/writer.h"

/* bp_compress from any source, for a caller that has a workspace. */
int64_t bp_write_chunk(const bp_settings *settings, const bp_source *source, uint8_t *dst,
                       int nthreads, bp_workspace *workspace, bp_error *error);
