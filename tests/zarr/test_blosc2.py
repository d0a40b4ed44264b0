"""`Blosc2Codec`, and what holds for all our codecs in Zarr."""

import json
import pickle
import struct

import numpy as np
import pytest
import zarr
from zarr.codecs import BytesCodec, Crc32cCodec, GzipCodec, ShardingCodec, TransposeCodec

import bloscpy
from bloscpy.numcodecs import Blosc2
from bloscpy.zarr import BlockedArrayCodec, Blosc2Codec, BloscCodec
from tests.support.samples import run_python
from tests.support.zarr_stores import (
    DTYPES,
    FIELD,
    PIPELINES,
    content,
    edit_metadata,
    field_as,
    pipeline,
    put,
)

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
CLASSES = [Blosc2Codec, BlockedArrayCodec]
LOSSY = [("trunc_prec", 4), "shuffle"]


def using(codec):
    if isinstance(codec, BlockedArrayCodec):
        return {"serializer": codec, "compressors": None}
    return {"compressors": codec, "zarr_format": 2 if isinstance(codec, Blosc2) else 3}


@pytest.mark.parametrize("name", PIPELINES)
@pytest.mark.parametrize("dtype", DTYPES, ids=str)
def test_round_trip(dtype, name):
    data, store = field_as(dtype), {}
    with pipeline(name):
        zarr.create_array(store, data=data, chunks=(50, 128), compressors=Blosc2Codec())
        assert np.array_equal(zarr.open_array(store)[:], data)


@pytest.mark.parametrize("dtype", ["f4", "i2", "M8[s]", "U7"])
def test_chunks_are_the_same_in_both_formats_and_in_shards(dtype):
    data, two, three, sharded = field_as(dtype), {}, {}, {}
    common = {"data": data, "chunks": (30, 300)}
    zarr.create_array(two, **common, **using(Blosc2()))
    zarr.create_array(three, **common, **using(Blosc2Codec()))
    zarr.create_array(sharded, **common, **using(Blosc2Codec()), shards=(60, 300))
    chunk = content(three, "c/1/0")
    assert chunk == content(two, "1.0") == bloscpy.compress(data[30:])
    assert chunk in content(sharded, "c/0/0")
    assert bloscpy.chunk_info(chunk).typesize == (4 if data.dtype.kind == "U" else data.itemsize)


def test_python_blosc2_reads_and_writes_the_chunks():
    blosc2, store = pytest.importorskip("blosc2"), {}
    array = zarr.create_array(store, data=FIELD, chunks=FIELD.shape, compressors=Blosc2Codec())
    assert blosc2.decompress2(content(store, "c/0/0")) == FIELD.tobytes()
    put(store, "c/0/0", blosc2.compress2(-FIELD))
    assert np.array_equal(array[:], -FIELD)


@pytest.mark.parametrize("kind", CLASSES)
def test_chunks_large_enough_for_a_thread(kind):
    data = np.tile(FIELD, (16, 1))
    array = zarr.create_array({}, data=data, chunks=data.shape, **using(kind(codec="lz4")))
    assert np.array_equal(array[:], data)


def test_strings_of_any_length():
    words = np.array(["", "\u00e9", "long " * 500_000], np.dtypes.StringDType())
    assert np.array_equal(zarr.create_array({}, data=words, compressors=Blosc2Codec())[:], words)


@pytest.mark.filterwarnings("ignore:Combining a `sharding_indexed`")
@pytest.mark.parametrize(
    "codecs",
    [
        {"compressors": [Crc32cCodec(), Blosc2Codec()]},
        {"compressors": [GzipCodec(), Blosc2Codec(), Crc32cCodec()]},
        {"compressors": Blosc2Codec(), "filters": TransposeCodec(order=(1, 0))},
        {"compressors": Blosc2Codec(), "serializer": BytesCodec(endian="big")},
        {"compressors": Blosc2Codec(), "serializer": ShardingCodec(chunk_shape=(60, 50))},
    ],
)
def test_among_other_codecs(codecs):
    assert np.array_equal(zarr.create_array({}, data=FIELD, chunks=(120, 200), **codecs)[:], FIELD)


@pytest.mark.parametrize("kind", [*CLASSES, Blosc2])
def test_lossy_filters(kind):
    data = FIELD / 7
    array = zarr.create_array({}, data=data, **using(kind(codec="lz4", filters=LOSSY)))
    assert np.array_equal(array[:].view("u4"), data.view("u4") >> 19 << 19)


@pytest.mark.parametrize(
    "codecs",
    [
        {"compressors": [GzipCodec(), Blosc2Codec(filters=LOSSY)]},
        {"compressors": Blosc2Codec(filters=LOSSY), "serializer": BytesCodec(endian="big")},
    ],
)
def test_lossy_filters_refuse_other_bytes_than_the_items(codecs):
    with pytest.raises(ValueError, match="little-endian bytes codec"):
        zarr.create_array({}, data=FIELD, **codecs)


