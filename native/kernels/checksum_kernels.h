/* Checksum kernels. Each continues from the checksum of the bytes before. */
#pragma once

#include "native/kernels/portable.h"

/* CRC32C starts from 0. */
typedef uint32_t bp_checksum(uint32_t previous, const uint8_t *data, size_t length);

typedef struct {
    bp_checksum *crc32c;
} bp_checksum_kernels;

struct bp_kernels;
void bp_install_checksum_kernels(struct bp_kernels *table);

bp_checksum bp_crc32c_generic, bp_crc32c_sse42, bp_crc32c_vpclmul, bp_crc32c_armcrc;
