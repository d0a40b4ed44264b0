"""The default settings on large inputs: two threads against one, and growth with the input."""

import multiprocessing
import resource
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import bloscpy
from benchmarks.harness import best_times, corpus_array, corpus_names, print_table

MIB = 1 << 20


def tiled(mebibytes: int) -> NDArray[Any]:
    """A corpus array over and over. It is longer than a block, so no codec sees the repeats."""
    array = next(a for a in map(corpus_array, corpus_names()) if a.dtype == np.float32).ravel()
    large = np.empty(mebibytes * MIB // array.itemsize, array.dtype)
    for start in range(0, large.size, array.size):
        large[start : start + array.size] = array[: large.size - start]
    return large


def threads() -> None:
    array = tiled(256)
    chunk, out = bloscpy.compress(array), np.zeros_like(array)
    rows = []
    for name, call in (
        ("compress", partial(bloscpy.compress, array)),
        ("decompress", partial(bloscpy.decompress, chunk, out)),
    ):
        one, two = best_times(partial(call, nthreads=1), partial(call, nthreads=2), rounds=5)
        rows.append([name, array.nbytes / one / 1e9, array.nbytes / two / 1e9, one / two])
    assert out.tobytes() == array.tobytes()
    print_table("256 MiB", ["", "one thread, GB/s", "two, GB/s", "speed-up"], rows)


def resident_mib() -> float:
    with open("/proc/self/statm") as sizes:
        return int(sizes.read().split()[1]) * resource.getpagesize() / MIB


def growth_row(mebibytes: int) -> list[object]:
    array = tiled(mebibytes)
    out = np.ones_like(array)
    before = resident_mib()
    chunk = bloscpy.compress(array, nthreads=1)
    bloscpy.decompress(chunk, out, nthreads=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    times = best_times(
        partial(bloscpy.compress, array, nthreads=1),
        partial(bloscpy.decompress, chunk, out, nthreads=1),
        rounds=5,
    )
    assert np.array_equal(out, array, equal_nan=True)
    extra = peak - before - len(chunk) / MIB
    return [mebibytes, *(1000 * seconds / mebibytes for seconds in times), extra]


def main() -> None:
    # Peak memory is kept per process, so each size gets a new one.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.map(growth_row, [25, 250], chunksize=1)
    header = ["MiB", "compress, ms/MiB", "decompress, ms/MiB", "peak MiB beyond input and output"]
    print_table("Growth, one thread", header, rows)
    threads()


if __name__ == "__main__":
    main()
