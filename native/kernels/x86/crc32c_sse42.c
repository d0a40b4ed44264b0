/* CRC32C in three interleaved lanes; see crc32c_template.h. */
#include "native/kernels/x86/crc32c_steps.h"

uint32_t bp_crc32c_sse42(uint32_t previous, const uint8_t *data, size_t length) {
    return crc32c_by_lanes(previous, data, length);
}
