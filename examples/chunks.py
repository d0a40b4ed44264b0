"""Compress an array to bytes, and decode all of it or a part."""

import numpy as np

import bloscpy

signal = np.sin(np.arange(1_000_000) / 1000).astype("float32")

chunk = bloscpy.compress(signal)
print(bloscpy.chunk_info(chunk))
restored = bloscpy.decompress(chunk, out=np.empty_like(signal))
assert np.array_equal(restored, signal)

part = np.frombuffer(bloscpy.decompress(chunk, start=4000, stop=4400), "float32")
assert np.array_equal(part, signal[1000:1100])

lossy = bloscpy.compress(signal, filters=[("trunc_prec", 10), "shuffle"])
print(f"lossless {len(chunk):,} bytes; with 10 mantissa bits {len(lossy):,} bytes")
