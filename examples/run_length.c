/* A codec for bloscpy.codecs.register: each run of equal bytes becomes a count and a value. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

int64_t run_length_encode(const uint8_t *src, size_t src_length, uint8_t *dst, size_t dst_capacity,
                          int clevel) {
    (void)clevel;
    size_t written = 0;
    for (size_t at = 0, count; at < src_length; at += count) {
        for (count = 1; count < 255 && at + count < src_length && src[at + count] == src[at];)
            count++;
        if (dst_capacity - written < 2)
            return 0; /* bloscpy stores this stream raw */
        dst[written++] = (uint8_t)count;
        dst[written++] = src[at];
    }
    return (int64_t)written;
}

int64_t run_length_decode(const uint8_t *src, size_t src_length, uint8_t *dst, size_t dst_length) {
    size_t written = 0;
    if (src_length % 2)
        return -1;
    for (size_t at = 0; at < src_length; at += 2) {
        if (src[at] > dst_length - written)
            return -1;
        memset(dst + written, src[at + 1], src[at]);
        written += src[at];
    }
    return (int64_t)written;
}
