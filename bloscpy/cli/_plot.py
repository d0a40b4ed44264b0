"""The picture for `bench --plot`."""

import os
import warnings
from typing import IO, TYPE_CHECKING

from bloscpy.cli import _text

try:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
except ImportError:
    raise ImportError("--plot needs matplotlib: pip install 'bloscpy[plot]'") from None

if TYPE_CHECKING:
    from bloscpy.cli._bench import Trial

_MARKERS = {"auto": "D", "none": "o", "shuffle": "s", "bitshuffle": "^", "shuffle,bytedelta": "P"}
_COLOURS = [
    "#000000",
    "#E69F00",
    "#56B4E9",
    "#009E73",
    "#0072B2",
    "#D55E00",
    "#CC79A7",
    "#7B3294",
    "#999999",
]


def format_of(path: str) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot takes a name that ends in .png, .svg or .pdf, not {path!r}")
    return suffix[1:]


def draw(
    file: IO[bytes],
    image_format: str,
    title: str,
    trials: "list[Trial]",
    choices: "dict[str, Trial]",
) -> None:
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    figure.suptitle(f"{_text.escape(title)}: up and to the right is better", parse_math=False)
    codecs = sorted({trial.codec for trial in trials}, key=lambda name: (name != "auto", name))
    colours = {codec: _COLOURS[min(n, len(_COLOURS) - 1)] for n, codec in enumerate(codecs)}
    panels = figure.subplots(1, 2, sharey=True)
    for axes, work in zip(panels, ("compress", "decompress"), strict=True):
        points = {t: (getattr(t, f"{work}_speed") / 1e6, t.ratio) for t in trials}
        for codec, filters in dict.fromkeys((t.codec, t.filters) for t in trials):
            series = [t for t in trials if (t.codec, t.filters) == (codec, filters)]
            series.sort(key=lambda trial: trial.clevel)
            axes.plot(
                *zip(*(points[trial] for trial in series), strict=True),
                color=colours[codec],
                marker=_MARKERS[_text.filters(filters)],
                linewidth=1,
            )
        for turn, trial in enumerate(dict.fromkeys(choices.values())):
            axes.plot(*points[trial], "o", markersize=15, fillstyle="none", color="#444444")
            label = ", ".join(name for name, choice in choices.items() if choice is trial)
            offset = 0, -19 if turn % 2 else 11  # Neighbours keep out of each other's way.
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            axes.annotate(
                label, points[trial], offset, textcoords="offset points", ha="center", bbox=box
            )
        axes.set(xscale="log", xlabel=f"{work} speed, MB/s")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.margins(0.1)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("compression ratio")
    used = {_text.filters(trial.filters) for trial in trials}
    by_codec = [Line2D([], [], color=colours[codec], linewidth=4, label=codec) for codec in codecs]
    by_filter = [
        Line2D([], [], color="#666666", marker=marker, linestyle="", label=name)
        for name, marker in _MARKERS.items()
        if name in used
    ]
    figure.legend(handles=by_codec, title="codec; lines join levels", loc="outside right upper")
    figure.legend(handles=by_filter, title="filters", loc="outside right lower")
    with warnings.catch_warnings(action="ignore"):  # The font may lack letters of the title.
        figure.savefig(file, format=image_format, dpi=110)
