"""The standard `blosc` codec on our engine, against stock zarr, numcodecs and tensorstore."""

import itertools
import pickle
from array import array as typed_array

import numcodecs
import numpy as np
import pytest
import zarr

import bloscpy
from bloscpy.numcodecs import Blosc
from bloscpy.zarr import BloscCodec, replace_blosc
from tests.support.samples import STOCK_CODECS, run_python
from tests.support.zarr_stores import FIELD, PIPELINES, content, pipeline, put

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
    with pytest.raises(bloscpy.CorruptDataError, match="snappy"):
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


def test_the_configuration_can_opt_in_later(tmp_path):
    zarr.create_array(tmp_path, data=FIELD, **configuration(3))
    code = (
        "import sys, zarr; zarr.open_array(sys.argv[1])\n"
        "zarr.config.set({'codecs.blosc': 'bloscpy.zarr.BloscCodec'})\n"
        "print(type(zarr.open_array(sys.argv[1]).compressors[0]).__module__)"
    )
    assert run_python(code, tmp_path) == "bloscpy.zarr"


def outcome(kind, action):
    try:
        return action(kind)
    except Exception as error:
        return error


def limited(kind):
    codec = kind()
    codec.max_buffer_size = 64
    return codec


def stock_view(chunk):
    return numcodecs.Blosc().decode(chunk), chunk[3]


CHUNK = numcodecs.Blosc().encode(FIELD)
INPUTS = [
    *(bytearray(b"abcd"), typed_array("d", [1, 2]), memoryview(np.asfortranarray(FIELD[:9]))),
    *(np.ma.masked_less(FIELD[:9], 0), np.float32(2), np.array(3), np.zeros(9, "u1,i2")),
    *(np.array([None]), [1, 2], "text", None, np.array([b"a", b"bc"]), np.zeros((3, 3), "M8[D]").T),
]
ACTIONS = [
    *(lambda kind, data=data: stock_view(kind().encode(data)) for data in INPUTS),
    *(lambda kind, data=data: kind().decode(data) for data in (b"", b"junk" * 9, CHUNK[:8], None)),
    lambda kind: kind().decode(np.frombuffer(CHUNK, "u1")[None]),
    lambda kind: kind().decode(CHUNK, np.empty(FIELD.shape, "f4", "F")).tobytes("A"),
    lambda kind: kind().decode(CHUNK, np.empty(FIELD.size // 2, "M8[s]")).tobytes(),
    lambda kind: kind().decode(CHUNK, bytearray(FIELD.nbytes + 9)),
    lambda kind: kind().decode(CHUNK, bytearray(9)),
    lambda kind: kind().decode(CHUNK, np.empty(FIELD.size, object)),
    lambda kind: kind().decode(CHUNK, np.empty((2, FIELD.size), "f4")[:, ::2]),
    lambda kind: limited(kind).encode(bytes(65)),
    lambda kind: limited(kind).decode(CHUNK),
    *(
        lambda kind, given=given: stock_view(kind(**given).encode(FIELD[:9]))
        for given in (
            *({"cname": "x"}, {"cname": "snappy"}, {"cname": "LZ4"}, {"cname": b"zstd"}),
            *({"clevel": 10}, {"clevel": -1}, {"clevel": 5.0}, {"clevel": "5"}, {"clevel": True}),
            *({"shuffle": 3}, {"shuffle": True}, {"blocksize": -1}, {"blocksize": np.int64(256)}),
        )
    ),
]


@pytest.mark.parametrize("number", range(len(ACTIONS)))
def test_results_and_errors_are_the_stock_ones(number):
    stock, ours = outcome(numcodecs.Blosc, ACTIONS[number]), outcome(Blosc, ACTIONS[number])
    if isinstance(stock, Exception):
        assert isinstance(pickle.loads(pickle.dumps(ours)), type(stock))
    else:
        assert ours == stock


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_masks_and_damage_in_zarr_are_as_with_stock(zarr_format):
    store = {}
    with replace_blosc():
        stored = zarr.create_array(store, shape=4, dtype="f8", **configuration(zarr_format))
    stored[:] = np.ma.array(np.arange(4.0))
    assert stored[:].tolist() == [0, 1, 2, 3]
    put(store, "c/0" if zarr_format == 3 else "0", b"junk" * 9)
    with pytest.raises(RuntimeError) as caught:
        stored[:]
    assert isinstance(caught.value, bloscpy.BloscError)
