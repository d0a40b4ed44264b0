/* Chunks straight from a strided array. A block that is contiguous there is compressed where it
 * lies; any other is gathered by the thread that compresses it, so it is still in cache. */
#include "native/chunk/auto/write.h"
#include "native/error.h"
#include "native/nd/box.h"

typedef struct {
    bp_source source; /* first, so that gather_block can get back to the rest */
    const bp_selection *array;
    size_t block_nbytes;
    int64_t origin[BP_MAX_DIMS];
} chunk_source;

static const uint8_t *gather_block(const bp_source *source, size_t index, uint8_t *scratch) {
    const chunk_source *chunk = (const chunk_source *)source;
    const bp_selection *array = chunk->array;
    bp_box box;
    bp_start_box(&box, array->itemsize);
    int64_t offset = 0, block_stride = (int64_t)array->itemsize, rest = (int64_t)index;
    bool padded = false;
    for (size_t d = array->ndim; d--;) {
        const bp_axis *axis = &array->axes[d];
        int64_t along = bp_blocks_along(axis),
                first = chunk->origin[d] + rest % along * axis->block;
        int64_t end = BP_MIN(chunk->origin[d] + axis->chunk, axis->count);
        if (first >= end)
            return memset(scratch, 0, chunk->block_nbytes);
        int64_t count = BP_MIN(axis->block, end - first);
        padded |= count < axis->block;
        bp_add_side(&box, (bp_side){count, axis->stride, block_stride});
        offset += first * axis->stride;
        block_stride *= axis->block;
        rest /= along;
    }
    const uint8_t *src = (const uint8_t *)array->items + offset;
    if (!padded && !box.ndim)
        return src;
    size_t filled = box.ndim ? 0 : box.width;
    if (padded)
        memset(scratch + filled, 0, chunk->block_nbytes - filled);
    bp_copy_box(&box, scratch, src);
    return scratch;
}

static bool is_zeros(const uint8_t *chunk, int64_t length) {
    bp_header header;
    bp_error unused;
    return length == BP_LONG_HEADER &&
           bp_read_header(chunk, BP_LONG_HEADER, &header, &unused) == BP_OK &&
           header.special == BP_ZEROS;
}

int64_t bp_encode_chunks(const bp_settings *settings, const bp_selection *array, int64_t first,
                         size_t count, bool skip_zeros, void *dst, int64_t *lengths, int nthreads,
                         bp_error *error) {
    chunk_source chunk = {.source = {.nbytes = array->chunk_nbytes, .gather = gather_block},
                          .array = array,
                          .block_nbytes = bp_block_nbytes(array)};
    if (settings->blocksize != chunk.block_nbytes || chunk.block_nbytes % settings->typesize)
        return bp_fail(error, BP_BAD_ARGUMENT, "blocks of %zu bytes do not suit typesize %u",
                       chunk.block_nbytes, settings->typesize);
    bp_workspace *workspace = bp_borrow_workspace();
    if (!workspace)
        return bp_out_of_memory(error);
    int64_t total = 0;
    for (size_t i = 0; i < count && total >= 0; i++) {
        uint8_t *out = (uint8_t *)dst + total;
        bp_chunk_origin(array, first + (int64_t)i, chunk.origin);
        int64_t length = bp_write_chunk(settings, &chunk.source, out, nthreads, workspace, error);
        lengths[i] = skip_zeros && is_zeros(out, length) ? 0 : length;
        total = length < 0 ? length : total + lengths[i];
    }
    bp_return_workspace(workspace);
    return total;
}
