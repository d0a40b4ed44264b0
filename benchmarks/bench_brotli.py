"""Our Brotli against the `brotli` package at the same quality, on one thread.

Both sides allocate what they return, since the package cannot do otherwise. It gets bytes that are
already shuffled, as one stream, and returns them shuffled. Our chunks pay for the shuffle both
ways, and for being cut into blocks.
"""

import brotli
import numpy as np

import bloscpy
from benchmarks.harness import (
    Array,
    best_times,
    column_means,
    corpus,
    held_out_arrays,
    mean_rows,
    print_table,
)
from benchmarks.rivals import COMPARED, Result, compared

CODEC = bloscpy.codecs.get("brotli")


def compare(array: Array, level: int, *, bare: bool, rounds: int) -> list[float]:
    planes = array.reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
    stored = {}

    def encode_ours() -> None:
        if bare:
            stored["ours"] = CODEC.encode(planes, level)
        else:
            stored["ours"] = bloscpy.compress(array, codec="brotli", clevel=level, nthreads=1)

    def encode_theirs() -> None:
        stored["theirs"] = brotli.compress(planes, quality=level)

    def decode_ours() -> object:
        if bare:
            return CODEC.decode(stored["ours"], len(planes))
        return bloscpy.decompress(stored["ours"], nthreads=1)

    encoding = best_times(encode_ours, encode_theirs, rounds=rounds)
    decoding = best_times(decode_ours, lambda: brotli.decompress(stored["theirs"]), rounds=4)
    if decode_ours() != (planes if bare else array.tobytes()) or (
        bare and brotli.decompress(stored["ours"]) != planes
    ):
        raise AssertionError("the stream holds other bytes than were compressed")
    results = [
        Result(name, len(stored[name]), encode, decode, stored[name])
        for name, encode, decode in zip(("ours", "theirs"), encoding, decoding, strict=True)
    ]
    return compared(array, *results)


def main() -> None:
    arrays = corpus()
    rows: list[list[object]] = [
        ["bare", 9, name, *compare(array, 9, bare=True, rounds=3)]
        for name, array in arrays.items()
        if "json" in name
    ]
    for bare in (True, False):
        figures = {name: compare(array, 5, bare=bare, rounds=2) for name, array in arrays.items()}
        rows += mean_rows(figures, "bare" if bare else "chunks", 5)
    # Level 9 is slow on both sides, so the other levels get a third of the corpus.
    for level in (1, 9):
        each = [compare(a, level, bare=False, rounds=2) for a in held_out_arrays().values()]
        rows.append(["chunks", level, f"held out ({len(each)})", *column_means(each)])
    print_table("Shuffled, against the brotli package", ["", "level", "arrays", *COMPARED], rows)


if __name__ == "__main__":
    main()
