"""Files and slices against python-blosc2, and how appends and large files scale.

Both sides get the same codec, level, filter, chunk and block shapes and thread count, and each
reads the file that it wrote. Ours carries checksums and is fsynced. Files go to tmpfs, where
fsync is free; name parts on the command line to run only those.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import blosc2
import numpy as np
from numpy.typing import NDArray

import bloscpy
from benchmarks.harness import best_times, corpus, geomean, print_table

MIB = 1 << 20
CODECS = {"lz4": (blosc2.Codec.LZ4, 5), "zstd": (blosc2.Codec.ZSTD, 1)}
THREADS = (1, 2)


class Pair:
    """One array, as our file and as the rival's."""

    def __init__(
        self, folder: Path, array: NDArray[Any], codec: str, nthreads: int, shapes: Any = None
    ) -> None:
        self.array, self.nthreads = array, nthreads
        self.ours, self.theirs = str(folder / "ours.b2nd"), str(folder / "theirs.b2nd")
        their_codec, clevel = CODECS[codec]
        self.settings: Any = {"codec": codec, "clevel": clevel, "nthreads": nthreads}
        self.cparams = blosc2.CParams(codec=their_codec, clevel=clevel, nthreads=nthreads)
        self.dparams = blosc2.DParams(nthreads=nthreads)
        blosc2.set_nthreads(nthreads)
        self.chunks, self.blocks = shapes or (None, None)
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

    def open_theirs(self) -> Any:
        return blosc2.open(self.theirs, mode="r", dparams=self.dparams)

    def whole(self, rounds: int) -> tuple[float, float, float]:
        """How many times faster we save and load, and our size over the rival's."""
        loads = (
            lambda: bloscpy.load(self.ours, nthreads=self.nthreads),
            lambda: self.open_theirs()[...],
        )
        assert all(load().tobytes() == self.array.tobytes() for load in loads)
        saves = best_times(self.save_ours, self.save_theirs, rounds=rounds)
        reads = best_times(*loads, rounds=rounds)
        sizes = [Path(path).stat().st_size for path in (self.ours, self.theirs)]
        return saves[1] / saves[0], reads[1] / reads[0], sizes[0] / sizes[1]


def volume() -> NDArray[Any]:
    """64 MiB of float32: shifted windows of the corpus's largest 2-d array, as frames of a film."""
    image = max((a for a in corpus().values() if a.ndim == 2), key=lambda a: min(a.shape))
    return np.stack([image[2 * i :, i:][:256, :256] for i in range(256)]).astype(np.float32)


def whole_arrays(folder: Path) -> None:
    arrays, large, rows = corpus().values(), volume(), []
    for codec in CODECS:
        for nthreads in THREADS:
            each = [Pair(folder, array, codec, nthreads).whole(5) for array in arrays]
            rows.append(("corpus", codec, nthreads, *map(geomean, zip(*each, strict=True))))
            rows.append(("64 MiB", codec, nthreads, *Pair(folder, large, codec, nthreads).whole(3)))
    header = "data", "codec", "threads", "save (target 1.2x)", "load (target 1.3x)", "size"
    print_table("Whole arrays, over python-blosc2", header, sorted(rows))


def crops(shape: tuple[int, ...], side: int, count: int) -> list[tuple[slice, ...]]:
    corners = np.random.default_rng(0).integers(0, np.array(shape) - side, (count, len(shape)))
    return [tuple(slice(at, at + side) for at in corner) for corner in corners.tolist()]


def slice_row(pair: Pair) -> list[float]:
    keys = crops(pair.array.shape, 8, 60)
    ours, theirs = pair.open_ours(), pair.open_theirs()
    assert all(np.array_equal(a[key], pair.array[key]) for a in (ours, theirs) for key in keys)

    def open_ours() -> None:
        for key in keys:
            with pair.open_ours() as array:
                array[key]

    times = best_times(
        lambda: [ours[key] for key in keys],
        lambda: [theirs[key] for key in keys],
        open_ours,
        lambda: [pair.open_theirs()[key] for key in keys],
        rounds=5,
    )
    micros = [seconds / len(keys) * 1e6 for seconds in times]
    return [micros[0], micros[1] / micros[0], micros[2], micros[3] / micros[2]]


def slices(folder: Path) -> None:
    array, rows = volume(), []
    cubes = [((64,) * 3, (side,) * 3) for side in (16, 32)]
    for shapes in (*cubes, None):
        for codec in CODECS:
            for nthreads in THREADS:
                pair = Pair(folder, array, codec, nthreads, shapes)
                rows.append((pair.blocks, codec, nthreads, *slice_row(pair)))
    header = (
        "blocks",
        "codec",
        "threads",
        "slice, µs",
        "(target 2x)",
        "open + crop, µs",
        "(target 2x)",
    )
    print_table(
        "Random 8 x 8 x 8 slices of a 256 x 256 x 256 array, over python-blosc2", header, rows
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
    header = "µs per append (target: flat)", "1,000", "10,000", "100,000 chunks", "with a flush"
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
    rows = [large_row(folder, mebibytes) for mebibytes in (400, 4096)]
    print_table("A memmap (targets: equal s/GiB, under 256 MiB allocated)", header, rows)


def main(*names: str) -> None:
    tmpfs = "/dev/shm" if Path("/dev/shm").is_dir() else None
    for part in (whole_arrays, slices, appends, large):
        if part.__name__ in names or not names:
            with tempfile.TemporaryDirectory(dir=tmpfs) as folder:
                part(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
