/* Columns that are the sum of a part that recurs and a small rest. */
#pragma once

#include "codecs/numeric/encode/encoder.h"

/* The bits in which 8-byte floats must agree to be near copies: all but the sign and the last few.
 * The halves of a symmetric simulation agree so far, since only rounding sets them apart. */
#define BP_NEAR_COPY_BITS 0x7FFFFFFFFFFFF000u

/* As the magnitudes of the first of their near copies, the differences from those, and the signs.
 */
void bp_write_near_copies(bp_encoder *encoder, const bp_column *column);

enum { BP_MOST_CLUSTERS = 64 };

typedef struct {
    uint64_t centres[BP_MOST_CLUSTERS], starts[BP_MOST_CLUSTERS]; /* as ascending keys */
    size_t count;
} bp_clusters;

/* Whether integers fall into clusters so tight that they should take less than `length` bytes. */
bool bp_find_clusters(bp_encoder *encoder, bp_clusters *clusters, const bp_column *column,
                      size_t length);

/* As the centres of their clusters, and the differences from those. */
void bp_write_clusters(bp_encoder *encoder, const bp_column *column, const bp_clusters *clusters);
