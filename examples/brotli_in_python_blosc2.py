"""Read a Brotli frame of bloscpy in python-blosc2, which has no Brotli of its own.

Needs `pip install blosc2 brotli`.
"""

import tempfile
from pathlib import Path

import blosc2
import brotli
import numpy as np
from numpy.typing import NDArray

import bloscpy

Bytes = NDArray[np.uint8]


def encode(source: Bytes, target: Bytes, meta: int, schunk: blosc2.SChunk) -> int:
    stream = brotli.compress(source.tobytes(), quality=5)
    if len(stream) >= len(target):
        return 0  # python-blosc2 then stores the bytes as they are
    target[: len(stream)] = np.frombuffer(stream, np.uint8)
    return len(stream)


def decode(source: Bytes, target: Bytes, meta: int, schunk: blosc2.SChunk) -> int:
    content = brotli.decompress(source.tobytes())
    target[: len(content)] = np.frombuffer(content, np.uint8)
    return len(content)


# Both functions must be registered before the first read, even if nothing is written.
blosc2.register_codec("brotli", 187, encode, decode)

steps = np.random.default_rng(0).integers(-8, 9, (500, 1000))
terrain = steps.cumsum(axis=1).astype("int16")

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "terrain.b2nd"
    bloscpy.save(path, terrain, codec="brotli")
    opened = blosc2.open(str(path), mode="r")
    assert np.array_equal(opened[:], terrain)
    assert np.array_equal(opened[100:110, 5:50], terrain[100:110, 5:50])
    print(f"python-blosc2 read {terrain.nbytes:,} bytes from a frame of {path.stat().st_size:,}")
