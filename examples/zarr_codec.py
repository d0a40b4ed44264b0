"""Compress Zarr arrays of both formats with Blosc2."""

import numpy as np
import zarr

from bloscpy.numcodecs import Blosc2
from bloscpy.zarr import Blosc2Codec

field = np.sin(np.arange(1_000_000) / 1000).astype("float32").reshape(1000, 1000)

for zarr_format, codec in ((3, Blosc2Codec()), (2, Blosc2())):
    store = {}  # or a path, or a URL
    zarr.create_array(
        store, data=field, chunks=(250, 1000), compressors=codec, zarr_format=zarr_format
    )
    stored = zarr.open_array(store)
    assert np.array_equal(stored[:], field)
    print(f"format {zarr_format}: {stored.nbytes:,} bytes in {stored.nbytes_stored():,}")
