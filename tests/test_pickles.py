"""What earlier releases pickled still loads."""

import pickle

import numpy as np
import pytest

import bloscpy
from tests.fixtures.content import FIELD
from tests.fixtures.pickles import lay_out_url
from tests.support.samples import ROOT, run_python


@pytest.fixture(params=["0.1", "0.2"])
def pickles(request):
    return ROOT / f"tests/fixtures/{request.param}.pickle"


def test_the_pickles_load(pickles):
    lay_out_url()
    old = {name: pickle.loads(data) for name, data in pickle.loads(pickles.read_bytes()).items()}
    assert np.array_equal(old["array"][...], FIELD)
    assert np.array_equal(old["array at a URL"][...], FIELD)
    assert dict(old["attrs"]) == {"units": "K"}
    assert list(old["frame"]) == [b"one"]
    assert isinstance(old["verification"], bloscpy.frame.Verification) and old["verification"].ok
    assert old["chunk info"].nbytes == 3
    assert old["codec"].decode(old["codec"].encode(b"abc"), 3) == b"abc"
    assert isinstance(old["locked"], bloscpy.BloscError)
    assert old["numcodecs"] == bloscpy.numcodecs.Blosc2(codec="lz4")
    for name in ("numcodecs", "numcodecs drop-in"):
        assert old[name].decode(old[name].encode(FIELD)) == FIELD.tobytes()
    assert old["zarr"] == bloscpy.zarr.Blosc2Codec(clevel=3)
    assert old["zarr blocked"] == bloscpy.zarr.BlockedArrayCodec((4, 4))


def test_a_handle_loads_in_a_process_that_has_imported_nothing(pickles):
    code = (
        "import pickle, sys; print(pickle.loads(pickle.load(open(sys.argv[1], 'rb'))['frame'])[0])"
    )
    assert run_python(code, pickles) == "b'one'"
