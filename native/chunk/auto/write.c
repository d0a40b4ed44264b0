/* The way in for every chunk: "auto" is resolved here, so the writer below never sees it. */
#include "native/chunk/auto/write.h"

#include "native/chunk/auto/choose.h"
#include "native/error.h"

int64_t bp_write_chunk(const bp_settings *settings, const bp_source *source, uint8_t *dst,
                       int nthreads, bp_workspace *workspace, bp_error *error) {
    if (source->nbytes > BP_MAX_NBYTES)
        return bp_fail(error, BP_BAD_ARGUMENT, "%zu bytes exceed the limit of %d for one chunk",
                       source->nbytes, BP_MAX_NBYTES);
    if (settings->codec_id != BP_AUTO)
        return bp_write_as_told(settings, source, dst, nthreads, workspace, error);
    bp_settings chosen;
    int status = bp_choose(&chosen, settings, source, workspace, error);
    return status < 0 ? status : bp_write_as_told(&chosen, source, dst, nthreads, workspace, error);
}

int64_t bp_compress(const bp_settings *settings, const void *src, size_t nbytes, void *dst,
                    int nthreads, bp_error *error) {
    bp_workspace *workspace = bp_borrow_workspace();
    if (!workspace)
        return bp_out_of_memory(error);
    bp_source source = {.data = src, .nbytes = nbytes};
    int64_t result = bp_write_chunk(settings, &source, dst, nthreads, workspace, error);
    bp_return_workspace(workspace);
    return result;
}
