"""The drop-in on Zarr 2.18, which `.ci/minimums` installs."""

import numpy as np
import pytest
import zarr

import bloscpy

pytestmark = pytest.mark.skipif(not zarr.__version__.startswith("2."), reason="needs Zarr 2")


@pytest.mark.parametrize("order", "CF")
def test_replace_blosc(order):
    store, data = {}, np.arange(6000.0).reshape(60, 100)
    with bloscpy.zarr.replace_blosc():
        ours = zarr.array(data, chunks=(25, 100), order=order, store=store)
        assert isinstance(ours.compressor, bloscpy.numcodecs.Blosc)
        assert np.array_equal(ours[:], data)
    stock = zarr.open_array(store)
    assert not isinstance(stock.compressor, bloscpy.numcodecs.Blosc)
    assert np.array_equal(stock[:], data)


def test_the_blosc2_codec():
    store = {}
    zarr.array(np.arange(999), compressor=bloscpy.numcodecs.Blosc2(), store=store)
    assert np.array_equal(zarr.open_array(store)[:], np.arange(999))
