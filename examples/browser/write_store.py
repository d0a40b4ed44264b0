"""Writes the Zarr store that index.html shows: ripples from two sources, at 24 moments."""

import sys

import numpy as np
import zarr

from bloscpy.zarr import Blosc2Codec

time, y, x = np.ogrid[:24, :360, :600]
distances = np.hypot(y - 130, x - 210), np.hypot(y - 220, x - 400)
height = sum(np.sin(r / 7 - time * np.pi / 12) / np.sqrt(1 + r / 40) for r in distances)

array = zarr.create_array(
    sys.argv[1] if len(sys.argv) > 1 else "ripples.zarr",
    data=height.round(3).astype("float32"),
    chunks=(2, 256, 256),
    compressors=Blosc2Codec(codec="numeric"),
    dimension_names=("time", "y", "x"),
    attributes={"title": "Ripples from two sources"},
    overwrite=True,
)
print(f"{array.nbytes:,} bytes are stored in {array.nbytes_stored():,}")
