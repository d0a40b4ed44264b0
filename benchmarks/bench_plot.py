"""Ratio against speed for both tiers and the rivals, on numeric arrays. Writes docs/speed.png."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.harness import Array, best_times, geomean, numeric_arrays, print_table
from benchmarks.number_rivals import numeric, openzl_generic
from benchmarks.rivals import Contender, automatic, blosc2_default, measure, pcodec_default, rivals

PICTURE = Path(__file__).parent.parent / "docs" / "speed.png"
LEVELS = (1, 5, 9)


class Series(NamedTuple):
    style: str
    colour: str
    label_offset: tuple[int, int]
    """In points, from each marker."""
    contenders: dict[str, Callable[[Array], Contender]]
    """By the label of each point."""


def stock(library: int, codec: str, array: Array) -> Contender:
    return rivals(array, codec, 5, "shuffle", 1)[library]


def by_level(tier: Callable[..., Contender]) -> dict[str, Callable[[Array], Contender]]:
    return {str(level): partial(tier, clevel=level) for level in LEVELS}


SERIES = {
    'bloscpy "numeric", by clevel': Series("o-", "#D55E00", (4, 5), by_level(numeric)),
    'bloscpy "auto", by clevel': Series("o-", "#0072B2", (4, 5), by_level(automatic)),
    "python-blosc2": Series(
        "s", "#555555", (-14, -14), {"default": blosc2_default, "lz4": partial(stock, 0, "lz4")}
    ),
    "numcodecs Blosc": Series("^", "#999999", (-4, 8), {"lz4": partial(stock, -1, "lz4")}),
    "pcodec": Series("D", "#009E73", (-16, -16), {"pcodec": pcodec_default}),
    "OpenZL": Series("P", "#CC79A7", (-16, -15), {"OpenZL": openzl_generic}),
}
MEMCPY = ("memcpy", "")
Points = dict[tuple[str, str], list[float]]


def measure_points() -> Points:
    """Ratio, compress GB/s and decompress GB/s."""
    keys = [(name, label) for name, series in SERIES.items() for label in series.contenders]
    samples = []
    for array in numeric_arrays().values():
        contenders = [SERIES[name].contenders[label](array) for name, label in keys]
        results = measure(array, contenders, rounds=3)
        (copying,) = best_times(partial(np.copyto, np.empty_like(array), array))
        costs = [(r.size, r.compress_seconds * 1e9, r.decompress_seconds * 1e9) for r in results]
        samples.append(array.nbytes / np.array([*costs, (array.nbytes, *[copying * 1e9] * 2)]))
    means = np.apply_along_axis(geomean, 0, np.array(samples))
    return dict(zip([*keys, MEMCPY], means.tolist(), strict=True))


def draw(points: Points) -> None:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for column, (panel, work) in enumerate(zip(panels, ("compress", "decompress"), strict=True), 1):
        for name, series in SERIES.items():
            places = [
                (points[name, label][column], points[name, label][0]) for label in series.contenders
            ]
            panel.semilogx(
                *zip(*places, strict=True), series.style, color=series.colour, label=name
            )
            for label, place in zip(series.contenders, places, strict=True):
                panel.annotate(
                    label,
                    place,
                    series.label_offset,
                    textcoords="offset points",
                    color=series.colour,
                )
        panel.axvline(points[MEMCPY][column], color="black", linestyle=":", label="memcpy")
        panel.set_xlabel(f"{work}, GB/s, one thread")
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.margins(0.08)
        panel.grid(alpha=0.3)
    panels[0].set_ylabel(f"ratio, geometric mean of {len(numeric_arrays())} arrays")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(PICTURE, dpi=100)


def main() -> None:
    points = measure_points()
    header = ["library", "setting", "ratio", "compress GB/s", "decompress GB/s"]
    print_table("Geometric means", header, [[*key, *point] for key, point in points.items()])
    draw(points)


if __name__ == "__main__":
    main()
