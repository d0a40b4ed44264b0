"""Our Brotli against the `brotli` package, on one thread.

The package gets bytes that are already shuffled, as one stream, and returns them shuffled. Our
chunks pay for the shuffle both ways, and for being cut into blocks.
"""

from typing import Any

import brotli
import numpy as np
from numpy.typing import NDArray

import bloscpy
from benchmarks import rivals
from benchmarks.harness import best_times, corpus, geomean, print_table

_CODEC = bloscpy.codecs.get("brotli")
_HEADER = ["size vs brotli", "compress vs brotli", "decompress vs brotli"]
_SPEEDS = ["ratio", "compress MB/s", "decompress MB/s"]


def shuffled(array: NDArray[Any]) -> NDArray[np.uint8]:
    return array.reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T.flatten()


def compare(array: NDArray[Any], level: int, *, bare: bool, rounds: int) -> list[float]:
    """The figures of `_HEADER` and `_SPEEDS`."""
    planes = shuffled(array)
    content = planes.tobytes()
    if bare:
        array = planes
        ours = rivals.Contender(
            "bloscpy",
            lambda: _CODEC.encode(content, level),
            lambda stream, out: _CODEC.decode(stream, len(content), out),
        )
    else:
        ours = rivals.ours(array, "brotli", level, "shuffle", threads=1)
    packed, theirs = ours.compress(), brotli.compress(content, quality=level)
    out = np.empty(array.shape, array.dtype)
    encoding = best_times(
        ours.compress, lambda: brotli.compress(content, quality=level), rounds=rounds
    )
    decoding = best_times(
        lambda: ours.decompress(packed, out), lambda: brotli.decompress(theirs), rounds=rounds + 2
    )
    if out.tobytes() != array.tobytes() or (bare and brotli.decompress(packed) != content):
        raise AssertionError("the stream holds other bytes than were compressed")
    return [
        len(packed) / len(theirs),
        encoding[1] / encoding[0],
        decoding[1] / decoding[0],
        array.nbytes / len(packed),
        array.nbytes / encoding[0] / 1e6,
        array.nbytes / decoding[0] / 1e6,
    ]


def over_corpus(
    arrays: dict[str, NDArray[Any]], level: int, *, bare: bool, rounds: int
) -> list[list[Any]]:
    """A row for each array, then one of geometric means."""
    figures = [compare(array, level, bare=bare, rounds=rounds) for array in arrays.values()]
    means = [geomean(column) for column in zip(*figures, strict=True)]
    rows = [[name, *row] for name, row in zip(arrays, figures, strict=True)]
    return [*rows, ["geometric mean", *means]]


def main() -> None:
    arrays = corpus()
    header = ["", *_HEADER, *_SPEEDS]
    rows: list[list[Any]] = [
        [name, *compare(array, 9, bare=True, rounds=5)]
        for name, array in arrays.items()
        if "json" in name
    ]
    print_table("JSON, bare, level 9", header, [*rows, ["target", 1.02, 1.35, 1.0, "", "", ""]])
    for bare in (False, True):
        print_table(
            f"Shuffled, level 5, {'bare' if bare else 'as chunks'}",
            header,
            [*over_corpus(arrays, 5, bare=bare, rounds=3), ["target", 1.02, 3.0, 2.0, "", "", ""]],
        )
    print_table(
        "Shuffled, as chunks, each level against the same quality (geometric means)",
        ["level", *header[1:]],
        (
            [level, *over_corpus(arrays, level, bare=False, rounds=1)[-1][1:]]
            for level in (1, 3, 7, 9)
        ),
    )


if __name__ == "__main__":
    main()
