/* Fits the weights of a predictor. Taps are taken one at a time, always the one that removes most
 * of what is still unexplained, so that the decoder pays only for those that matter. */
#pragma once

#include "native/kernels/numeric_kernels.h"

enum { BP_MOST_CANDIDATES = 32, BP_FIT_ROWS = BP_MOST_CANDIDATES + 2 };

/* The sums of products between samples of the candidates, of a constant, and of the target, which
 * follow the candidates in that order. */
typedef struct {
    size_t count; /* of candidates */
    double sums[BP_FIT_ROWS][BP_FIT_ROWS];
} bp_products;

/* Chooses among the candidates from `first` on, while each removes `least_share` of the variance.
 * Those not chosen get a weight of 0. Returns how many it chose. */
size_t bp_fit_weights(double *weights, const bp_products *products, size_t first, size_t most,
                      double least_share);
