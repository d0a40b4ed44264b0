/* Checksum kernels. Each continues from the checksum of the bytes before. */
#pragma once

#include "native/platform/portable.h"

/* CRC32C starts from 0, and Adler-32 from 1. */
typedef uint32_t bp_checksum(uint32_t previous, const uint8_t *data, size_t length);

typedef struct {
    bp_checksum *crc32c;
    bp_checksum *adler32;
} bp_checksum_kernels;

struct bp_kernels;
void bp_install_checksum_kernels(struct bp_kernels *table);

bp_checksum bp_crc32c_generic, bp_crc32c_sse42, bp_crc32c_vpclmul, bp_crc32c_armcrc;
bp_checksum bp_adler32_generic, bp_adler32_ssse3, bp_adler32_avx2, bp_adler32_avx512,
    bp_adler32_neon;

/* The sums of a stretch this long fit 32 bits in every Adler-32 kernel. */
enum { BP_ADLER_MODULUS = 65521, BP_ADLER_STRETCH = 16384 };

typedef struct {
    uint32_t plain;    /* of all bytes */
    uint32_t earlier;  /* for each step, of the bytes in the steps before it */
    uint32_t weighted; /* of each byte times its distance from the end of its step */
} bp_adler_sums;
