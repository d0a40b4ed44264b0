"""`bench`: codecs and filters, tried on a sample of the user's data."""

import argparse
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

import bloscpy
from bloscpy import _grid
from bloscpy._grid import AnyArray
from bloscpy._registry import STOCK_NAMES, is_numeric
from bloscpy._settings import Filter
from bloscpy._storage.format import MAGIC
from bloscpy._storage.io import is_url
from bloscpy.array import Array
from bloscpy.cli import _files, _npy, _text
from bloscpy.errors import BloscError
from bloscpy.frame import Frame

_PIECE_NBYTES = 1 << 20
_SECONDS_PER_TIMING = 0.03
_AUTO_LEVELS = (1, 3, 5, 7, 9)
_OTHER_LEVELS = (1, 9)


class Trial(NamedTuple):
    codec: str
    clevel: int
    filters: tuple[Filter, ...] | None
    ratio: float
    compress_speed: float
    """In bytes per second."""
    decompress_speed: float

    def seconds_per_byte(self, bandwidth: float = math.inf) -> float:
        """To write the data once and read it once."""
        return 1 / self.compress_speed + 1 / self.decompress_speed + 2 / self.ratio / bandwidth


def bench(options: argparse.Namespace) -> None:
    with ExitStack() as stack:
        if options.plot:  # Whatever is wrong with it should be said before the wait.
            from bloscpy.cli import _plot

            image_format = _plot.format_of(options.plot)
            _files.refuse_same(options.input, options.plot)
            image = stack.enter_context(_files.writing(options, options.plot))
        pieces = _sample(options)
        if not sum(piece.nbytes for piece in pieces):
            raise ValueError(f"{options.input!r} holds no data to try")
        trials = sorted(_trials(options, pieces), key=lambda trial: -trial.ratio)
        # The others need a plug-in wherever the data is read.
        portable = [trial for trial in trials if trial.codec in {"auto", *STOCK_NAMES}]
        # Giving up on the data is fast too, so the fastest must save half of what the best does.
        useful = [trial for trial in portable if 2 / trial.ratio <= 1 + 1 / portable[0].ratio]
        choices = {
            "fastest": min(useful or portable, key=Trial.seconds_per_byte),
            "balanced": min(portable, key=lambda trial: trial.seconds_per_byte(options.bandwidth)),
            "smallest": max(portable, key=lambda t: (t.ratio, -t.seconds_per_byte())),
        }
        if numeric := [trial for trial in trials if is_numeric(trial.codec)]:
            choices["numeric"] = min(numeric, key=lambda t: t.seconds_per_byte(options.bandwidth))
        if options.plot:
            _plot.draw(image, image_format, os.path.basename(options.input), trials, choices)
    if options.json:
        chosen = {name: _keywords(options, trial) for name, trial in choices.items()}
        _text.show_json({"trials": [trial._asdict() for trial in trials], "suggested": chosen})
    else:
        _show(options, pieces, trials, choices)


def _sample(options: argparse.Namespace) -> list[AnyArray]:
    path = options.input
    if not is_url(path) and not os.path.isdir(path):
        with _files.reading(path) as source, _files.positioned(source) as file:
            nbytes, header = os.fstat(file.fileno()).st_size, _npy.read_header(file)
            file.seek(0)
            if header and len(header.stored) + header.nbytes == nbytes:
                shape = header.shape[::-1] if header.is_fortran else header.shape
                items = _npy.Items(file, header._replace(shape=shape, is_fortran=False))
                return _array_pieces(options, items)
            if file.read(len(MAGIC)) == MAGIC:
                file.seek(0)
                with bloscpy.open(file) as handle:
                    return _frame_pieces(options, handle)
            return _byte_pieces(options, partial(_read_range, file), nbytes, 1)
    with bloscpy.open(path) as handle:
        return _frame_pieces(options, handle)


def _read_range(file: IO[bytes], start: int, stop: int) -> bytes:
    file.seek(start)
    return file.read(stop - start)


def _frame_pieces(options: argparse.Namespace, handle: Array | Frame) -> list[AnyArray]:
    if isinstance(handle, Array):
        return _array_pieces(options, handle)
    return _byte_pieces(options, handle.read, handle.nbytes, handle.typesize)


