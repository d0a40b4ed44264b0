"""Chunk speed and size against the faster of python-blosc2 and numcodecs at the same settings.

The rival is picked for each array and direction. Sizes are compared with the rival that compresses
fastest, and with the one that writes least. "Their chunks" is our speed at decoding the chunk of
the rival that decodes fastest.
"""

import argparse
from itertools import product
from typing import Any, NamedTuple

from numpy.typing import NDArray

from benchmarks.harness import corpus, geomean, print_table
from benchmarks.rivals import decode_times, measure, ours, rivals

# Times the rival's speed at clevel 5: compress, decompress.
TARGETS = {
    ("blosclz", "shuffle"): (1.2, 1.2),
    ("lz4", "shuffle"): (1.2, 1.2),
    ("blosclz", "bitshuffle"): (1.4, 1.5),
    ("lz4", "bitshuffle"): (1.4, 1.5),
    ("zstd", "shuffle"): (1.0, 1.0),
}
SIZE_TARGET = 1.01


class Comparison(NamedTuple):
    ratio: float
    compress_gb_s: float
    decompress_gb_s: float
    size_to_fastest: float
    size_to_smallest: float
    compress_speedup: float
    decompress_speedup: float
    their_chunks_speedup: float


COLUMNS = [
    "ratio",
    "compress GB/s",
    "decompress GB/s",
    "size / fastest's",
    "size / smallest",
    "compress x",
    "decompress x",
    "their chunks x",
]


def compare(
    array: NDArray[Any], codec: str, clevel: int, filter_name: str, threads: int
) -> Comparison:
    us = ours(array, codec, clevel, filter_name, threads)
    others = rivals(array, codec, clevel, filter_name, threads)
    rounds = 9 if codec in ("blosclz", "lz4") else 3
    mine, *theirs = measure(array, [us, *others], rounds)
    writer = min(theirs, key=lambda result: result.compress_seconds)
    reader = min(theirs, key=lambda result: result.decompress_seconds)
    rival = others[theirs.index(reader)]
    chunk = rival.compress()
    our_seconds, their_seconds = decode_times(array, [(us, chunk), (rival, chunk)], rounds)
    return Comparison(
        array.nbytes / mine.size,
        array.nbytes / mine.compress_seconds / 1e9,
        array.nbytes / mine.decompress_seconds / 1e9,
        mine.size / writer.size,
        mine.size / min(result.size for result in theirs),
        writer.compress_seconds / mine.compress_seconds,
        reader.decompress_seconds / mine.decompress_seconds,
        their_seconds / our_seconds,
    )


def verdict(mean: Comparison, targets: tuple[float, float] | None) -> str:
    if targets is None:
        return "none"
    met = (
        mean.compress_speedup >= targets[0]
        and mean.decompress_speedup >= targets[1]
        and mean.size_to_fastest <= SIZE_TARGET
    )
    return f"{targets[0]}x, {targets[1]}x, size {SIZE_TARGET}: {'met' if met else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--clevels", type=int, nargs="+", default=[5])
    parser.add_argument("--cases", nargs="+", metavar="CODEC+FILTER", default=[])
    parser.add_argument("--each", action="store_true", help="also print every array")
    options = parser.parse_args()
    cases = [tuple(case.split("+")) for case in options.cases] or list(TARGETS)
    arrays = corpus()
    for threads in options.threads:
        rows = []
        for (codec, filter_name), clevel in product(cases, options.clevels):
            label = f"{codec} {clevel}, {filter_name}"
            each = {
                name: compare(array, codec, clevel, filter_name, threads)
                for name, array in arrays.items()
            }
            if options.each:
                table = [[name, *comparison] for name, comparison in each.items()]
                print_table(f"{label}, {threads} thread(s)", ["array", *COLUMNS], table)
            mean = Comparison(*map(geomean, zip(*each.values(), strict=True)))
            targets = TARGETS.get((codec, filter_name)) if clevel == 5 else None
            rows.append([label, *mean, verdict(mean, targets)])
        title = f"Chunks, geometric mean over the corpus, {threads} thread(s)"
        print_table(title, ["settings", *COLUMNS, "target"], rows)


if __name__ == "__main__":
    main()
