"""Ratio against speed for us, the rivals and memcpy. Writes docs/speed.png."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.bench_auto import Array, automatic, blosc2_default, pcodec_default
from benchmarks.harness import best_times, corpus, geomean, print_table
from benchmarks.rivals import Contender, measure, rivals

PICTURE = Path(__file__).parent.parent / "docs" / "speed.png"


def stock(library: int, codec: str, array: Array) -> Contender:
    return rivals(array, codec, 5, "shuffle", 1)[library]


# By series, then by the label of each point.
SERIES: dict[str, dict[str, Callable[[Array], Contender]]] = {
    "bloscpy, by clevel": {
        str(level): partial(automatic, clevel=level) for level in (1, 2, 5, 7, 9)
    },
    "python-blosc2": {
        "default": blosc2_default,
        **{codec: partial(stock, 0, codec) for codec in ("lz4", "zlib", "zstd")},
    },
    "numcodecs": {codec: partial(stock, -1, codec) for codec in ("lz4", "zlib")},
    "pcodec": {"": pcodec_default},
}
Points = dict[tuple[str, str], list[float]]


def measure_points() -> Points:
    """Ratio, compress GB/s and decompress GB/s."""
    keys = [(series, label) for series, points in SERIES.items() for label in points]
    samples = []
    for array in corpus().values():
        results = measure(array, [SERIES[series][label](array) for series, label in keys], rounds=5)
        (copying,) = best_times(partial(np.copyto, np.empty_like(array), array))
        costs = [(r.size, r.compress_seconds * 1e9, r.decompress_seconds * 1e9) for r in results]
        samples.append(array.nbytes / np.array([*costs, (array.nbytes, *[copying * 1e9] * 2)]))
    means = np.apply_along_axis(geomean, 0, np.array(samples))
    return dict(zip([*keys, ("memcpy", "")], means.tolist(), strict=True))


def draw(points: Points) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for column, (panel, title) in enumerate(
        zip(panels, ("compress", "decompress"), strict=True), 1
    ):
        for series, style in zip([*SERIES, "memcpy"], ("o-", "s", "^", "D", "k*"), strict=True):
            own = {label: point for (name, label), point in points.items() if name == series}
            speeds, ratios = ([point[i] for point in own.values()] for i in (column, 0))
            (line,) = panel.semilogx(speeds, ratios, style, label=series)
            for label, *place in zip(own, speeds, ratios, strict=True):
                offset = (3, 5) if "-" in style else (-9, -13) if style != "s" else (9, -3)
                panel.annotate(
                    label, place, offset, textcoords="offset points", color=line.get_color()
                )
        panel.set_xlabel(f"{title}, GB/s, one thread")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.margins(0.08)
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("compression ratio")
    panels[0].legend(loc="lower left")
    figure.savefig(PICTURE, dpi=100)


def main() -> None:
    points = measure_points()
    header = ["library", "setting", "ratio", "compress GB/s", "decompress GB/s"]
    print_table("Geometric means", header, [[*key, *point] for key, point in points.items()])
    draw(points)


if __name__ == "__main__":
    main()