def _spread(options: argparse.Namespace, count: int, nbytes: int) -> list[int]:
    """Which of `count` pieces of that size make the sample."""
    wanted = min(count, max(1, round(options.sample / nbytes)))
    return [(2 * turn + 1) * count // (2 * wanted) for turn in range(wanted)]


def _array_pieces(options: argparse.Namespace, source: Any) -> list[AnyArray]:
    shape, itemsize = source.shape, source.dtype.itemsize
    if not itemsize or 0 in shape:
        return []
    items = max(1, min(_PIECE_NBYTES, options.sample) // itemsize)
    box = _grid.tile(shape, (1,) * len(shape), items)
    grid = [-(-length // step) for length, step in zip(shape, box, strict=True)]
    pieces = []
    for number in _spread(options, math.prod(grid), math.prod(box) * itemsize):
        steps = zip(np.unravel_index(number, grid), box, strict=True)
        piece = source[tuple(slice(at * step, (at + 1) * step) for at, step in steps)]
        pieces.append(np.array(piece, source.dtype, order="C", ndmin=1))
    return pieces


def _byte_pieces(
    options: argparse.Namespace, read: Callable[[int, int], bytes], nbytes: int, typesize: int
) -> list[AnyArray]:
    options.typesize = typesize = vars(options).get("typesize", typesize)
    step = max(1, min(_PIECE_NBYTES, options.sample) // typesize) * typesize
    numbers = _spread(options, -(-nbytes // step), step)
    return [np.frombuffer(read(n * step, (n + 1) * step), np.uint8) for n in numbers]


def _trials(options: argparse.Namespace, pieces: list[AnyArray]) -> Iterator[Trial]:
    """Each codec with each filter at level 5, and at other levels with the best of those."""
    filters: list[tuple[Filter, ...]] = [(), ("bitshuffle",), ("shuffle", "bytedelta")]
    if vars(options).get("typesize", pieces[0].itemsize) > 1:
        filters.append(("shuffle",))
    codecs = [name for name in bloscpy.codecs.names() if not is_numeric(name)]
    without_filters = ["auto", *filter(is_numeric, bloscpy.codecs.names())]
    total = len(without_filters) * len(_AUTO_LEVELS) + len(codecs) * (
        len(filters) + len(_OTHER_LEVELS)
    )
    with _text.progress(total, options.quiet, " trials") as advance:

        def run(codec: str, clevel: int, filters: tuple[Filter, ...] | None) -> Trial:
            trial = _measure(options, pieces, Trial(codec, clevel, filters, 0, 0, 0))
            advance(1)
            return trial

        for codec in without_filters:
            yield from (run(codec, clevel, None) for clevel in _AUTO_LEVELS)
        for codec in codecs:
            yield from (tried := [run(codec, 5, entry) for entry in filters])
            best = max(tried, key=lambda trial: trial.ratio).filters
            yield from (run(codec, clevel, best) for clevel in _OTHER_LEVELS)


def _keywords(options: argparse.Namespace, trial: Trial) -> dict[str, Any]:
    keywords: dict[str, Any] = {"codec": trial.codec, "clevel": trial.clevel}
    if trial.filters is not None:
        keywords["filters"] = list(trial.filters)
    if "typesize" in options and options.typesize > 1:
        keywords["typesize"] = options.typesize
    return keywords


def _best_seconds(work: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 50 and sum(times) < _SECONDS_PER_TIMING * (4 if len(times) < 3 else 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _measure(options: argparse.Namespace, pieces: list[AnyArray], trial: Trial) -> Trial:
    nthreads = vars(options).get("nthreads", 1)
    keywords: Any = _keywords(options, trial) | {"checksum": True, "nthreads": nthreads}
    keywords["typesize"] = vars(options).get("typesize")
    chunks: list[bytes] = []
    outputs = [np.full(piece.nbytes, 0xA5, np.uint8) for piece in pieces]

    def compress() -> None:
        chunks[:] = [bloscpy.compress(piece, **keywords) for piece in pieces]

    def decompress() -> None:
        for chunk, output in zip(chunks, outputs, strict=True):
            bloscpy.decompress(chunk, output, nthreads=nthreads)

    nbytes = sum(map(len, outputs))
    speeds = nbytes / _best_seconds(compress), nbytes / _best_seconds(decompress)
    if any(a.tobytes() != b.tobytes() for a, b in zip(pieces, outputs, strict=True)):
        raise BloscError(f"codec {trial.codec} did not give back the data")
    return Trial(*trial[:3], nbytes / sum(map(len, chunks)), *speeds)


def _show(
    options: argparse.Namespace,
    pieces: list[AnyArray],
    trials: list[Trial],
    choices: dict[str, Trial],
) -> None:
    items = f"typesize {options.typesize}" if "typesize" in options else str(pieces[0].dtype)
    sample = _text.size(sum(piece.nbytes for piece in pieces))
    threads = _text.count(vars(options).get("nthreads", 1), "thread")
    _text.show(f"{options.input}: a sample of {sample}, {items}, {threads}; speeds in MB/s")
    _text.show()
    rows = [["codec", "clevel", "filters", "ratio", "compress", "decompress", ""]]
    for trial in trials:
        speeds = (f"{speed / 1e6:,.0f}" for speed in (trial.compress_speed, trial.decompress_speed))
        marks = ", ".join(name for name, choice in choices.items() if choice is trial)
        if (trial.codec, trial.clevel) == ("auto", 5):
            marks += ", default" if marks else "default"
        settings = trial.codec, str(trial.clevel), _text.filters(trial.filters)
        rows.append([*settings, f"{trial.ratio:.2f}", *speeds, marks])
    _text.show_table(rows, "<><>>><")
    _text.show()
    bandwidth = _text.size(options.bandwidth)
    _text.show(f"Settings that python-blosc2 also reads; balanced is for storage at {bandwidth}/s:")
    _show_choices(options, {name: trial for name, trial in choices.items() if name != "numeric"})
    if "numeric" in choices:
        _text.show()
        _text.show("For the same storage, if only bloscpy needs to read the data:")
        _show_choices(options, {"numeric": choices["numeric"]})


def _show_choices(options: argparse.Namespace, choices: dict[str, Trial]) -> None:
    rows: list[list[str]] = []
    for name, trial in choices.items():
        keywords = _keywords(options, trial)
        flags = (f"--{k} {_text.filters(v) if k == 'filters' else v}" for k, v in keywords.items())
        rows += [name, " ".join(flags)], ["", ", ".join(f"{k}={v!r}" for k, v in keywords.items())]
    _text.show_table(rows, "<<")
