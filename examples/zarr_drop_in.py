"""Use bloscpy's engine on a standard Blosc store, which stays readable without it."""

import numpy as np
import zarr

import bloscpy.zarr

counts = np.arange(1_000_000).reshape(1000, 1000)
store = {}
zarr.create_array(store, data=counts, compressors=zarr.codecs.BloscCodec(cname="zlib"))

with bloscpy.zarr.replace_blosc():
    array = zarr.open_array(store)
    array[:500] += 1
    print("written by", type(array.compressors[0]).__module__)

array = zarr.open_array(store)
assert np.array_equal(array[:500], counts[:500] + 1)
print("read by", type(array.compressors[0]).__module__)
