/* Streams of random elements decode to what they were built from, and no damage to them takes the
 * decoder outside buffers of exact size. */
#include "codecs/snappy/snappy.h"
#include "tests/support/check.h"

enum { MAX_CONTENT = 3000, STREAMS = 300, DAMAGES = 60 };

static uint32_t below(uint32_t limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % limit;
}

static uint8_t *put_number(uint8_t *out, size_t value, size_t width) {
    for (size_t i = 0; i < width; i++)
        *out++ = (uint8_t)(value >> 8 * i);
    return out;
}

static size_t build(uint8_t *stream, uint8_t *content, size_t length) {
    uint8_t *out = put_number(stream, (length & 0x7F) | 0x80 | length >> 7 << 8, 2);
    for (size_t at = 0, count; at < length; at += count) {
        size_t kind = at ? below(4) : 0, longest = kind ? 64 : below(2) ? 20 : 256;
        count = 1 + below((uint32_t)BP_MIN(length - at, longest));
        if (kind == 0) {
            size_t width = count > 60 || below(4) == 0 ? 1 + below(4) : 0;
            *out++ = (uint8_t)((width ? 59 + width : count - 1) << 2);
            out = put_number(out, count - 1, width);
            for (size_t i = 0; i < count; i++)
                *out++ = content[at + i] = (uint8_t)below(256);
            continue;
        }
        size_t reach = below(2) ? 20 : MAX_CONTENT;
        size_t distance = 1 + below((uint32_t)BP_MIN(at, reach));
        if (kind == 1 && (count < 4 || count > 11 || distance >= 2048))
            kind = 2;
        *out++ = (uint8_t)(kind | (kind == 1 ? count - 4 + (distance >> 8 << 3) : count - 1) << 2);
        out = put_number(out, distance, (size_t)1 << (kind - 1));
        for (size_t i = at; i < at + count; i++)
            content[i] = content[i - distance];
    }
    return (size_t)(out - stream);
}

static int decode(const uint8_t *bytes, size_t count, uint8_t *dst, size_t length) {
    static bp_workspace workspace;
    uint8_t *src = memcpy(malloc(BP_MAX(count, 1)), bytes, count);
    bp_stream stream = {.src = src, .src_length = count, .dst = dst, .dst_length = length};
    int status = bp_snappy_codec.decode(&bp_snappy_codec, &workspace, &stream);
    free(src);
    return status;
}

int main(void) {
    static uint8_t stream[6 * MAX_CONTENT + 2], content[MAX_CONTENT];
    bp_init(NULL);
    for (int turn = 0; turn < STREAMS; turn++) {
        if (!takes_case((size_t)turn))
            continue;
        size_t length = 1 + below(MAX_CONTENT), count = build(stream, content, length);
        uint8_t *dst = malloc(length);
        CHECK(decode(stream, count, dst, length) == BP_OK, "stream %d is refused", turn);
        CHECK(memcmp(dst, content, length) == 0, "stream %d gives other bytes", turn);
        for (int damage = 0; damage < DAMAGES; damage++) {
            size_t at = below((uint32_t)count);
            CHECK(decode(stream, at, dst, length) == BP_CORRUPT, "a cut at %zu passes", at);
            uint8_t kept = stream[at];
            stream[at] = (uint8_t)below(256);
            int status = decode(stream, count, dst, length);
            CHECK(status == BP_OK || status == BP_CORRUPT, "status %d", status);
            stream[at] = kept;
        }
        free(dst);
    }
    return 0;
}
