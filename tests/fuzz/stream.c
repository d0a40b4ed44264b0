/* The decoder of codec CODEC accepts just the streams that a reference accepts, and gives the same
 * bytes. The reference says how long the content is, so a mutated stream can still be valid. */
#include "tests/fuzz/support.h"

/* Breaches of RFC 8878 that some releases of libzstd let pass, and that we refuse. */
static bool libzstd_overlooks(const char *reason) {
    static const char *const reasons[] = {
        "a Huffman stream does not end with its last literal",
        "a Huffman stream has no end mark",
        "a Huffman code is longer than 11 bits",
        "the sequences do not end with their bit stream",
        "a block sets reserved bits",
        "a block is longer than its frame allows",
        "a match has the offset 0",
    };
    for (size_t i = 0; i < BP_COUNT(reasons); i++)
        if (strcmp(reason, reasons[i]) == 0)
            return true;
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static bp_workspace workspace;
    stream_input input;
    if (!take_front(&input, sizeof input, &data, &size))
        return 0;
    use_level(input.level);
    const bp_codec *codec = bp_find_codec(CODEC);

    size_t dictionary_length = codec->takes_dictionary ? BP_MIN(input.dictionary * 16u, size) : 0;
    uint8_t *dictionary = dictionary_length ? exact_copy(data, dictionary_length) : NULL;
    size -= dictionary_length;
    uint8_t *src = exact_copy(data + dictionary_length, size);
    bp_stream stream = {.src = src,
                        .src_length = size,
                        .dictionary = dictionary,
                        .dictionary_length = dictionary_length};

    bool repair = input.exact % 2 == 0;
    reference_result reference = decode_by_reference(CODEC, &stream, repair ? src : NULL);
    if (reference.valid && repair && reference.consumed < size)
        stream.src = src = realloc(src, stream.src_length = reference.consumed);

    /* Beyond MAX_CONTENT the reference has no opinion. */
    int64_t length = reference.valid || !input.length ? reference.length : input.length * 4u;
    stream.dst_length = (size_t)BP_MIN(BP_MAX(length + input.length_error, 0), MAX_CONTENT);
    stream.dst = exact_copy(NULL, stream.dst_length);
    bool valid = reference.valid && reference.consumed == stream.src_length &&
                 reference.length == stream.dst_length;

    if (input.exact % 8 >= 6 && stream.dst_length)
        stream.wanted = 1 + input.length * 7u % stream.dst_length;

    workspace.reason = NULL;
    int status = codec->decode(codec, &workspace, &stream);
    if (CODEC == BP_ZSTD && status == BP_CORRUPT && libzstd_overlooks(workspace.reason))
        valid = false;
    if (valid) {
        CHECK(status == BP_OK, "a valid stream is refused: %s", workspace.reason);
        size_t promised = stream.wanted ? stream.wanted : stream.dst_length;
        CHECK(memcmp(stream.dst, reference.content, promised) == 0, "other bytes");
    } else if (!stream.wanted || status != BP_OK) {
        CHECK(status == BP_CORRUPT && workspace.reason, "an invalid stream gave status %d", status);
    }
    free(dictionary);
    free(src);
    free(stream.dst);
    return 0;
}
