/* Finds the stretches of a column that need no residuals: fill values, and copies. */
#pragma once

#include "codecs/numeric/encode/encoder.h"

typedef struct {
    bool has_fill;
    uint64_t fill;
    uint32_t *kept, *skipped, *distances; /* for each run */
    size_t count, skipped_total;
    size_t filled;   /* the values that equal the fill, if that is known */
    size_t shortest; /* of the latest search for copies */
} bp_gaps;

/* A frequent value that is unlike the others, such as NaN or 1e20 for "no data". */
bool bp_find_fill(const bp_encoder *encoder, const bp_column *column, uint64_t *fill);

/* The 256ths of the column where values keep equalling the one before or the one above. */
unsigned bp_share_of_runs(const bp_column *column);

/* The 256ths of the values that seem to start a repeat of `length` values. */
unsigned bp_share_of_repeats(bp_encoder *encoder, const bp_column *column, const bp_gaps *gaps,
                             size_t length);

/* The 256ths of 8-byte values that seem to agree with another in the masked bits, but not in all.
 */
unsigned bp_share_of_near_copies(bp_encoder *encoder, const bp_column *column, uint64_t mask);

/* Roughly what a value costs that differs from the one before, going by its bits alone. */
unsigned bp_bits_per_change(const bp_column *column, const bp_gaps *gaps);

/* Whether a table or a lattice is likely to make that much less. The values are 4 or 8 bytes wide.
 */
bool bp_maps_to_few_bits(bp_encoder *encoder, const bp_column *column, const bp_gaps *gaps);

/* Lists the gaps in scratch memory: the fill value if there is one, and copies of at least
 * `shortest` values unless that is 0. False if there are none. */
bool bp_find_gaps(bp_encoder *encoder, bp_gaps *gaps, const bp_column *column, size_t shortest);
