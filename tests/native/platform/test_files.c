/* Reading and writing at positions, which each system does in its own way. */
#define _FILE_OFFSET_BITS 64

#include <errno.h>
#include <fcntl.h>

#if defined(_WIN32)
#include <io.h>
#else
#include <unistd.h>
#endif

#include "bloscpy.h"
#include "tests/support/check.h"

static const char name[] = "test_files.tmp";

static int engine_file(int descriptor) {
#if defined(_WIN32)
    return (int)_get_osfhandle(descriptor);
#else
    return descriptor;
#endif
}

int main(void) {
    /* Text mode would change the line ends and stop at the Ctrl-Z. */
    static const char near[] = "a\nb\r\n\x1A.", far[] = "far away";
    const int64_t beyond_32_bits = ((int64_t)1 << 32) + 2;
    char back[32];
    int writer = open(name, O_RDWR | O_CREAT | O_TRUNC, 0600), file = engine_file(writer);
    CHECK(writer >= 0, "cannot create %s", name);
    CHECK(bp_write_at(file, near, sizeof near, 0) == sizeof near, "writing at the start");
    CHECK(bp_write_at(file, far, sizeof far, beyond_32_bits) == sizeof far, "writing past 4 GiB");
    CHECK(bp_write_at(file, far, 1, -1) == -EINVAL, "writing before the start");

    int reader = open(name, O_RDONLY);
    file = engine_file(reader);
    CHECK(bp_read_at(file, back, sizeof back, beyond_32_bits) == sizeof far && !strcmp(back, far),
          "a read that the end cuts short");
    CHECK(bp_read_at(file, back, sizeof near, 0) == sizeof near && !strcmp(back, near),
          "the start");
    CHECK(bp_read_at(file, back, 1, beyond_32_bits + (int64_t)sizeof far) == 0, "at the end");
    CHECK(bp_read_at(file, back, 1, 2 * beyond_32_bits) == 0, "past the end");
    CHECK(bp_write_at(file, far, 1, 0) < 0, "writing to a file that is open for reading");
    close(reader);
    close(writer);
    CHECK(bp_read_at(file, back, 1, 0) == -EBADF, "reading a closed file");
    CHECK(remove(name) == 0, "cannot remove %s", name);
}
