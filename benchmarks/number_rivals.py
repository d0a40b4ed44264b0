"""The contenders that model numbers, beyond pcodec's default. They take the numeric arrays only."""

import numpy as np
from openzl import ext as openzl
from pcodec import ChunkConfig, standalone

from benchmarks.harness import Array
from benchmarks.rivals import Contender, with_settings


def numeric(array: Array, clevel: int = 5) -> Contender:
    return with_settings(array, f"bloscpy numeric {clevel}", 1, codec="numeric", clevel=clevel)


def pcodec_top(array: Array) -> Contender:
    config = ChunkConfig(compression_level=12, enable_8_bit=True)
    return Contender(
        "pcodec level 12",
        lambda: standalone.simple_compress(array.ravel(), config),
        lambda chunk, out: standalone.simple_decompress_into(chunk, out.ravel()),
    )


def openzl_generic(array: Array) -> Contender:
    """Its untrained graph for any numbers. It cannot decode into an array, so that takes a copy."""
    compressor = openzl.Compressor()
    compressor.select_starting_graph(openzl.graphs.Compress()(compressor))
    encoder, decoder = openzl.CCtx(), openzl.DCtx()
    numbers = array.ravel().view(f"u{array.itemsize}")

    def compress() -> bytes:
        encoder.ref_compressor(compressor)
        encoder.set_parameter(openzl.CParam.FormatVersion, openzl.MAX_FORMAT_VERSION)
        return bytes(encoder.compress([openzl.Input(openzl.Type.Numeric, numbers)]))

    def decompress(chunk: bytes, out: Array) -> None:
        (output,) = decoder.decompress(chunk)
        np.copyto(out.ravel().view(numbers.dtype), output.content.as_nparray())

    return Contender("OpenZL generic", compress, decompress)
