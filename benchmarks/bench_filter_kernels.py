"""The shuffle and bitshuffle kernels alone, against those in C-Blosc2's shared library."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import blosc2
import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import best_times, corpus, geomean, print_table
from bloscpy._native.binding import ffi, lib

Bytes = NDArray[np.uint8]
BLOCK = 128 * 1024
CACHE_LINE = 64
# C-Blosc2's name for each kernel, then our filter and whether it runs in reverse.
KERNELS = {
    "shuffle": (lib.BP_SHUFFLE, False),
    "unshuffle": (lib.BP_SHUFFLE, True),
    "bitshuffle": (lib.BP_BITSHUFFLE, False),
    "bitunshuffle": (lib.BP_BITSHUFFLE, True),
}


def rival_library() -> ctypes.CDLL:
    folder = Path(blosc2.__file__).parent / "lib"
    for pattern in ("libblosc2.so*", "libblosc2*.dylib"):
        for path in folder.glob(pattern):
            return ctypes.CDLL(str(path))
    sys.exit(f"This build of python-blosc2 has no shared library in {folder}.")


def plane_buffer(length: int) -> Bytes:
    """Aligned like the engine's scratch blocks. Elements keep the alignment that NumPy gives."""
    spacious = np.zeros(length + CACHE_LINE, np.uint8)
    return spacious[-spacious.ctypes.data % CACHE_LINE :][:length]


def run_all(calls: list[Callable[[], object]]) -> None:
    for call in calls:
        call()


def measure(rival: ctypes.CDLL, data: Bytes, width: int) -> dict[str, list[float]]:
    """Our GB/s and the rival's for each kernel, over the blocks of `data`."""
    planes, restored = plane_buffer(data.size), np.zeros_like(data)
    speeds = {}
    for name, (filter_id, reverse) in KERNELS.items():
        src, dst = (planes, restored) if reverse else (data, planes)
        ours: list[Callable[[], object]] = []
        theirs: list[Callable[[], object]] = []
        for offset in range(0, data.size, BLOCK):
            addresses = src.ctypes.data + offset, dst.ctypes.data + offset
            pointers = (ffi.cast("void *", address) for address in addresses)
            ours.append(
                partial(lib.bp_apply_filter, filter_id, 0, width, reverse, *pointers, BLOCK)
            )
            kernel = rival[f"blosc2_{name}"]
            theirs.append(partial(kernel, width, BLOCK, *map(ctypes.c_void_p, addresses)))

        run_all(theirs)
        expected = data if reverse else dst.copy()
        np.invert(expected, out=dst)
        run_all(ours)
        if not np.array_equal(dst, expected):
            sys.exit(f"Our {name} of {width}-byte elements gives the wrong bytes.")

        batch = max(1, 16 // len(ours))
        times = best_times(partial(run_all, ours), partial(run_all, theirs), rounds=7, batch=batch)
        speeds[name] = [data.size / seconds / 1e9 for seconds in times]
    return speeds


def report(level: str) -> None:
    rival = rival_library()
    cached, streamed = {}, {}
    for name, array in corpus().items():
        if array.itemsize == 1 or BLOCK % array.itemsize:
            continue  # Single bytes need no shuffle, and records do not fill a block.
        data = array.reshape(-1).view(np.uint8)
        data = data[: data.size // BLOCK * BLOCK]
        middle = data.size // BLOCK // 2 * BLOCK
        cached[name] = measure(rival, data[middle : middle + BLOCK], array.itemsize)
        streamed[name] = measure(rival, data, array.itemsize)

    rows = []
    for setting, results in (("one cached block", cached), ("whole array", streamed)):
        groups = {name: [speeds[name] for speeds in results.values()] for name in KERNELS}
        groups["overall"] = [pair for pairs in groups.values() for pair in pairs]
        for name, pairs in groups.items():
            ours, theirs = map(geomean, zip(*pairs, strict=True))
            rows.append([name, setting, ours, theirs, ours / theirs])
    print_table(
        f"Filter kernels at level {level}: geometric means, blocks of {BLOCK // 1024} KiB",
        ["kernel", "input", "ours GB/s", "C-Blosc2 GB/s", "speed-up"],
        rows,
    )


def main() -> None:
    level = ffi.string(lib.bp_simd_level()).decode()
    report(level)
    if level == "avx512":
        # A process keeps its level for life. C-Blosc2 has no cap, and stays on its best kernels.
        command = [sys.executable, "-m", "benchmarks.bench_filter_kernels"]
        subprocess.run(command, env=os.environ | {"BLOSCPY_SIMD": "avx2"}, check=True)


if __name__ == "__main__":
    main()
