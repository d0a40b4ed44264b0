"""Store a real array as a .b2frame and through Zarr, read it back, and report sizes and speeds.

Usage: python examples/demo.py [FILE.npy]
"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

import bloscpy
from bloscpy.numcodecs import Blosc2


def chosen_array() -> tuple[str, NDArray[Any]]:
    if len(sys.argv) == 1:
        from matplotlib.cbook import get_sample_data

        elevation = get_sample_data("jacksboro_fault_dem.npz")["elevation"]
        return "Jacksboro fault elevation model, from matplotlib", elevation
    try:
        with open(sys.argv[1], "rb") as file:
            return repr(sys.argv[1]), np.lib.format.read_array(file)
    except (OSError, ValueError) as error:
        sys.exit(f"cannot read {sys.argv[1]!r} as a .npy file: {error}")


def report(
    label: str,
    array: NDArray[Any],
    write: Callable[[], Any],
    read: Callable[[], Any],
    stored_size: Callable[[], int],
) -> None:
    repeat = 5 if array.nbytes < 100e6 else 1
    write_time = min(timeit.repeat(write, number=1, repeat=repeat))
    read_time = min(timeit.repeat(read, number=1, repeat=repeat))
    if np.asarray(read(), array.dtype).tobytes() != array.tobytes():
        sys.exit(f"{label}: what was read differs from what was written")
    megabytes = array.nbytes / 1e6
    print(
        f"{label:10} ratio {array.nbytes / stored_size():6.2f}   "
        f"write {megabytes / write_time:6.0f} MB/s   read {megabytes / read_time:6.0f} MB/s"
    )


def main() -> None:
    name, array = chosen_array()
    print(f"{name}: {array.dtype} {array.shape}, {array.nbytes:,} bytes\n")
    packed = bloscpy.pack(array)
    report(
        "in memory",
        array,
        lambda: bloscpy.pack(array),
        lambda: bloscpy.unpack(packed),
        packed.__len__,
    )
    with tempfile.TemporaryDirectory() as folder:
        frame, store = Path(folder, "demo.b2frame"), Path(folder, "demo.zarr")
        report(
            ".b2frame",
            array,
            lambda: bloscpy.save(frame, array),
            lambda: bloscpy.load(frame),
            lambda: frame.stat().st_size,
        )
        stored = zarr.create_array(
            store, shape=array.shape, dtype=array.dtype, compressors=Blosc2(), zarr_format=2
        )
        report(
            "Zarr",
            array,
            lambda: stored.__setitem__(..., array),
            lambda: stored[...],
            stored.nbytes_stored,
        )

    info = bloscpy.cpu_info()
    print(f"\nAll three read back exactly. SIMD level: {info['level']}")
    for kernel in sorted(set(info["kernels"].values())):
        print(f"  {kernel}:", *(name for name, used in info["kernels"].items() if used == kernel))


if __name__ == "__main__":
    main()
