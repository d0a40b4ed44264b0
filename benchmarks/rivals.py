"""Us and the rivals, set up to compress one array as their users would.

Every contender allocates its compressed chunk, and decodes into an array that exists already.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import blosc2
import numcodecs
import numpy as np
from pcodec import ChunkConfig, standalone

import bloscpy
from benchmarks.harness import Array, best_times

_FILTER_NUMBERS = {"none": 0, "shuffle": 1, "bitshuffle": 2}


@dataclass(frozen=True)
class Contender:
    name: str
    compress: Callable[[], bytes]
    decompress: Callable[[bytes, Array], object]  # a chunk into an existing array


@dataclass(frozen=True)
class Result:
    name: str
    size: int
    compress_seconds: float
    decompress_seconds: float
    chunk: bytes


def with_settings(array: Array, name: str, threads: int, **settings: Any) -> Contender:
    return Contender(
        name,
        lambda: bloscpy.compress(array, nthreads=threads, **settings),
        lambda chunk, out: bloscpy.decompress(chunk, out=out, nthreads=threads),
    )


def ours(array: Array, codec: str, clevel: int, filter_name: str, threads: int) -> Contender:
    filters = [] if filter_name == "none" else [filter_name]
    return with_settings(array, "bloscpy", threads, codec=codec, clevel=clevel, filters=filters)


def automatic(array: Array, clevel: int = 5, threads: int = 1) -> Contender:
    return with_settings(array, f"bloscpy auto {clevel}", threads, clevel=clevel)


def blosc2_default(array: Array, threads: int = 1) -> Contender:
    cparams = blosc2.CParams(typesize=array.itemsize, nthreads=threads)
    dparams = blosc2.DParams(nthreads=threads)
    return Contender(
        "python-blosc2 default",
        lambda: blosc2.compress2(array, cparams=cparams),
        lambda chunk, out: blosc2.decompress2(chunk, dst=out, dparams=dparams),
    )


def pcodec_default(array: Array) -> Contender:
    """For the numeric arrays only."""
    config = ChunkConfig(enable_8_bit=True)
    return Contender(
        "pcodec default",
        lambda: standalone.simple_compress(array.ravel(), config),
        lambda chunk, out: standalone.simple_decompress_into(chunk, out.ravel()),
    )


def rivals(
    array: Array, codec: str, clevel: int, filter_name: str, threads: int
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


def decode_times(array: Array, jobs: list[tuple[Contender, bytes]], rounds: int = 9) -> list[float]:
    """The best seconds for each contender to decode its chunk, which must hold `array`."""
    out = np.empty(array.shape, array.dtype)
    for contender, chunk in jobs:
        out.view(np.uint8).fill(0xA5)
        contender.decompress(chunk, out)
        if out.tobytes() != array.tobytes():
            raise AssertionError(f"{contender.name} decoded other bytes than were compressed")
    calls = [partial(contender.decompress, chunk, out) for contender, chunk in jobs]
    return best_times(*calls, rounds=rounds)


def measure(array: Array, contenders: list[Contender], rounds: int = 9) -> list[Result]:
    """Each contender's size and best times on the array that it was set up for.

    Decoding is quick, so it gets at least five rounds.
    """
    chunks = [b""] * len(contenders)

    def compress(index: int) -> None:
        chunks[index] = b""  # Its memory is free for the next, as it would be in a loop of calls.
        chunks[index] = contenders[index].compress()

    calls = [partial(compress, index) for index in range(len(contenders))]
    encoding = best_times(*calls, rounds=rounds)
    jobs = list(zip(contenders, chunks, strict=True))
    decoding = decode_times(array, jobs, max(rounds, 5))
    return [
        Result(contender.name, len(chunk), encode, decode, chunk)
        for (contender, chunk), encode, decode in zip(jobs, encoding, decoding, strict=True)
    ]


COMPARED = ["ratio", "compress GB/s", "decompress GB/s", "ratio x", "compress x", "decompress x"]


def compared(array: Array, mine: Result, theirs: Result) -> list[float]:
    """The figures of `COMPARED`. Those with an x are ours as times the rival's; more is better."""
    return [
        array.nbytes / mine.size,
        array.nbytes / mine.compress_seconds / 1e9,
        array.nbytes / mine.decompress_seconds / 1e9,
        theirs.size / mine.size,
        theirs.compress_seconds / mine.compress_seconds,
        theirs.decompress_seconds / mine.decompress_seconds,
    ]
