/* All the numeric kernels, as the table NUMERIC_KERNELS, for vectors of LANES integers. */
#pragma once

#include "native/kernels/numeric/ans.h"
#include "native/kernels/numeric/columns.h"
#include "native/kernels/numeric/maps.h"
#include "native/kernels/numeric/prediction.h"
#include "native/kernels/numeric/residuals.h"

const bp_numeric_kernels NUMERIC_KERNELS = {
    .measure_widths = measure_widths,
    .pack = pack,
    .unpack = unpack,
    .measure_costs = measure_costs,
    .split_groups = split_groups,
    .join_groups = join_groups,
    .encode_groups = encode_groups,
    .differences = differences,
    .running_sums = running_sums,
    .subtract_prediction = subtract_prediction,
    .add_prediction = add_prediction,
    .predict_windows = predict_windows,
    .median = median,
    .emphasise = emphasise,
    .dot_product = dot_product,
    .find_range = find_range,
    .mark_equal = mark_equal,
    .fold = fold,
    .to_multiples = to_multiples,
    .to_halves = to_halves,
    .to_scaled = to_scaled,
    .to_fixed = to_fixed,
    .write_tails = write_tails,
    .from_multiples = from_multiples,
    .unfold = unfold,
    .from_scaled = from_scaled,
    .from_fixed = from_fixed,
    .from_table = from_table,
    .gather = gather,
    .scatter = scatter,
};
