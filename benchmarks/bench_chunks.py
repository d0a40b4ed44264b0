"""Chunk speed and size against python-blosc2 and numcodecs at the same settings.

The rival is the fastest for each array and direction. Ratios are compared with the rival that
compresses fastest, and with the one that writes least. The last two columns are our speed at
reading a rival's chunks, as times its own.
"""

import argparse
from itertools import product

from benchmarks.harness import THREADS, Array, corpus, mean_rows, print_table
from benchmarks.rivals import COMPARED, compared, decode_times, measure, ours, rivals, with_settings

CASES = ["blosclz+shuffle", "lz4+shuffle", "blosclz+bitshuffle", "lz4+bitshuffle", "zstd+shuffle"]
COLUMNS = [*COMPARED, "ratio x, smallest", "python-blosc2's chunks x", "numcodecs' chunks x"]


def rounds_for(codec: str) -> int:
    return 5 if codec in ("blosclz", "lz4") else 2


def compare(array: Array, codec: str, clevel: int, filter_name: str, threads: int) -> list[float]:
    us = ours(array, codec, clevel, filter_name, threads)
    others = rivals(array, codec, clevel, filter_name, threads)
    mine, *theirs = measure(array, [us, *others], rounds_for(codec))
    writer = min(theirs, key=lambda result: result.compress_seconds)
    reader = min(theirs, key=lambda result: result.decompress_seconds)
    figures = compared(array, mine, writer)
    figures[-1] = reader.decompress_seconds / mine.decompress_seconds
    figures.append(min(result.size for result in theirs) / mine.size)
    for index in (0, -1):
        jobs = [(contender, theirs[index].chunk) for contender in (us, others[index])]
        our_seconds, their_seconds = decode_times(array, jobs, rounds=5)
        figures.append(their_seconds / our_seconds)
    return figures


def blosc1(array: Array, codec: str, threads: int) -> list[float]:
    us = with_settings(array, "bloscpy", threads, codec=codec, format="blosc1")
    rival = rivals(array, codec, 5, "shuffle", threads)[-1]
    return compared(array, *measure(array, [us, rival], rounds_for(codec)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, nargs="+", default=THREADS)
    parser.add_argument("--clevels", type=int, nargs="+", default=[5])
    parser.add_argument("--cases", nargs="*", metavar="CODEC+FILTER", default=CASES)
    parser.add_argument("--blosc1", nargs="*", metavar="CODEC", default=["lz4"])
    parser.add_argument("--each", action="store_true", help="also print every array")
    options = parser.parse_args()
    arrays = corpus()

    def summary(
        label: str, threads: int, columns: list[str], figures: dict[str, list[float]]
    ) -> list[list[object]]:
        if options.each:
            table = [[name, *values] for name, values in figures.items()]
            print_table(f"{label}, {threads} thread(s)", ["array", *columns], table)
        return mean_rows(figures, label, threads)

    rows = []
    for case, clevel, threads in product(options.cases, options.clevels, options.threads):
        codec, filter_name = case.split("+")
        figures = {n: compare(a, codec, clevel, filter_name, threads) for n, a in arrays.items()}
        rows += summary(f"{codec} {clevel}, {filter_name}", threads, COLUMNS, figures)
    labels = ["settings", "threads", "arrays"]
    if rows:
        print_table("Chunks against the fastest rival, geometric means", [*labels, *COLUMNS], rows)

    rows = []
    for codec, threads in product(options.blosc1, options.threads):
        figures = {name: blosc1(array, codec, threads) for name, array in arrays.items()}
        rows += summary(f"{codec} 5, shuffle", threads, COMPARED, figures)
    if rows:
        print_table("Blosc1 chunks against numcodecs, geometric means", [*labels, *COMPARED], rows)


if __name__ == "__main__":
    main()
