"""Files and slices against python-blosc2, and how appends and large files scale.

With the defaults, each side chooses everything itself. Otherwise both get the same codec, level,
filter, and chunk and block shapes. Each reads the file that it wrote, the rival with or without
mmap, whichever is faster. Ours carries checksums and is fsynced. Files go to tmpfs, where fsync is
free; name parts on the command line to run only those.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import blosc2
import numpy as np
from numpy.typing import NDArray

import bloscpy
from benchmarks.harness import (
    THREADS,
    best_times,
    corpus,
    corpus_array,
    mean_rows,
    print_table,
    repeated,
)

MIB = 1 << 20
CODECS = {"lz4": (blosc2.Codec.LZ4, 5), "zstd": (blosc2.Codec.ZSTD, 1)}
MMAP_MODES = (None, "r")
WHOLE_COLUMNS = ["save x", "load x", "ratio x"]


class Pair:
    """One array, as our file and as the rival's."""

    def __init__(
        self, folder: Path, array: NDArray[Any], codec: str, nthreads: int, shapes: Any = None
    ) -> None:
        self.array, self.nthreads = array, nthreads
        self.ours, self.theirs = str(folder / "ours.b2nd"), str(folder / "theirs.b2nd")
        self.settings: Any = {"nthreads": nthreads}
        self.cparams: Any = {"nthreads": nthreads}
        self.dparams = blosc2.DParams(nthreads=nthreads)
        blosc2.set_nthreads(nthreads)
        self.chunks, self.blocks = shapes or (None, None)
        if codec == "default":
            return
        their_codec, clevel = CODECS[codec]
        self.settings |= {"codec": codec, "clevel": clevel}
        self.cparams |= {"codec": their_codec, "clevel": clevel}
        self.save_ours()
        with self.open_ours() as saved:
            self.chunks, self.blocks = saved.chunks, saved.blocks
        self.save_theirs()

    def save_ours(self) -> None:
        bloscpy.save(self.ours, self.array, self.chunks, self.blocks, **self.settings)

    def save_theirs(self) -> None:
        shapes = {"chunks": self.chunks, "blocks": self.blocks}
        blosc2.asarray(self.array, urlpath=self.theirs, mode="w", cparams=self.cparams, **shapes)

    def open_ours(self) -> Any:
        return bloscpy.open(self.ours, nthreads=self.nthreads)

    def open_theirs(self, mmap_mode: str | None) -> Any:
        return blosc2.open(self.theirs, mode="r", mmap_mode=mmap_mode, dparams=self.dparams)

    def timed_load(self, load: Callable[[], NDArray[Any]]) -> float:
        start = time.perf_counter()
        loaded = load()
        seconds = time.perf_counter() - start
        assert np.array_equal(loaded.view(np.uint8), self.array.view(np.uint8))
        return seconds

    def whole(self, rounds: int) -> list[float]:
        """The figures of `WHOLE_COLUMNS`."""
        saves = best_times(self.save_ours, self.save_theirs, rounds=rounds)
        loads = [lambda: bloscpy.load(self.ours, nthreads=self.nthreads)]
        loads += [lambda mode=mode: self.open_theirs(mode)[...] for mode in MMAP_MODES]
        turns = [list(map(self.timed_load, loads)) for _ in range(rounds)]
        ours, *theirs = map(min, zip(*turns, strict=True))
        sizes = [Path(path).stat().st_size for path in (self.ours, self.theirs)]
        return [saves[1] / saves[0], min(theirs) / ours, sizes[1] / sizes[0]]


def volume() -> NDArray[Any]:
    """64 MiB of float32: shifted windows of real terrain, as frames of a film."""
    image = corpus_array("elevation_srtm_i16")
    return np.stack([image[2 * i :, i:][:256, :256] for i in range(256)]).astype(np.float32)


def defaults(folder: Path) -> None:
    """Each call takes long enough to be timed once. Every save makes a new file."""
    figures: dict[int, dict[str, list[float]]] = {nthreads: {} for nthreads in THREADS}
    for name, array in corpus().items():
        large = repeated(array, 100_000_000)
        for nthreads in THREADS:
            figures[nthreads][name] = Pair(folder, large, "default", nthreads).whole(1)
            for path in folder.iterdir():
                path.unlink()
    title = "Arrays repeated to 100 MB, each side with its defaults"
    each = [[name, *row] for name, row in figures[1].items()]
    print_table(f"{title}, one thread", ["array", *WHOLE_COLUMNS], each)
    rows = [row for nthreads in THREADS for row in mean_rows(figures[nthreads], nthreads)]
    print_table(f"{title}, geometric means", ["threads", "arrays", *WHOLE_COLUMNS], rows)


