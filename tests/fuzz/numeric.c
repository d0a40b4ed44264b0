/* The numeric codec. Random bytes seldom make a valid stream, so an input is a recipe for numbers
 * (or the numbers themselves), which must survive, and a list of changes to their stream, which
 * every kernel must then refuse or decode alike. */
#include "codecs/numeric/numeric_codec.h"
#include "tests/fuzz/support.h"

enum { BODY_IS_CONTENT = 6, BODY_IS_STREAM = 7, BODY_KINDS = 8 };

static bp_workspace workspace;

static int decode(uint8_t level, const uint8_t *src, size_t size, uint8_t *dst, size_t length) {
    use_level(level);
    workspace.reason = NULL;
    int status =
        bp_numeric_decode(NULL, &workspace, &(bp_stream){src, size, dst, .dst_length = length});
    CHECK(status == BP_OK || (status == BP_CORRUPT && workspace.reason), "status %d", status);
    return status;
}

static void decode_twice(const numeric_input *input, const uint8_t *stream, size_t size,
                         size_t length) {
    uint8_t *src = exact_copy(stream, size), *first = exact_copy(NULL, length),
            *second = exact_buffer(length);
    int status = decode(input->level, src, size, first, length);
    CHECK(decode(input->other_level, src, size, second, length) == status, "the kernels disagree");
    CHECK(status != BP_OK || !memcmp(first, second, length), "the kernels give other values");
    free(src);
    free(first);
    free(second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    numeric_input input;
    if (!take_front(&input, sizeof input, &data, &size))
        return 0;
    unsigned body = input.body % BODY_KINDS;
    if (body == BODY_IS_STREAM) {
        decode_twice(&input, data, size, input.length);
        return 0;
    }
    numbers content;
    make_numbers(&content, input.recipe, body == BODY_IS_CONTENT ? size : input.length);
    if (body == BODY_IS_CONTENT)
        memcpy(content.bytes, data, size);
    bp_stream stream = {content.bytes, content.length,
                        .dst_length = bp_encode_bound(content.length)};
    stream.dst = exact_buffer(stream.dst_length);
    bp_encode_options options = {
        .clevel = input.clevel % 10, .item_width = 1, .items = &content.items};
    use_level(input.other_level);
    int64_t length = bp_numeric_encode(NULL, &workspace, &stream, &options);
    uint8_t *back = exact_copy(NULL, content.length);
    CHECK(length > 0 &&
              decode(input.level, stream.dst, (size_t)length, back, content.length) == BP_OK &&
              !memcmp(back, content.bytes, content.length),
          "the numbers did not survive");

    /* A change is a position and a byte. Each is tried on top of those before. */
    enum { CHANGE_BYTES = 3, MOST_CHANGES = 8 };
    for (size_t i = 0; body != BODY_IS_CONTENT && i < BP_MIN(size / CHANGE_BYTES, MOST_CHANGES);
         i++) {
        size_t position = bp_load16(data + CHANGE_BYTES * i);
        stream.dst[(position >> position % 4 * 3 >> 2) % (size_t)length] =
            data[CHANGE_BYTES * i + 2];
        decode_twice(&input, stream.dst, (size_t)length, content.length);
    }
    free(back);
    free(stream.dst);
    free(content.bytes);
    return 0;
}
