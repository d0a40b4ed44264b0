"""The measuring method that every benchmark shares; docs/benchmarks.md describes it."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Call = Callable[[], object]


def corpus() -> dict[str, NDArray[Any]]:
    """The arrays in `$BLOSCPY_TEST_DATA/arrays`, by name."""
    folder = Path(os.environ.get("BLOSCPY_TEST_DATA", "")) / "arrays"
    arrays = {path.stem: np.load(path)["data"] for path in sorted(folder.glob("*.npz"))}
    if not arrays:
        sys.exit("Set BLOSCPY_TEST_DATA to a folder with arrays/*.npz, each with an array 'data'.")
    return arrays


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