def whole_arrays(folder: Path) -> None:
    arrays, large, rows = corpus(), volume(), []
    for codec in ("default", *CODECS):
        for nthreads in THREADS:
            each = {name: Pair(folder, a, codec, nthreads).whole(3) for name, a in arrays.items()}
            rows += mean_rows(each, codec, nthreads)
            rows.append([codec, nthreads, "64 MiB", *Pair(folder, large, codec, nthreads).whole(3)])
    header = "codec", "threads", "arrays", *WHOLE_COLUMNS
    print_table("Whole arrays against python-blosc2", header, rows)


def crops(shape: tuple[int, ...], side: int, count: int) -> list[tuple[slice, ...]]:
    corners = np.random.default_rng(0).integers(0, np.array(shape) - side, (count, len(shape)))
    return [tuple(slice(at, at + side) for at in corner) for corner in corners.tolist()]


def slice_row(pair: Pair) -> list[float]:
    keys = crops(pair.array.shape, 8, 60)
    arrays = [pair.open_ours(), *map(pair.open_theirs, MMAP_MODES)]
    assert all(np.array_equal(array[key], pair.array[key]) for array in arrays for key in keys)

    def read(array: Any) -> None:
        for key in keys:
            array[key]

    def open_ours() -> None:
        for key in keys:
            with pair.open_ours() as array:
                array[key]

    def open_theirs(mmap_mode: str | None) -> None:
        for key in keys:
            pair.open_theirs(mmap_mode)[key]

    row = []
    for calls in (
        [partial(read, array) for array in arrays],
        [open_ours, *(partial(open_theirs, mode) for mode in MMAP_MODES)],
    ):
        ours, *theirs = best_times(*calls, rounds=3)
        row += ours / len(keys) * 1e6, min(theirs) / ours
    return row


def slices(folder: Path) -> None:
    array, rows = volume(), []
    cubes = [((64,) * 3, (side,) * 3) for side in (16, 32)]
    for shapes in (*cubes, None):
        for codec in CODECS:
            for nthreads in THREADS:
                pair = Pair(folder, array, codec, nthreads, shapes)
                rows.append((pair.blocks, codec, nthreads, *slice_row(pair)))
    header = "blocks", "codec", "threads", "slice, µs", "x", "open + crop, µs", "x"
    print_table(
        "Random 8 x 8 x 8 slices of a 256 x 256 x 256 array, against python-blosc2", header, rows
    )


def append_costs(append: Callable[[], None], flush: Callable[[], None]) -> Iterator[float]:
    """Microseconds per append around 1,000, 10,000 and 100,000 chunks, then of one commit."""
    count = 0
    for target in (1_000, 10_000, 100_000):
        for _ in range(target - 250 - count):
            append()
        yield best_times(append, rounds=5, batch=100)[0] * 1e6
        count = target + 250
    yield best_times(lambda: (append(), flush()), rounds=5)[0] * 1e6


def appends(folder: Path) -> None:
    row = np.arange(256, dtype=np.int32)
    with bloscpy.Frame.create(folder / "frame", codec="lz4") as frame:
        rows = [("Frame", *append_costs(lambda: frame.append(row), frame.flush))]
    with bloscpy.create(folder / "array", (0, 256), "i4", chunks=(1, 256), codec="lz4") as array:
        rows.append(("Array", *append_costs(lambda: array.append(row), array.flush)))
    assert np.array_equal(bloscpy.load(folder / "array")[-1], row)
    header = "µs per append", "1,000", "10,000", "100,000 chunks", "with a flush"
    print_table("Appending chunks of 1 KiB", header, rows)


def measured(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds, and the MiB that Python and NumPy allocate at the peak."""
    tracemalloc.start()
    start = time.perf_counter()
    work()
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / MIB


def large_row(folder: Path, mebibytes: int) -> tuple[object, ...]:
    row = np.arange(MIB // 4, dtype=np.int32)
    with tempfile.TemporaryFile() as file:
        source = np.memmap(file, np.int32, "w+", shape=(mebibytes, len(row)))
        for number in range(mebibytes):
            np.add(row, number, out=source[number])
        saving = measured(lambda: bloscpy.save(folder / "large", source, codec="lz4"))

    def scan() -> None:
        with bloscpy.open(folder / "large") as array:
            assert [int(item[1]) for item in array] == list(range(1, mebibytes + 1))

    scanning = measured(scan)
    gibibytes = mebibytes / 1024
    return mebibytes, saving[0] / gibibytes, saving[1], scanning[0] / gibibytes, scanning[1]


def large(folder: Path) -> None:
    header = "MiB", "save, s/GiB", "MiB allocated", "scan, s/GiB", "MiB allocated"
    rows = [large_row(folder, mebibytes) for mebibytes in (256, 2048)]
    print_table("A memmap", header, rows)


def main(*names: str) -> None:
    tmpfs = "/dev/shm" if Path("/dev/shm").is_dir() else None
    for part in (defaults, whole_arrays, slices, appends, large):
        if part.__name__ in names or not names:
            with tempfile.TemporaryDirectory(dir=tmpfs) as folder:
                part(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
