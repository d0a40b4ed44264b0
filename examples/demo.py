"""Store a real array with both tiers, as a file and in Zarr, beside Zarr's own default.

Usage: python examples/demo.py [FILE.npy]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray

import bloscpy
from bloscpy.numcodecs import Blosc2
from bloscpy.zarr import Blosc2Codec

TIERS = ("auto", "numeric")
SECONDS_PER_TIMING = 0.1


class Route(NamedTuple):
    write: Callable[[], object]
    read: Callable[[], Any]
    stored_size: Callable[[], int]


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


def in_memory(array: NDArray[Any], codec: str) -> Route:
    packed = bloscpy.pack(array, codec=codec)
    return Route(
        lambda: bloscpy.pack(array, codec=codec), lambda: bloscpy.unpack(packed), packed.__len__
    )


def in_a_file(array: NDArray[Any], path: Path, codec: str) -> Route:
    return Route(
        lambda: bloscpy.save(path, array, codec=codec),
        lambda: bloscpy.load(path),
        lambda: path.stat().st_size,
    )


def in_zarr(array: NDArray[Any], path: Path, codec: str | None) -> Route:
    """With no codec, Zarr uses its own default. Records and byte strings need Zarr format 2."""
    is_format_3 = array.dtype.kind in "biufcmM"
    compressors: Any = (Blosc2Codec if is_format_3 else Blosc2)(codec=codec) if codec else "auto"
    stored = zarr.create_array(
        path,
        shape=array.shape,
        dtype=array.dtype,
        compressors=compressors,
        zarr_format=3 if is_format_3 else 2,
    )
    return Route(lambda: stored.__setitem__(..., array), lambda: stored[...], stored.nbytes_stored)


def warm_seconds(work: Callable[[], object]) -> float:
    """The best time after a first run, which pays for imports and new memory."""
    work()
    times: list[float] = []
    while sum(times) < SECONDS_PER_TIMING:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(label: str, array: NDArray[Any], route: Route) -> None:
    write_speed, read_speed = (array.nbytes / 1e6 / warm_seconds(work) for work in route[:2])
    if np.asarray(route.read(), array.dtype).tobytes() != array.tobytes():
        sys.exit(f"{label}: what was read differs from what was written")
    ratio = array.nbytes / route.stored_size()
    print(f"{label:30} {ratio:7.2f} {write_speed:11.0f} {read_speed:10.0f}")


def main() -> None:
    name, array = chosen_array()
    print(f"{name}: {array.dtype} {array.shape}, {array.nbytes:,} bytes\n")
    print(f"{'':30} {'ratio':>7} {'write MB/s':>11} {'read MB/s':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for tier in TIERS:
            report(f'in memory, codec="{tier}"', array, in_memory(array, tier))
        for tier in TIERS:
            report(f'.b2frame, codec="{tier}"', array, in_a_file(array, Path(folder, tier), tier))
        for tier in TIERS:
            report(
                f'Zarr, codec="{tier}"', array, in_zarr(array, Path(folder, f"{tier}.zarr"), tier)
            )
        report("Zarr, its own default", array, in_zarr(array, Path(folder, "default.zarr"), None))
    print('\nAll read back exactly. python-blosc2 also reads "auto"; "numeric" needs bloscpy.')


if __name__ == "__main__":
    main()
