"""The numcodecs codec, alone and in Zarr format 2."""

import json
import pickle

import numpy as np
import pytest
import zarr

import bloscpy
from bloscpy.numcodecs import Blosc2
from tests.support.samples import run_python

GRID = np.arange(24_000, dtype="f4").reshape(120, 200)


def test_chunks_are_standard_and_typed_by_the_dtype():
    chunk = Blosc2(codec="lz4").encode(GRID)
    assert bloscpy.chunk_info(chunk).typesize == 4
    blosc2 = pytest.importorskip("blosc2")
    assert blosc2.decompress2(chunk) == GRID.tobytes()
    assert Blosc2().decode(np.frombuffer(blosc2.compress2(GRID), "u1")) == GRID.tobytes()


def test_fortran_order_is_kept():
    fortran = np.asfortranarray(GRID)
    out = np.empty_like(fortran)
    assert Blosc2().decode(Blosc2().encode(fortran), out=out) is out
    assert np.array_equal(out, GRID)
    with pytest.raises(ValueError, match="read-only"):
        Blosc2().decode(Blosc2().encode(GRID), out=bytes(GRID.nbytes))


def test_configuration():
    codec = Blosc2(codec="ZSTD", filters=[("trunc_prec", 9), "shuffle"], nthreads=2)
    config = json.loads(json.dumps(codec.get_config()))
    assert config == {
        "id": "bloscpy.blosc2",
        "codec": "zstd",
        "clevel": 5,
        "filters": [["trunc_prec", 9], "shuffle"],
    }
    del config["id"]
    assert Blosc2.from_config(config) == codec == pickle.loads(pickle.dumps(codec))
    assert codec != Blosc2()
    assert repr(Blosc2()) == "Blosc2(codec='auto', clevel=5)"


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["f4", ">i2", "M8[s]", "U7"])
def test_zarr_round_trip(dtype, order):
    data = GRID.astype("i8").astype(dtype)
    stored = zarr.create_array(
        {}, data=data, chunks=(50, 64), order=order, compressors=Blosc2(), zarr_format=2
    )
    assert np.array_equal(stored[:], data)


def test_a_fresh_process_needs_no_import_of_ours(tmp_path):
    zarr.create_array(tmp_path, data=GRID, chunks=(50, 64), compressors=Blosc2(), zarr_format=2)
    code = "import sys, zarr; print(zarr.open_array(sys.argv[1])[:].sum(dtype='f8'))"
    assert float(run_python(code, tmp_path)) == GRID.sum(dtype="f8")


def test_the_adapters_load_on_first_use():
    code = "import bloscpy; print(bloscpy.numcodecs.Blosc2.codec_id, bloscpy.zarr.__name__)"
    assert run_python(code) == "bloscpy.blosc2 bloscpy.zarr"
