"""`codec="numeric"` on the numeric arrays, against python-blosc2, pcodec and OpenZL; one thread."""

import statistics
from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.harness import Array, is_held_out, mean_rows, numeric_arrays, print_table
from benchmarks.number_rivals import numeric, openzl_generic, pcodec_top
from benchmarks.rivals import (
    COMPARED,
    Result,
    automatic,
    blosc2_default,
    compared,
    measure,
    pcodec_default,
)

LEVELS = (1, 5, 9)
BLOSC2, PCODEC = "python-blosc2 default", "pcodec default"
PCODEC_TOP, OPENZL = "pcodec level 12", "OpenZL generic"
PAIRINGS = [(1, BLOSC2), (5, BLOSC2), (9, PCODEC), (9, PCODEC_TOP), (9, OPENZL)]

Results = dict[str, Result]


def measure_array(array: Array) -> Results:
    quick = [*(numeric(array, level) for level in LEVELS), blosc2_default(array)]
    results = measure(array, [*quick, pcodec_default(array)], rounds=5)
    results += measure(array, [pcodec_top(array), openzl_generic(array)], rounds=2)
    results += measure(array, [automatic(array, 5), automatic(array, 9)], rounds=1)
    return {result.name: result for result in results}


def summary(figures: Mapping[str, Sequence[float]], *labels: object) -> list[list[object]]:
    """The geometric means, and the medians of all the arrays."""
    medians = map(statistics.median, zip(*figures.values(), strict=True))
    return [*mean_rows(figures, *labels), [*labels, "all, median", *medians]]


def print_worst(results: dict[str, Results]) -> None:
    rows = []
    for rival in (PCODEC, PCODEC_TOP, OPENZL, "bloscpy auto 5", "bloscpy auto 9"):
        sizes = {name: r["bloscpy numeric 9"].size / r[rival].size for name, r in results.items()}
        worst = max(sizes, key=sizes.__getitem__)
        rows.append([rival, worst, sizes[worst], sum(size > 1 for size in sizes.values())])
    header = ["rival", "array", "our size as times the rival's", "arrays where ours is larger"]
    print_table("The worst array at level 9", header, rows)


def main() -> None:
    arrays = numeric_arrays()
    results = {name: measure_array(array) for name, array in arrays.items()}

    columns = [
        *(f"bloscpy numeric {level}" for level in LEVELS),
        BLOSC2,
        PCODEC,
        PCODEC_TOP,
        OPENZL,
    ]
    rows: list[list[object]] = [
        [
            f"{name}{' (held out)' * is_held_out(name)}",
            *np.divide(array.nbytes, [results[name][column].size for column in columns]).tolist(),
        ]
        for name, array in arrays.items()
    ]
    print_table("Ratios", ["array", *(name.removeprefix("bloscpy ") for name in columns)], rows)

    rows = []
    for level, rival in PAIRINGS:
        figures = {
            name: compared(array, results[name][f"bloscpy numeric {level}"], results[name][rival])
            for name, array in arrays.items()
        }
        rows += summary(figures, level, rival)
    print_table("Geometric means and medians", ["level", "rival", "arrays", *COMPARED], rows)
    print_worst(results)


if __name__ == "__main__":
    main()
