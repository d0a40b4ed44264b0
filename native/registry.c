#include "native/registry.h"

#include <stdatomic.h>
#include <stdio.h>

#include "codecs/brotli/brotli_codec.h"
#include "codecs/builtin.h"
#include "native/error.h"
#include "native/threads/pool.h"

enum { TOP_LEVEL = 9 };

static const bp_codec *_Atomic registered[UINT8_MAX + 1];

void bp_register_codec(int id, const bp_codec *codec) {
    registered[(uint8_t)id] = codec;
}

const bp_codec *bp_find_codec(int id) {
    const bp_codec *codec = registered[(uint8_t)id];
    if (!codec)
        return bp_builtin_codec(id);
    /* One without functions withholds the built-in codec, until NULL is registered again. */
    return codec->decode ? codec : NULL;
}

int bp_require_codec(int id, const bp_codec **codec, bp_error *error) {
    *codec = bp_find_codec(id);
    if (*codec)
        return BP_OK;
    error->codec_id = id;
    return bp_fail(error, BP_MISSING_CODEC, "codec %d is not supported", id);
}

int bp_codec_failed(const bp_codec *codec, int status, bp_workspace *workspace, size_t block,
                    bp_error *error) {
    const char *reason = workspace->reason ? workspace->reason : "the codec failed";
    workspace->reason = NULL;
    if (status == BP_NO_MEMORY)
        return bp_out_of_memory(error);
    char place[32] = "";
    if (block != SIZE_MAX)
        snprintf(place, sizeof place, " in block %zu", block);
    return bp_fail(error, status, "%s %s stream%s: %s", status == BP_CORRUPT ? "damaged" : "in the",
                   codec->name, place, reason);
}

/* Encodes with `options`, and decodes without. */
static int64_t run_bare(int id, const bp_stream *stream, const bp_encode_options *options,
                        bp_error *error) {
    if (stream->src_length > INT32_MAX || (!options && stream->dst_length > INT32_MAX))
        return bp_fail(error, BP_BAD_ARGUMENT, "a stream is limited to %d bytes", INT32_MAX);
    if (bp_overlap(stream->src, stream->src_length, stream->dst, stream->dst_length))
        return bp_fail(error, BP_BAD_ARGUMENT, "the output overlaps the input");
    int top_level = id == BP_BROTLI ? BP_BROTLI_TOP_LEVEL : TOP_LEVEL;
    if (options && (options->clevel < 0 || options->clevel > top_level))
        return bp_fail(error, BP_BAD_ARGUMENT, "clevel must be from 0 to %d, not %d", top_level,
                       options->clevel);
    const bp_codec *codec;
    int64_t result = bp_require_codec(id, &codec, error);
    if (result < 0)
        return result;
    bp_workspace *workspace = bp_borrow_workspace();
    if (!workspace)
        return bp_out_of_memory(error);
    result = options ? codec->encode(codec, workspace, stream, options)
                     : codec->decode(codec, workspace, stream);
    if (result < 0)
        bp_codec_failed(codec, (int)result, workspace, SIZE_MAX, error);
    bp_return_workspace(workspace);
    return result;
}

int64_t bp_encode_bare(int id, int clevel, bp_strategy strategy, const void *src, size_t src_length,
                       void *dst, size_t dst_capacity, bp_error *error) {
    bp_stream stream = {
        .src = src, .src_length = src_length, .dst = dst, .dst_length = dst_capacity};
    bp_encode_options options = {.clevel = clevel, .strategy = strategy, .item_width = 1};
    return run_bare(id, &stream, &options, error);
}

int64_t bp_encode_bare_items(int id, int clevel, const bp_items *items, const void *src,
                             size_t src_length, void *dst, size_t dst_capacity, bp_error *error) {
    bp_stream stream = {
        .src = src, .src_length = src_length, .dst = dst, .dst_length = dst_capacity};
    bp_encode_options options = {.clevel = clevel, .item_width = 1, .items = items};
    return run_bare(id, &stream, &options, error);
}

int bp_decode_bare(int id, const void *src, size_t src_length, void *dst, size_t dst_length,
                   bp_error *error) {
    bp_stream stream = {.src = src, .src_length = src_length, .dst = dst, .dst_length = dst_length};
    return (int)run_bare(id, &stream, NULL, error);
}
