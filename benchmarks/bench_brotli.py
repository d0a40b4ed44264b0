"""Our Brotli against the `brotli` package at the same quality, on one thread.

Both sides allocate what they return, since the package cannot do otherwise. It gets bytes that are
already shuffled, as one stream, and returns them shuffled. Our chunks pay for the shuffle both
ways, and for being cut into blocks.

The package writes less than 1 MB/s at its top levels. So levels 10 and 11 get `SAMPLE_BYTES` from
the middle of each array, and each side compresses once. Texts are always whole.
"""

import os
import sysconfig
from collections.abc import Callable
from pathlib import Path

import brotli
import numpy as np

import bloscpy
from benchmarks.harness import (
    Array,
    best_times,
    column_means,
    corpus,
    corpus_array,
    held_out_arrays,
    mean_rows,
    print_table,
)

CODEC = bloscpy.codecs.get("brotli")
SAMPLE_BYTES = 512 << 10
COLUMNS = ["ratio", "compress MB/s", "decompress MB/s", "size x", "compress x", "decompress x"]
LEGEND = "A size below 1 and a speed above 1 are in our favour"


def joined_files(folder: str, pattern: str) -> bytes:
    """The files that match, in one of the folders that `sysconfig` names."""
    paths = sorted(Path(sysconfig.get_path(folder)).glob(pattern))
    return b"".join(path.read_bytes() for path in paths)


def book(name: str) -> bytes:
    paths = Path(os.environ["BLOSCPY_TEST_DATA"]).glob(f"*/{name}.txt.compressed")
    return b"".join(brotli.decompress(path.read_bytes()) for path in paths)


def texts() -> dict[str, dict[str, bytes]]:
    """The texts that are installed here: those that were tuned on, and those that were not."""
    parts = {
        "tuned on": {
            "JSON, football": corpus_array("text_football_json_u8").tobytes(),
            "JSON, earthquakes": corpus_array("text_earthquakes_json_u8").tobytes(),
            "prose, alice29": book("alice29"),
            "prose, lcet10": book("lcet10"),
            "Python, asyncio": joined_files("stdlib", "asyncio/*.py"),
            "CSV, NumPy's umath tests": joined_files("platlib", "numpy/_core/tests/data/*-a*.csv"),
            "CSV, NumPy's random tests": joined_files("platlib", "numpy/random/tests/data/*.csv"),
            "CSV, stock prices": joined_files("platlib", "matplotlib/mpl-data/*/Stocks.csv"),
        },
        "held out": {
            "JSON, AWS endpoints": joined_files("purelib", "botocore/data/endpoints.json"),
            "prose, asyoulik": book("asyoulik"),
            "prose, plrabn12": book("plrabn12"),
            "Python, numpy.ma": joined_files("platlib", "numpy/ma/*.py"),
            "C, Python's headers": joined_files("include", "*.h"),
            "CSV, pandas's file list": joined_files("platlib", "pandas-*.dist-info/RECORD"),
        },
    }
    return {
        part: {name: text for name, text in named.items() if text} for part, named in parts.items()
    }


def shuffled(array: Array) -> bytes:
    return array.reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T.tobytes()


def sample_of(array: Array) -> Array:
    items, count = array.reshape(-1), SAMPLE_BYTES // array.itemsize
    return items[max(len(items) - count, 0) // 2 :][:count]


def compare(
    data: bytes, level: int, encode: Callable[[], bytes], decode: Callable[[bytes], object]
) -> tuple[bytes, list[float]]:
    """Our stream and the figures of `COLUMNS`, against the package's work on `data`."""
    ours: list[bytes] = []
    theirs: list[bytes] = []
    encoding = best_times(
        lambda: ours.append(encode()),
        lambda: theirs.append(brotli.compress(data, quality=level)),
        rounds=1 if level > 9 else 2,
    )
    decoding = best_times(lambda: decode(ours[0]), lambda: brotli.decompress(theirs[0]), rounds=5)
    return ours[0], [
        len(data) / len(ours[0]),
        len(data) / encoding[0] / 1e6,
        len(data) / decoding[0] / 1e6,
        len(ours[0]) / len(theirs[0]),
        encoding[1] / encoding[0],
        decoding[1] / decoding[0],
    ]


def compare_bare(data: bytes, level: int) -> list[float]:
    stream, figures = compare(
        data, level, lambda: CODEC.encode(data, level), lambda ours: CODEC.decode(ours, len(data))
    )
    if not brotli.decompress(stream) == CODEC.decode(stream, len(data)) == data:
        raise AssertionError("the stream holds other bytes than were compressed")
    return figures


def compare_chunk(array: Array, level: int) -> list[float]:
    chunk, figures = compare(
        shuffled(array),
        level,
        lambda: bloscpy.compress(array, codec="brotli", clevel=level, nthreads=1),
        lambda ours: bloscpy.decompress(ours, nthreads=1),
    )
    if bloscpy.decompress(chunk) != array.tobytes():
        raise AssertionError("the chunk holds other bytes than were compressed")
    return figures


def print_texts() -> None:
    rows: list[list[object]] = []
    for level in (9, 10, 11):
        for part, named in texts().items():
            each = {name: compare_bare(text, level) for name, text in named.items()}
            rows += [[level, part, name, *figures] for name, figures in each.items()]
            rows.append([level, part, f"mean ({len(each)})", *column_means(each.values())])
    title = f"Bare texts, against the brotli package. {LEGEND}"
    print_table(title, ["level", "", "text", *COLUMNS], rows)


def print_arrays() -> None:
    arrays = corpus()
    rows = mean_rows({name: compare_bare(shuffled(a), 5) for name, a in arrays.items()}, "bare", 5)
    for level in (10, 11):
        samples = {name: compare_bare(shuffled(sample_of(a)), level) for name, a in arrays.items()}
        rows += mean_rows(samples, f"bare, {SAMPLE_BYTES >> 10} KiB of each", level)
    rows += mean_rows({name: compare_chunk(a, 5) for name, a in arrays.items()}, "chunks", 5)
    # Level 9 is slow on both sides, so the other levels get a third of the corpus.
    for level in (1, 9):
        each = {name: compare_chunk(array, level) for name, array in held_out_arrays().items()}
        rows += mean_rows(each, "chunks", level)
    title = f"Shuffled arrays, against the brotli package. {LEGEND}"
    print_table(title, ["", "level", "arrays", *COLUMNS], rows)


def main() -> None:
    print_texts()
    print_arrays()


if __name__ == "__main__":
    main()
