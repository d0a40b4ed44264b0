"""The measuring method that every benchmark shares; docs/benchmarks.md describes it."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Call = Callable[[], object]
THREADS = (1, 2)


@cache
def _corpus_paths() -> dict[str, Path]:
    root = Path(os.environ.get("BLOSCPY_TEST_DATA", ""))
    paths = [path for name in ("arrays", "more-arrays") for path in (root / name).glob("*.npz")]
    if not paths:
        sys.exit(
            "Set BLOSCPY_TEST_DATA to a folder with arrays/*.npz or more-arrays/*.npz, "
            "each with an array 'data'."
        )
    return dict(sorted((path.stem, path) for path in paths))


@cache
def corpus_array(name: str) -> Array:
    array: Array = np.load(_corpus_paths()[name])["data"]
    return array


def corpus_names() -> list[str]:
    return list(_corpus_paths())


def corpus() -> dict[str, Array]:
    """Every array, in the order of the names."""
    return {name: corpus_array(name) for name in corpus_names()}


def is_held_out(name: str) -> bool:
    """Every third array is kept out of all tuning, to show what data that is new would get."""
    return name in corpus_names()[2::3]


def held_out_arrays() -> dict[str, Array]:
    return {name: corpus_array(name) for name in filter(is_held_out, corpus_names())}


def numeric_arrays() -> dict[str, Array]:
    """The integers and floats, which is all that compressors of numbers are made for."""
    return {
        name: array
        for name, array in corpus().items()
        if array.dtype.kind in "iuf" and not name.startswith("text")
    }


def repeated(array: Array, nbytes: int) -> Array:
    """The array over and over along its first long axis. No block is long enough to see that."""
    array = array.squeeze()
    return np.resize(array, (nbytes // (array.nbytes // len(array)), *array.shape[1:]))


def best_times(*calls: Call, rounds: int = 9, batch: int = 1) -> list[float]:
    """The best seconds per call of each contender, taking turns so that noise hits all alike."""
    best = [math.inf] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            for _ in range(batch):
                call()
            best[index] = min(best[index], (time.perf_counter() - start) / batch)
    return best


def geomean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def column_means(rows: Iterable[Sequence[float]]) -> list[float]:
    return [geomean(column) for column in zip(*rows, strict=True)]


def mean_rows(figures: Mapping[str, Sequence[float]], *labels: object) -> list[list[object]]:
    """Rows of geometric means over corpus arrays: all of them, those tuned on, and the others.

    Each row has the `labels`, the name of its part of the corpus, and the means.
    """
    parts = {
        "all": list(figures),
        "tuned on": [name for name in figures if not is_held_out(name)],
        "held out": [name for name in figures if is_held_out(name)],
    }
    if not parts["tuned on"]:
        del parts["all"]
    return [
        [*labels, f"{part} ({len(names)})", *column_means(figures[name] for name in names)]
        for part, names in parts.items()
        if names
    ]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, with floats to three significant digits or more."""
    cells = [list(header)] + [[_format(value) for value in row] for row in rows]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)


def _format(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.3f}" if value < 1 else f"{value:.2f}" if value < 100 else f"{value:.0f}"
