"""Read numeric and Brotli frames in python-blosc2, which has neither codec of its own.

Needs `pip install blosc2`.
"""

import tempfile
from pathlib import Path

import blosc2
import numpy as np

import bloscpy

bloscpy.codecs.register_with_blosc2()

steps = np.random.default_rng(0).integers(-8, 9, (500, 1000))
terrain = steps.cumsum(axis=1).astype("int16")

with tempfile.TemporaryDirectory() as folder:
    for codec in ("numeric", "brotli"):
        path = Path(folder) / f"{codec}.b2nd"
        bloscpy.save(path, terrain, codec=codec)
        opened = blosc2.open(str(path), mode="r")
        assert np.array_equal(opened[:], terrain)
        assert np.array_equal(opened[100:110, 5:50], terrain[100:110, 5:50])
        print(
            f"python-blosc2 read {terrain.nbytes:,} bytes from {path.stat().st_size:,} of {codec}"
        )
