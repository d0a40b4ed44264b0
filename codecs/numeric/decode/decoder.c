#include "codecs/numeric/decode/decoder.h"

const uint8_t *bp_read_bytes(bp_decoder *decoder, size_t length) {
    const uint8_t *bytes = decoder->next;
    if (decoder->fault || length > (size_t)(decoder->end - bytes)) {
        bp_reject(decoder, BP_STREAM_IS_CUT);
        return NULL;
    }
    decoder->next += length;
    return bytes;
}

uint64_t bp_read_value(bp_decoder *decoder, size_t width) {
    const uint8_t *bytes = bp_read_bytes(decoder, width);
    return bytes ? bp_load_value(bytes, 0, width) : 0;
}

uint64_t bp_read_varint(bp_decoder *decoder) {
    uint64_t value = 0;
    for (unsigned shift = 0; decoder->next < decoder->end; shift += 7) {
        uint8_t byte = *decoder->next++;
        if (shift == 63 && byte > 1)
            return bp_reject(decoder, "a number has more than 64 bits");
        value |= (uint64_t)(byte & 127) << shift;
        if (byte < 128)
            return value;
    }
    return bp_reject(decoder, BP_STREAM_IS_CUT);
}

int64_t bp_read_signed(bp_decoder *decoder) {
    uint64_t zigzag = bp_read_varint(decoder);
    return (int64_t)(zigzag >> 1 ^ -(zigzag & 1));
}

size_t bp_read_size(bp_decoder *decoder, size_t least, size_t most, const char *fault) {
    uint64_t size = bp_read_varint(decoder);
    if (size >= least && size <= most)
        return (size_t)size;
    bp_reject(decoder, fault);
    return least;
}

unsigned bp_read_flags(bp_decoder *decoder, unsigned known) {
    unsigned flags = (unsigned)bp_read_value(decoder, 1);
    return flags & ~known ? bp_reject(decoder, "a flag is unknown") : flags;
}

bool bp_descend(bp_decoder *decoder, size_t count) {
    if (decoder->nesting == BP_MOST_NESTING || count > decoder->allowance)
        return bp_reject(decoder, "columns are nested too deeply");
    decoder->nesting++;
    decoder->allowance -= count;
    return !decoder->fault;
}
