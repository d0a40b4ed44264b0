"""After every filter that Zarr ships, `BlockedArrayCodec` does as Zarr's own serializer."""

from importlib.util import find_spec

import numpy as np
import pytest
import zarr
from zarr.codecs import numcodecs as wrapped

from bloscpy.zarr import BlockedArrayCodec
from tests.support.zarr_stores import FIELD, PIPELINES, pipeline

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs")

FILTERS = {
    "transpose": ("f4", lambda: [zarr.codecs.TransposeCodec(order=(1, 0))]),
    "bitround": ("f4", lambda: [wrapped.BitRound(keepbits=5)]),
    "bitround f8": ("f8", lambda: [wrapped.BitRound(keepbits=5)]),
    "delta": ("i4", lambda: [wrapped.Delta(dtype="i4")]),
    "narrow delta": ("i4", lambda: [wrapped.Delta(dtype="i4", astype="i2")]),
    "scale": (
        "f8",
        lambda: [wrapped.FixedScaleOffset(offset=3, scale=9, dtype="f8", astype="i2")],
    ),
    "quantize": ("f8", lambda: [wrapped.Quantize(digits=1, dtype="f8")]),
    "narrow quantize": ("f8", lambda: [wrapped.Quantize(digits=1, dtype="f8", astype="f4")]),
    "packbits": ("?", lambda: [wrapped.PackBits()]),
    "astype": ("f8", lambda: [wrapped.AsType(encode_dtype="f4", decode_dtype="f8")]),
    "two": ("f4", lambda: [zarr.codecs.TransposeCodec(order=(1, 0)), wrapped.BitRound(keepbits=5)]),
}
if hasattr(zarr.codecs, "CastValue") and find_spec("cast_value_rs"):
    FILTERS["scale and cast"] = (
        "f8",
        lambda: [zarr.codecs.ScaleOffset(scale=4), zarr.codecs.CastValue(data_type="float32")],
    )


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("shards", [None, (20, 12)])
@pytest.mark.parametrize("pipeline_name", PIPELINES)
def test_the_result_is_that_of_the_bytes_codec(pipeline_name, shards, name):
    dtype, filters = FILTERS[name]
    data = (FIELD[:25, :19] / 3).astype(dtype)

    def stored_and_read(serializer):
        store = {}
        options = {"chunks": (10, 6), "shards": shards, "compressors": None}
        zarr.create_array(store, data=data, filters=filters(), serializer=serializer, **options)
        return zarr.open_array(store)[2:, 1:]

    with pipeline(pipeline_name):
        try:
            expected = stored_and_read("auto")
        except (ValueError, TypeError):  # Zarr cannot do this by itself either.
            with pytest.raises((ValueError, TypeError)):
                stored_and_read(BlockedArrayCodec())
        else:
            assert np.array_equal(stored_and_read(BlockedArrayCodec()), expected)


def test_blocks_that_no_longer_fit_are_chosen_anew(tmp_path):
    xarray = pytest.importorskip("xarray")
    encoding = {"v": {"serializer": BlockedArrayCodec(blocks=(2, -1)), "compressors": None}}
    first = xarray.Dataset({"v": (("t", "x"), FIELD[:4, :6])})
    first.to_zarr(tmp_path / "a", encoding=encoding, consolidated=False)
    opened = xarray.open_zarr(tmp_path / "a", consolidated=False).load()
    for changed in (opened.isel(t=0), opened.expand_dims("member")):
        changed.to_zarr(tmp_path / "b", mode="w", consolidated=False)
        assert xarray.open_zarr(tmp_path / "b", consolidated=False).equals(changed)
        assert zarr.open_array(tmp_path / "b" / "v").serializer == BlockedArrayCodec()
