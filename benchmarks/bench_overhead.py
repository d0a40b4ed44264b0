"""Fixed costs: small chunks through the numcodecs codec, and the import."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numcodecs
import numpy as np

from benchmarks.harness import best_times, corpus, mean_rows, print_table
from bloscpy.numcodecs import Blosc2

CHUNK_BYTES = 40_000
PIECES = 16


def each(function: Callable[[Any], object], inputs: list[Any]) -> list[object]:
    return [function(item) for item in inputs]


def small_chunks() -> None:
    numcodecs.blosc.use_threads = False
    codecs = [Blosc2(codec="lz4", clevel=5), numcodecs.Blosc("lz4", 5, numcodecs.Blosc.SHUFFLE)]
    figures = {}
    for name, array in corpus().items():
        flat, count = array.ravel(), CHUNK_BYTES // array.itemsize
        starts = np.linspace(0, flat.size - count, PIECES).astype(int)
        pieces = [flat[start : start + count] for start in starts]
        stored = [
            [np.frombuffer(codec.encode(piece), "u1") for piece in pieces] for codec in codecs
        ]
        for codec, chunks in zip(codecs, stored, strict=True):
            assert each(codec.decode, chunks) == [piece.tobytes() for piece in pieces]
        encode = best_times(*(partial(each, codec.encode, pieces) for codec in codecs), rounds=9)
        decode = best_times(*map(partial, [each] * 2, [c.decode for c in codecs], stored), rounds=9)
        sizes = [sum(map(len, chunks)) for chunks in stored]
        figures[name] = [sizes[1] / sizes[0], encode[1] / encode[0], decode[1] / decode[0]]
    header = ["arrays", "ratio x", "encode x", "decode x"]
    print_table("40 kB lz4 chunks against numcodecs.Blosc", header, mean_rows(figures))


def import_time() -> None:
    code = (
        "import time, numpy; start = time.perf_counter(); import bloscpy;"
        "print(time.perf_counter() - start)"
    )
    # With cached bytecode, as pip leaves it, even where the checkout gets none.
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.check_output, [sys.executable, "-c", code], env=environment)
        seconds = min(float(run()) for _ in range(7))
    print_table("Import after NumPy's", ["ms"], [[1000 * seconds]])


def main() -> None:
    small_chunks()
    import_time()


if __name__ == "__main__":
    main()
