"""codec="auto" against each rival's default, on one thread, probing included."""

import argparse
from collections.abc import Callable
from typing import Any

import blosc2
import numcodecs
import numpy as np
from numpy.typing import NDArray
from pcodec import ChunkConfig, standalone

import bloscpy
from benchmarks.harness import corpus, geomean, print_table
from benchmarks.other_arrays import synthetic_arrays, unseen_arrays
from benchmarks.rivals import Contender, measure

Array = NDArray[Any]


def automatic(array: Array, clevel: int) -> Contender:
    return Contender(
        f"bloscpy auto {clevel}",
        lambda: bloscpy.compress(array, clevel=clevel, nthreads=1),
        lambda chunk, out: bloscpy.decompress(chunk, out=out, nthreads=1),
    )


def blosc2_default(array: Array) -> Contender:
    cparams = blosc2.CParams(typesize=array.itemsize, nthreads=1)
    dparams = blosc2.DParams(nthreads=1)
    return Contender(
        "python-blosc2 default",
        lambda: blosc2.compress2(array, cparams=cparams),
        lambda chunk, out: blosc2.decompress2(chunk, dst=out, dparams=dparams),
    )


def numcodecs_lz4(array: Array) -> Contender:
    numcodecs.blosc.set_nthreads(1)
    codec = numcodecs.Blosc("lz4", 5)
    return Contender("numcodecs lz4 5", lambda: codec.encode(array), codec.decode)


def pcodec_default(array: Array) -> Contender:
    config = ChunkConfig(enable_8_bit=True)
    return Contender(
        "pcodec default",
        lambda: standalone.simple_compress(array.ravel(), config),
        lambda chunk, out: standalone.simple_decompress_into(chunk, out.ravel()),
    )


# For each clevel: the rival, and the targets for ratio, compress and decompress as times its.
TARGETS: dict[int, tuple[Callable[[Array], Contender], tuple[float, float, float]]] = {
    5: (blosc2_default, (1.10, 1.0, 1.0)),
    1: (numcodecs_lz4, (1.05, 1.0, 1.0)),
    9: (pcodec_default, (1.05, 0.5, 1.2)),
}
COLUMNS = ["ratio", "compress GB/s", "decompress GB/s", "ratio x", "compress x", "decompress x"]


def compare(array: Array, clevel: int, rival: Callable[[Array], Contender]) -> list[float]:
    mine, theirs = measure(array, [automatic(array, clevel), rival(array)], 3 if clevel > 6 else 7)
    return [
        array.nbytes / mine.size,
        array.nbytes / mine.compress_seconds / 1e9,
        array.nbytes / mine.decompress_seconds / 1e9,
        theirs.size / mine.size,
        theirs.compress_seconds / mine.compress_seconds,
        theirs.decompress_seconds / mine.decompress_seconds,
    ]


def choice(array: Array, clevel: int) -> str:
    info = bloscpy.chunk_info(bloscpy.compress(array, clevel=clevel))
    return info.special or (
        "copied" if info.memcpyed else " ".join([info.codec, *map(str, info.filters)])
    )


def report(title: str, arrays: dict[str, Array], clevel: int) -> None:
    rival, targets = TARGETS.get(clevel, (blosc2_default, ()))
    results = {name: compare(array, clevel, rival) for name, array in arrays.items()}
    rows: list[list[object]] = [
        [name, choice(arrays[name], clevel), *values] for name, values in results.items()
    ]
    rows.append(["geometric mean", "", *map(geomean, zip(*results.values(), strict=True))])
    if targets and title == "corpus":
        rows.append(["target", "", "", "", "", *targets])
    against = rival(np.zeros(1)).name
    print_table(f"clevel {clevel} against {against}: {title}", ["array", "choice", *COLUMNS], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clevels", type=int, nargs="+", default=list(TARGETS))
    options = parser.parse_args()
    for clevel in options.clevels:
        report("corpus", corpus(), clevel)
    if 5 in options.clevels:
        report("real arrays that it was not tuned on", unseen_arrays(), 5)
        report("synthetic arrays", synthetic_arrays(), 5)


if __name__ == "__main__":
    main()
