"""Read a small window of a large Zarr chunk: only the blocks under it are fetched and decoded."""

import numpy as np
import zarr

from bloscpy.zarr import BlockedArrayCodec

image = np.random.default_rng(0).poisson(50, (2048, 2048)).astype("uint16")

stored = zarr.create_array(
    {},
    data=image,
    chunks=(2048, 2048),
    serializer=BlockedArrayCodec(blocks=(256, 256)),
    compressors=None,  # With a compressor, Zarr would read the whole chunk.
)
window = stored[300:400, 600:700]
assert np.array_equal(window, image[300:400, 600:700])
print(f"a window of {window.shape} from one of 64 blocks; its mean is {window.mean():.1f}")
