"""Masks, index lists and record fields: time against python-blosc2, and the memory they take.

Both sides read one file, of lz4 chunks with the default shapes, on one thread; the rival with or
without mmap, whichever is faster. Where it cannot take a key, it does what its users must: it reads
all, and lets NumPy select. Memory is what Python and NumPy allocate at the peak.
"""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import blosc2
import numpy as np

import bloscpy
from benchmarks.harness import Array, best_times, corpus_array, print_table, repeated

MB = 1_000_000
SIZES = (10 * MB, 100 * MB)
RECORDS = "records_lidar_points_struct"


def keys_for(array: Array) -> dict[str, Any]:
    if array.dtype.names:
        return {"field": array.dtype.names[0]}
    rng = np.random.default_rng(0)
    return {
        "mask of half": array > np.median(array[:100]),
        "random mask": rng.integers(0, 2, array.shape, bool),
        "crossed lists": np.ix_(*(np.sort(rng.permutation(n)[: n // 2]) for n in array.shape)),
        "points": tuple(rng.integers(0, n, array.size // 20) for n in array.shape),
    }


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / MB


def their_read(path: str, mmap_mode: str | None, key: Any) -> Array:
    array = blosc2.open(path, mode="r", mmap_mode=mmap_mode, dparams={"nthreads": 1})
    result: Array = array[key][:]
    return result


def assign(path: str, key: Any, is_ours: bool) -> None:
    if is_ours:
        with bloscpy.open(path, "r+", nthreads=1) as array:
            array[key] = 1
        return
    theirs = blosc2.open(path, mode="a", cparams={"nthreads": 1}, dparams={"nthreads": 1})
    try:
        theirs[key] = 1
    except (NotImplementedError, ValueError, IndexError, AttributeError):
        items = theirs[...]
        items[key] = 1
        theirs[...] = items


def our_read(path: str, key: Any) -> Any:
    with bloscpy.open(path, nthreads=1) as stored:
        return stored[key]


def speeds(path: str, array: Array, key: Any) -> list[float]:
    """Ours as times the rival's, for reading and for assigning."""
    bloscpy.save(path, array, codec="lz4")
    reads = [partial(our_read, path, key)]
    reads += [partial(their_read, path, mode, key) for mode in (None, "r")]
    assert all(np.array_equal(read(), array[key]) for read in reads[:2])
    our_time, *their_times = best_times(*reads, rounds=2)

    bloscpy.save(path + "2", array, codec="lz4")
    writes = partial(assign, path, key, True), partial(assign, path + "2", key, False)
    our_write, their_write = best_times(*writes, rounds=2)
    return [min(their_times) / our_time, their_write / our_write]


def memory(path: str, array: Array, key: Any) -> list[float]:
    """The MB of the result, and of our peaks when reading and when assigning."""
    bloscpy.save(path, array, codec="lz4")
    expected = array[key]
    assert np.array_equal(our_read(path, key), expected)
    peaks = [peak_mb(partial(our_read, path, key)), peak_mb(partial(assign, path, key, True))]
    assert (bloscpy.load(path)[key] == 1).all()
    return [expected.nbytes / MB, *peaks]


def cases(nbytes: int) -> Iterator[tuple[str, Array, Any]]:
    for name in ("elevation_srtm_i16", RECORDS):
        array = repeated(corpus_array(name), nbytes)
        for kind, key in keys_for(array).items():
            yield kind, array, key


def main() -> None:
    blosc2.set_nthreads(1)
    with tempfile.TemporaryDirectory(
        dir="/dev/shm" if Path("/dev/shm").is_dir() else None
    ) as folder:
        path = f"{folder}/a"
        rows = [
            [kind, nbytes // MB, *memory(path, array, key)]
            for nbytes in SIZES
            for kind, array, key in cases(nbytes)
        ]
        header = ["key", "array, MB", "result, MB", "peak of a read", "peak of an assignment"]
        print_table("Memory", header, rows)
        # The larger size is left out here, because timing both sides on it takes many minutes.
        rows = [[kind, *speeds(path, array, key)] for kind, array, key in cases(SIZES[0])]
        print_table("Speed against python-blosc2", ["key", "read x", "assign x"], rows)


if __name__ == "__main__":
    main()
