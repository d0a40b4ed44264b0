"""Store an xarray dataset in Zarr with Blosc2."""

import numpy as np
import xarray

from bloscpy.zarr import Blosc2Codec

days = np.arange(365)
kelvin = 283 - 10 * np.cos(days / 58)[:, None] + np.linspace(-5, 5, 500)
dataset = xarray.Dataset({"temperature": (("day", "station"), kelvin)}, {"day": days})

store = {}  # or a path, or a URL
encoding = {"temperature": {"compressors": [Blosc2Codec()]}}
dataset.to_zarr(store, encoding=encoding, consolidated=False)

restored = xarray.open_zarr(store, consolidated=False)
assert restored.identical(dataset)
print(restored.temperature.encoding["compressors"])
