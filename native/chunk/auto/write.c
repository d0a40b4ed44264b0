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
    bp_choice choice;
    int status = bp_choose(&choice, settings, source, workspace, error);
    if (status < 0)
        return status;
    int64_t cbytes = bp_write_as_told(&choice.settings, source, dst, nthreads, workspace, error);
    if (cbytes < 0 || (size_t)cbytes >= choice.surprising_length)
        return cbytes;
    return bp_write_as_told(&choice.for_repeats, source, dst, nthreads, workspace, error);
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
