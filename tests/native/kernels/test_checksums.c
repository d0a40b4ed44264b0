#include "tests/support/check.h"

static uint32_t crc32c_by_definition(uint32_t previous, const uint8_t *data, size_t length) {
    uint32_t crc = ~previous;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82F63B78u : 0);
    }
    return ~crc;
}

static uint32_t adler32_by_definition(uint32_t previous, const uint8_t *data, size_t length) {
    uint32_t low = previous & 0xFFFF, high = previous >> 16;
    for (size_t i = 0; i < length; i++) {
        low = (low + data[i]) % 65521;
        high = (high + low) % 65521;
    }
    return high << 16 | low;
}

/* Every short length, then lengths that cross each kernel's strides, continued from a prefix. */
static void agrees_with(bp_checksum *definition, bp_checksum *kernel, uint32_t initial) {
    uint64_t seed = 1;
    for (size_t length = 0; length < 40000; length += length < 400 ? 1 : 509) {
        uint8_t *data = exact_buffer(length);
        fill_random(data, length, &seed);
        if (length % 3 == 0)
            memset(data, 255, length);
        uint32_t expected = definition(initial, data, length);
        size_t cut = next_random(&seed) % (length + 1);
        CHECK(kernel(initial, data, length) == expected, "length %zu", length);
        CHECK(kernel(kernel(initial, data, cut), data + cut, length - cut) == expected,
              "length %zu cut at %zu", length, cut);
        free(data);
    }
}

static void checksums_are_right(void) {
    const uint8_t digits[] = "123456789";
    CHECK(bp_cpu.checksum.crc32c(0, digits, 9) == 0xE3069283, "the published check value");
    agrees_with(crc32c_by_definition, bp_cpu.checksum.crc32c, 0);
    CHECK(bp_cpu.checksum.adler32(1, digits, 9) == 0x091E01DE, "the published check value");
    agrees_with(adler32_by_definition, bp_cpu.checksum.adler32, 1);
}

int main(void) {
    at_every_level(checksums_are_right);
#if BP_X86
    /* No level selects this kernel on a CPU that has a better one. */
    if (bp_detect_features() >> BP_SSE42 & 1)
        agrees_with(crc32c_by_definition, bp_crc32c_sse42, 0);
#endif
}
