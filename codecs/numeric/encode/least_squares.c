#include "codecs/numeric/encode/least_squares.h"

/* One step of Gauss-Jordan elimination over rows and columns `first` to `end`. */
static void eliminate(double sums[][BP_FIT_ROWS], size_t first, size_t end, size_t pivot) {
    double inverse = 1 / sums[pivot][pivot];
    for (size_t column = first; column < end; column++)
        sums[pivot][column] *= inverse;
    for (size_t row = first; row < end; row++) {
        double factor = sums[row][pivot];
        for (size_t column = first; row != pivot && column < end; column++)
            sums[row][column] -= factor * sums[pivot][column];
    }
}

size_t bp_fit_weights(double *weights, const bp_products *products, size_t first, size_t most,
                      double least_share) {
    /* Below this share of its own variance, what is left of a candidate is rounding error. */
    const double negligible = 1e-12;
    size_t constant = products->count, target = constant + 1, chosen = 0;
    double sums[BP_FIT_ROWS][BP_FIT_ROWS];
    memcpy(sums, products->sums, (target + 1) * sizeof sums[0]);
    bool is_chosen[BP_MOST_CANDIDATES] = {0};
    if (sums[constant][constant] > 0)
        eliminate(sums, first, target + 1, constant);
    for (; chosen < most && sums[target][target] > 0; chosen++) {
        size_t best = constant;
        double best_gain = least_share * sums[target][target];
        for (size_t c = first; c < constant; c++) {
            if (is_chosen[c] || !(sums[c][c] > negligible * products->sums[c][c]))
                continue;
            double gain = sums[c][target] * sums[c][target] / sums[c][c];
            if (gain > best_gain) {
                best = c;
                best_gain = gain;
            }
        }
        if (best == constant)
            break;
        is_chosen[best] = true;
        eliminate(sums, first, target + 1, best);
    }
    for (size_t c = 0; c < constant; c++)
        weights[c] = is_chosen[c] ? sums[c][target] : 0;
    return chosen;
}
