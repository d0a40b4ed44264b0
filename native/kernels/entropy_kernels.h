/* Kernels that count bytes, for probes and Huffman coding. */
#pragma once

#include "native/platform/portable.h"

/* Overwrites `counts`. */
typedef void bp_count_bytes(uint32_t counts[256], const uint8_t *data, size_t length);

typedef struct {
    bp_count_bytes *count_bytes;
} bp_entropy_kernels;

struct bp_kernels;
void bp_install_entropy_kernels(struct bp_kernels *table);

bp_count_bytes bp_count_bytes_generic;
