"""Snappy chunks as hdf5plugin writes them."""

import h5py
import hdf5plugin
import numpy as np
import pytest

import bloscpy
from tests.support.samples import planes_of_every_kind


def their_chunk(data, shuffle, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        options = hdf5plugin.Blosc("snappy", shuffle=shuffle)
        stored = file.create_dataset("d", data=data, chunks=data.shape, **options)
        return stored.id.read_direct_chunk((0,))[1]


@pytest.mark.parametrize("shuffle", range(3))
@pytest.mark.parametrize("dtype", ["u1", "u2", "f8", "S40"])
def test_their_chunks_decode(dtype, shuffle, tmp_path):
    # HDF5 stores a chunk without Blosc unless that makes it smaller.
    content = planes_of_every_kind(500_000, np.dtype(dtype).itemsize) + bytes(100_000)
    chunk = their_chunk(np.frombuffer(content, dtype), shuffle, tmp_path)
    assert bloscpy.chunk_info(chunk).codec == "snappy"
    assert bloscpy.decompress(chunk) == bloscpy.numcodecs.Blosc().decode(chunk) == content
    assert bloscpy.decompress(chunk, start=400_001, stop=400_100) == content[400_001:400_100]


def test_it_is_not_written():
    with pytest.raises(ValueError, match="unknown codec 'snappy'"):
        bloscpy.compress(b"abc", codec="snappy")
