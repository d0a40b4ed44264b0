"""python-blosc2 and numcodecs, set up to compress one array as their users would."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import blosc2
import numcodecs
import numpy as np
from numpy.typing import NDArray

import bloscpy
from benchmarks.harness import best_times

_FILTER_NUMBERS = {"none": 0, "shuffle": 1, "bitshuffle": 2}


@dataclass(frozen=True)
class Contender:
    name: str
    compress: Callable[[], bytes]
    decompress: Callable[[bytes, NDArray[Any]], object]  # a chunk into an existing array


@dataclass(frozen=True)
class Result:
    name: str
    size: int
    compress_seconds: float
    decompress_seconds: float


def ours(array: NDArray[Any], codec: str, clevel: int, filter_name: str, threads: int) -> Contender:
    filters: Any = [] if filter_name == "none" else [filter_name]
    return Contender(
        "bloscpy",
        lambda: bloscpy.compress(
            array, codec=codec, clevel=clevel, filters=filters, nthreads=threads
        ),
        lambda chunk, out: bloscpy.decompress(chunk, out=out, nthreads=threads),
    )


def rivals(
    array: NDArray[Any], codec: str, clevel: int, filter_name: str, threads: int
) -> list[Contender]:
    """python-blosc2 by its own split rule and always splitting, and numcodecs.

    Sets both libraries' global thread counts, which hold until the next call.
    """
    blosc2.set_nthreads(threads)
    numcodecs.blosc.set_nthreads(threads)
    filter_number = _FILTER_NUMBERS[filter_name]
    dparams = blosc2.DParams(nthreads=threads)

    def python_blosc2(name: str, **split: Any) -> Contender:
        cparams = blosc2.CParams(
            codec=blosc2.Codec[codec.upper()],
            clevel=clevel,
            typesize=array.itemsize,
            filters=[blosc2.Filter(filter_number)],
            filters_meta=[0],
            nthreads=threads,
            **split,
        )
        return Contender(
            name,
            lambda: blosc2.compress2(array, cparams=cparams),
            lambda chunk, out: blosc2.decompress2(chunk, dst=out, dparams=dparams),
        )

    blosc1 = numcodecs.Blosc(codec, clevel, filter_number)
    return [
        python_blosc2("python-blosc2"),
        python_blosc2("python-blosc2, split", splitmode=blosc2.SplitMode.ALWAYS_SPLIT),
        Contender("numcodecs", lambda: blosc1.encode(array), blosc1.decode),
    ]


def decode_times(
    array: NDArray[Any], jobs: list[tuple[Contender, bytes]], rounds: int = 9
) -> list[float]:
    """The best seconds for each contender to decode its chunk, which must hold `array`."""
    out = np.empty(array.shape, array.dtype)
    for contender, chunk in jobs:
        out.view(np.uint8).fill(0xA5)
        contender.decompress(chunk, out)
        if out.tobytes() != array.tobytes():
            raise AssertionError(f"{contender.name} decoded other bytes than were compressed")
    calls = [partial(contender.decompress, chunk, out) for contender, chunk in jobs]
    return best_times(*calls, rounds=rounds)


def measure(array: NDArray[Any], contenders: list[Contender], rounds: int = 9) -> list[Result]:
    """Each contender's size and best times on the array that it was set up for."""
    jobs = [(contender, contender.compress()) for contender in contenders]
    encoding = best_times(*(contender.compress for contender in contenders), rounds=rounds)
    decoding = decode_times(array, jobs, rounds)
    return [
        Result(contender.name, len(chunk), encode, decode)
        for (contender, chunk), encode, decode in zip(jobs, encoding, decoding, strict=True)
    ]