def test_stored_configuration():
    store = {}
    codec = Blosc2Codec(codec="LZ4", filters=LOSSY, checksum=True, nthreads=2)
    zarr.create_array(store, shape=(9,), dtype="f4", compressors=codec)
    assert json.loads(content(store, "zarr.json"))["codecs"][1] == {
        "name": "bloscpy.blosc2",
        "configuration": {
            "codec": "lz4",
            "clevel": 5,
            "filters": [["trunc_prec", 4], "shuffle"],
            "checksum": True,
        },
    }
    assert zarr.open_array(store).compressors == (codec,)
    assert Blosc2Codec.from_dict({"name": "bloscpy.blosc2"}) == Blosc2Codec()
    assert repr(Blosc2Codec()) == "Blosc2Codec(codec='auto', clevel=5)"


@pytest.mark.parametrize("kind", CLASSES)
def test_equality_and_pickling(kind):
    codec = kind(codec="zlib", filters=["bitshuffle"], blocksize=4096)
    copies = [pickle.loads(pickle.dumps(codec)), kind.from_dict(codec.to_dict())]
    assert {codec, *copies} == {codec}
    assert codec != kind() != "other"
    assert b"bloscpy.zarr._" not in pickle.dumps(codec)
    with pytest.raises(TypeError, match="unknown setting 'cname'"):
        kind(cname="lz4")
    with pytest.raises(ValueError, match="expected the name"):
        kind.from_dict({"name": "blosc"})


@pytest.mark.parametrize("later", [{"codec": "absent"}, {"filters": ["new"]}, {"novel": [1]}])
@pytest.mark.parametrize("kind", [*CLASSES, Blosc2])
def test_an_unknown_configuration_can_be_read_and_is_kept(kind, later):
    def configuration(metadata):
        return metadata.get("compressor") or metadata["codecs"][-1]["configuration"]

    store, key = {}, ".zarray" if kind is Blosc2 else "zarr.json"
    zarr.create_array(store, data=FIELD, **using(kind()))
    edit_metadata(store, lambda metadata: configuration(metadata).update(later), key)
    array = zarr.open_array(store)
    assert np.array_equal(array[:], FIELD)
    array.resize((200, 300))
    assert later.items() <= configuration(json.loads(content(store, key))).items()
    with pytest.raises(bloscpy.UnsupportedFormatError, match="cannot be used for writing"):
        array[0] = 1


@pytest.mark.parametrize("name", PIPELINES)
@pytest.mark.parametrize("codec", [Blosc2Codec(), BloscCodec(), BlockedArrayCodec()], ids=range(3))
def test_a_chunk_that_claims_too_much_is_refused(codec, name):
    store, bomb = {}, bytearray(bloscpy.compress(np.zeros(1000, "f4")))
    struct.pack_into("<i", bomb, 4, 2_000_000_000)
    with pipeline(name):
        array = zarr.create_array(store, data=FIELD, chunks=FIELD.shape, **using(codec))
        put(store, "c/0/0", bytes(bomb))
        with pytest.raises(bloscpy.BloscError, match="2000000000 bytes"):
            array[:]


@pytest.mark.parametrize("kind", CLASSES)
def test_checksums_catch_a_changed_byte(kind):
    store = {}
    array = zarr.create_array(store, data=FIELD, chunks=FIELD.shape, **using(kind(checksum=True)))
    chunk = bytearray(content(store, "c/0/0"))
    chunk[-100] ^= 1
    put(store, "c/0/0", bytes(chunk))
    with pytest.raises(bloscpy.CorruptDataError):
        array[-1]


def test_a_fresh_process_needs_no_import_of_ours(tmp_path):
    for kind in CLASSES:
        zarr.create_array(tmp_path / kind.__name__, data=FIELD, **using(kind()))
    code = "import sys, zarr\nfor p in sys.argv[1:]: print(zarr.open_array(p)[:].sum(dtype='f8'))"
    sums = run_python(code, *tmp_path.iterdir()).split()
    assert list(map(float, sums)) == [FIELD.sum(dtype="f8")] * 2


@pytest.mark.parametrize("kind", [*CLASSES, Blosc2])
def test_xarray_keeps_the_codec_when_the_dtype_changes(kind, tmp_path):
    xarray = pytest.importorskip("xarray")
    encoding = using(kind()) | {"chunks": FIELD.shape}
    options = {"zarr_format": encoding.pop("zarr_format", 3), "consolidated": False}
    if encoding["compressors"]:
        encoding["compressors"] = [encoding["compressors"]]
    dataset = xarray.Dataset({"t": (("y", "x"), FIELD, {"units": "K"})})
    dataset.to_zarr(tmp_path / "a", encoding={"t": encoding}, **options)
    opened = xarray.open_zarr(tmp_path / "a", consolidated=False, chunks=None).load()
    assert opened.identical(dataset)
    opened.t.encoding["dtype"] = "f8"
    opened.to_zarr(tmp_path / "b", **options)
    chunk = tmp_path / "b/t" / ("0.0" if kind is Blosc2 else "c/0/0")
    assert bloscpy.chunk_info(chunk.read_bytes()).typesize == 8
