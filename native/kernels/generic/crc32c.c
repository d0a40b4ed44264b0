/* CRC32C by slicing: eight independent table lookups take in eight bytes at a time. */
#include "native/kernels/checksum_kernels.h"

/* A CRC is linear, so the entries for the eight single bits define a whole table. */
#define SPAN2(sum, a) sum, (sum) ^ a
#define SPAN4(sum, b, a) SPAN2(sum, a), SPAN2((sum) ^ b, a)
#define SPAN16(sum, d, c, ...)                                                                     \
    SPAN4(sum, __VA_ARGS__), SPAN4((sum) ^ c, __VA_ARGS__), SPAN4((sum) ^ d, __VA_ARGS__),         \
        SPAN4((sum) ^ d ^ c, __VA_ARGS__)
#define SPAN64(sum, f, e, ...)                                                                     \
    SPAN16(sum, __VA_ARGS__), SPAN16((sum) ^ e, __VA_ARGS__), SPAN16((sum) ^ f, __VA_ARGS__),      \
        SPAN16((sum) ^ f ^ e, __VA_ARGS__)
#define TABLE(a, b, c, d, e, f, g, h)                                                              \
    {SPAN64(0, f, e, d, c, b, a), SPAN64(g, f, e, d, c, b, a), SPAN64(h, f, e, d, c, b, a),        \
     SPAN64(h ^ g, f, e, d, c, b, a)}

/* tables[n][byte] is the CRC of that byte followed by n zero bytes. */
static const uint32_t tables[8][256] = {
    TABLE(0xF26B8303, 0xE13B70F7, 0xC79A971F, 0x8AD958CF, 0x105EC76F, 0x20BD8EDE, 0x417B1DBC,
          0x82F63B78),
    TABLE(0x13A29877, 0x274530EE, 0x4E8A61DC, 0x9D14C3B8, 0x3FC5F181, 0x7F8BE302, 0xFF17C604,
          0xFBC3FAF9),
    TABLE(0xA541927E, 0x4F6F520D, 0x9EDEA41A, 0x38513EC5, 0x70A27D8A, 0xE144FB14, 0xC76580D9,
          0x8B277743),
    TABLE(0xDD45AAB8, 0xBF672381, 0x7B2231F3, 0xF64463E6, 0xE964B13D, 0xD725148B, 0xABA65FE7,
          0x52A0C93F),
    TABLE(0x38116FAC, 0x7022DF58, 0xE045BEB0, 0xC5670B91, 0x8F2261D3, 0x1BA8B557, 0x37516AAE,
          0x6EA2D55C),
    TABLE(0xEF306B19, 0xDB8CA0C3, 0xB2F53777, 0x6006181F, 0xC00C303E, 0x85F4168D, 0x0E045BEB,
          0x1C08B7D6),
    TABLE(0x68032CC8, 0xD0065990, 0xA5E0C5D1, 0x4E2DFD53, 0x9C5BFAA6, 0x3D5B83BD, 0x7AB7077A,
          0xF56E0EF4),
    TABLE(0x493C7D27, 0x9278FA4E, 0x211D826D, 0x423B04DA, 0x847609B4, 0x0D006599, 0x1A00CB32,
          0x34019664),
};

uint32_t bp_crc32c_generic(uint32_t previous, const uint8_t *data, size_t length) {
    uint32_t crc = ~previous;
    for (; length >= 8; data += 8, length -= 8) {
        uint64_t word = bp_load64(data) ^ crc;
        crc = 0;
        for (unsigned byte = 0; byte < 8; byte++)
            crc ^= tables[7 - byte][word >> 8 * byte & 255];
    }
    for (size_t i = 0; i < length; i++)
        crc = crc >> 8 ^ tables[0][(crc ^ data[i]) & 255];
    return ~crc;
}
