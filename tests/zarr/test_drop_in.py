"""The standard `blosc` codec on our engine, against stock zarr, numcodecs and tensorstore."""

import itertools
import pickle

import numcodecs
import numpy as np
import pytest
import zarr

import bloscpy
from bloscpy.numcodecs import Blosc
from bloscpy.zarr import BloscCodec, replace_blosc
from tests.support.samples import STOCK_CODECS, run_python
from tests.support.zarr_stores import FIELD, PIPELINES, content, pipeline

SHUFFLES = ["noshuffle", "shuffle", "bitshuffle"]


def configuration(zarr_format, cname="lz4", shuffle=1):
    fields = {"cname": cname, "clevel": 3}
    if zarr_format == 2:
        return {"zarr_format": 2, "compressors": {"id": "blosc", "shuffle": shuffle, **fields}}
    fields["shuffle"] = SHUFFLES[shuffle]
    return {"compressors": {"name": "blosc", "configuration": fields}}


def is_ours(array):
    return isinstance(array.compressors[0], Blosc | BloscCodec)


@pytest.mark.parametrize("cname", STOCK_CODECS)
def test_every_stock_configuration_both_ways(cname):
    inputs = [FIELD[:41], FIELD[:9].astype("u1"), np.asfortranarray(FIELD[:7]), b"abc"]
    inputs += [FIELD[0].astype("i8").astype(dtype) for dtype in ("S300", "U3", "M8[s]")]
    options = itertools.product(inputs, range(-1, 3), (0, 1, 1000, 1 << 30), (None, 3))
    for turn, (data, shuffle, blocksize, typesize) in enumerate(options):
        arguments = cname, turn % 7, shuffle, blocksize, typesize
        ours, stock = Blosc(*arguments), numcodecs.Blosc(*arguments)
        expected = data if isinstance(data, bytes) else data.tobytes("A")
        our_chunk, stock_chunk = ours.encode(data), stock.encode(data)
        assert stock.decode(our_chunk) == ours.decode(stock_chunk) == expected, arguments
        assert ours.get_config() == stock.get_config()
        our_info, stock_info = map(bloscpy.chunk_info, (our_chunk, stock_chunk))
        assert (our_info.version, our_info.typesize) == (2, stock_info.typesize)
        if not our_info.memcpyed and not stock_info.memcpyed:
            assert (our_info.codec, our_info.filters) == (stock_info.codec, stock_info.filters)


def test_blocksize_is_honoured():
    assert bloscpy.chunk_info(Blosc(blocksize=4096).encode(FIELD)).blocksize == 4096
    store, codec = {}, BloscCodec(blocksize=4096, typesize=2, shuffle="bitshuffle", cname="zlib")
    zarr.create_array(store, data=FIELD, chunks=FIELD.shape, compressors=codec)
    info = bloscpy.chunk_info(content(store, "c/0/0"))
    assert (info.blocksize, info.typesize, info.codec) == (4096, 2, "zlib")
    assert info.filters == ["bitshuffle"]


@pytest.mark.parametrize("name", PIPELINES)
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_stores_pass_between_stock_and_ours(zarr_format, name, monkeypatch):
    stock_store, our_store = {}, {}
    options = {"data": FIELD, "chunks": (100, 130), **configuration(zarr_format)}
    with pipeline(name):
        stock = zarr.create_array(stock_store, **options)
        with replace_blosc(), monkeypatch.context() as patch:
            patch.setattr(numcodecs.Blosc, "encode", None)
            patch.setattr(numcodecs.Blosc, "decode", None)
            ours = zarr.create_array(our_store, **options)
            assert np.array_equal(zarr.open_array(stock_store)[:], FIELD)
        reopened = zarr.open_array(our_store)
        assert np.array_equal(reopened[:], FIELD)
    assert is_ours(ours) and is_ours(pickle.loads(pickle.dumps(ours)))
    assert not is_ours(reopened)
    assert stock.compressors == ours.compressors
    key = "zarr.json" if zarr_format == 3 else ".zarray"
    assert content(our_store, key) == content(stock_store, key)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("cname", STOCK_CODECS)
def test_tensorstore_both_ways(cname, zarr_format, tmp_path):
    tensorstore = pytest.importorskip("tensorstore")
    for shuffle in range(3):
        path = tmp_path / str(shuffle)
        options = configuration(zarr_format, cname, shuffle)
        if zarr_format == 3:
            options["shards"] = (202, 131)
        with replace_blosc():
            array = zarr.create_array(path, data=FIELD, chunks=(101, 131), **options)
        driver = "zarr3" if zarr_format == 3 else "zarr"
        other = tensorstore.open({"driver": driver, "kvstore": f"file://{path}/"}).result()
        assert np.array_equal(other.read().result(), FIELD)
        other.write(-FIELD).result()
        assert np.array_equal(array[:], -FIELD)


def test_what_cannot_be_honoured():
    with pytest.raises(bloscpy.UnsupportedFormatError, match="snappy"):
        zarr.create_array({}, data=FIELD, compressors=BloscCodec(cname="snappy"))
    chunk = bytearray(numcodecs.Blosc().encode(FIELD))
    chunk[2] = chunk[2] & 0x1F | 2 << 5
    with pytest.raises(bloscpy.UnsupportedFormatError, match="snappy"):
        Blosc(cname="snappy").decode(chunk)
    for wrong in ({"cname": "auto"}, {"cname": "deflate"}, {"shuffle": 3}, {"clevel": 10}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            Blosc(**wrong).encode(FIELD)


def test_only_the_variable_opts_a_fresh_process_in(tmp_path):
    zarr.create_array(tmp_path, data=FIELD, **configuration(3))
    code = (
        "import sys, zarr; array = zarr.open_array(sys.argv[1]); array[:]\n"
        "print(type(array.compressors[0]).__module__, 'bloscpy' in sys.modules)"
    )
    assert (
        run_python(code, tmp_path, PYTHONWARNINGS="error::UserWarning") == "zarr.codecs.blosc False"
    )
    chosen = run_python(code, tmp_path, ZARR_CODECS__BLOSC="bloscpy.zarr.BloscCodec")
    assert chosen == "bloscpy.zarr True"
