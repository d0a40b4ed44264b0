/* A stream is the content's length, seven bits to a byte, and then elements. Each begins with a tag
 * byte, whose low two bits give its kind:
 *
 *   0  literals; the other six bits hold their count less 1, or from 60 on the width of that count
 *   1  a match of 4 to 11 bytes; three bits of length, and three of an 11-bit distance
 *   2  a match of 1 to 64 bytes, and a 16-bit distance
 *   3  the same with a 32-bit distance
 */
#include "codecs/snappy/snappy.h"

#include "codecs/common/matching/cursor.h"

enum { LITERALS, NEAR_MATCH, MATCH, FAR_MATCH };
enum { FIRST_WIDE_COUNT = 60, MAX_LENGTH_BYTES = 5, SHORT_LITERALS = 16 };

/* False if the input ends first. */
BP_INLINE bool take_number(bp_cursor *cursor, size_t width, uint32_t *number) {
    size_t left = (size_t)(cursor->in_end - cursor->in);
    if (BP_LIKELY(left >= 4)) {
        *number = bp_load32(cursor->in) & (UINT32_MAX >> (32 - 8 * width));
    } else if (left >= width) {
        *number = 0;
        for (size_t i = 0; i < width; i++)
            *number |= (uint32_t)cursor->in[i] << 8 * i;
    } else {
        return false;
    }
    cursor->in += width;
    return true;
}

static const char *check_content_length(bp_cursor *cursor, size_t expected) {
    uint64_t length = 0;
    for (unsigned i = 0; i < MAX_LENGTH_BYTES; i++) {
        if (cursor->in == cursor->in_end)
            return BP_STREAM_IS_CUT;
        uint8_t byte = *cursor->in++;
        length |= (uint64_t)(byte & 0x7F) << 7 * i;
        if (byte < 0x80)
            return length > expected   ? BP_STREAM_TOO_LONG
                   : length < expected ? BP_STREAM_TOO_SHORT
                                       : NULL;
    }
    return "the stream's length is invalid";
}

BP_INLINE const char *take_literals(bp_cursor *cursor, uint32_t last) {
    if (last < SHORT_LITERALS && cursor->in_end - cursor->in >= SHORT_LITERALS &&
        cursor->out_end - cursor->out >= SHORT_LITERALS) {
        bp_copy16(cursor->out, cursor->in);
        cursor->in += last + 1;
        cursor->out += last + 1;
        return NULL;
    }
    if (last >= FIRST_WIDE_COUNT && !take_number(cursor, last - FIRST_WIDE_COUNT + 1, &last))
        return BP_STREAM_IS_CUT;
    return last == UINT32_MAX ? BP_STREAM_TOO_LONG : bp_take_literals(cursor, (size_t)last + 1);
}

BP_INLINE const char *take_element(bp_cursor *cursor) {
    static const uint8_t distance_width[] = {[NEAR_MATCH] = 1, [MATCH] = 2, [FAR_MATCH] = 4};
    uint32_t kind = *cursor->in & 3, rest = *cursor->in >> 2, distance;
    cursor->in++;
    if (kind == LITERALS)
        return take_literals(cursor, rest);
    if (!take_number(cursor, distance_width[kind], &distance))
        return BP_STREAM_IS_CUT;
    if (kind == NEAR_MATCH)
        return bp_take_match(cursor, distance | rest >> 3 << 8, 4 + (rest & 7));
    return bp_take_match(cursor, distance, rest + 1);
}

static int decode(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream) {
    (void)codec;
    bp_cursor cursor = bp_cursor_at_start(stream);
    const char *fault = check_content_length(&cursor, stream->dst_length);
    while (!fault && cursor.in < cursor.in_end)
        fault = take_element(&cursor);
    if (!fault && cursor.out < cursor.out_end)
        fault = BP_STREAM_IS_CUT;
    return fault ? bp_corrupt(workspace, fault) : BP_OK;
}

static int64_t refuse_to_encode(const bp_codec *codec, bp_workspace *workspace,
                                const bp_stream *stream, const bp_encode_options *options) {
    (void)codec, (void)stream, (void)options;
    workspace->reason = "it can only be read";
    return BP_UNSUPPORTED;
}

const bp_codec bp_snappy_codec = {.name = "snappy", .encode = refuse_to_encode, .decode = decode};
