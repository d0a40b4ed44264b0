"""`BlockedArrayCodec`: its layout, and reads of a part of a chunk."""

import numpy as np
import pytest
import zarr
from zarr.codecs import Crc32cCodec, TransposeCodec

import bloscpy
from bloscpy.zarr import BlockedArrayCodec
from tests.support.zarr_stores import (
    DTYPES,
    FIELD,
    PIPELINES,
    CountingStore,
    content,
    field_as,
    pipeline,
    put,
)

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
NOISE = np.random.default_rng(1).integers(1, 1000, (1024, 1024), "i4")


def create(store, data, codec=None, **options):
    options = {"chunks": data.shape, "compressors": None} | options
    return zarr.create_array(store, data=data, serializer=codec or BlockedArrayCodec(), **options)


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
@pytest.mark.parametrize("order", ["C", "F"])
def test_dtypes(dtype, order):
    data, store = field_as(dtype), {}
    codec = BlockedArrayCodec((7, 50))
    create(store, np.asarray(data, order=order), codec, chunks=(50, 128), config={"order": order})
    array = zarr.open_array(store)
    assert np.array_equal(array[:], data)
    assert array[55, 131] == data[55, 131]


def test_no_dimensions_and_no_items():
    assert create({}, np.array(2.5))[()] == 2.5
    assert create({}, np.empty((0, 4)), chunks=(2, 2))[:].shape == (0, 4)


@pytest.mark.parametrize("name", PIPELINES)
@pytest.mark.parametrize("shards", [None, (60, 80, 50)])
def test_selections_match_numpy(name, shards, tmp_path):
    random = np.random.default_rng(2)
    data = random.integers(1, 99, (50, 70, 45))
    data[:30, :40, :25] = 0  # a chunk that is not stored

    def axis_key(length):
        start = int(random.integers(length))
        part = slice(start, start + int(random.integers(20)), int(random.integers(1, 9)))
        return [start, part, slice(None)][random.integers(3)]

    with pipeline(name):
        codec = BlockedArrayCodec((4, 9, 10), codec="lz4", checksum=True)
        array = create(tmp_path, data, codec, chunks=(30, 40, 25), shards=shards)
        for _ in range(25):
            key = tuple(map(axis_key, data.shape))
            assert np.array_equal(array[key], data[key]), key
        points = tuple(random.integers(length, size=30) for length in data.shape)
        assert np.array_equal(array.vindex[points], data[points])
        assert np.array_equal(array.vindex[data == 7], data[data == 7])
        rows, columns = [49, 3, 3, 31], [44, 0, 26]
        assert np.array_equal(array.oindex[rows, :, columns], data[rows][:, :, columns])
        assert np.array_equal(array.oindex[rows, 41, columns], data[rows, 41][:, columns])
        array[10:40, 5] = data[10:40, 5] = -1
        assert np.array_equal(array[:], data)


@pytest.mark.parametrize("name", PIPELINES)
def test_only_the_blocks_needed_are_fetched(name):
    with pipeline(name):
        store = CountingStore()
        array = create(store, NOISE, BlockedArrayCodec(codec="lz4"))
        assert np.array_equal(array[:], NOISE)
        (whole,) = store.replies
        store.replies.clear()
        assert np.array_equal(array[510:514], NOISE[510:514])
        assert len(store.replies) == 2
        assert sum(store.replies) < whole / 10


def test_scattered_blocks_take_few_requests():
    store = CountingStore()
    array = create(store, NOISE, BlockedArrayCodec((32, 32), codec="lz4"))
    assert np.array_equal(array[:, 5], NOISE[:, 5])
    assert len(store.replies) <= 17


def test_a_store_that_ignores_ranges():
    array = create(CountingStore(honours_ranges=False), NOISE, BlockedArrayCodec(codec="lz4"))
    assert np.array_equal(array[700], NOISE[700])


@pytest.mark.parametrize(
    "others", [{"compressors": Crc32cCodec()}, {"filters": TransposeCodec(order=(1, 0))}]
)
def test_among_other_codecs(others):
    assert np.array_equal(create({}, FIELD, **others)[5:9, ::7], FIELD[5:9, ::7])


@pytest.mark.parametrize(
    ("chunk", "configuration", "block"),
    [
        ((3, 5), {"blocks": [2, 2]}, (2, 2)),
        ((3, 5), {"blocks": [9, 3]}, (3, 3)),
        ((100, 30), {"blocksize": 2048}, (17, 30)),
        ((2, 1000), {"blocksize": 1200}, (1, 250)),
        ((5, 7, 9), {"blocksize": 700}, (2, 7, 9)),
        ((4, 4), {"blocksize": 1}, (1, 1)),
    ],
)
def test_the_layout_is_as_specified(chunk, configuration, block):
    data, store = np.arange(1, np.prod(chunk) + 1, dtype=">i4").reshape(chunk), {}
    create(store, data, {"name": "bloscpy.blocked", "configuration": configuration})
    padded = np.pad(data, [(0, -c % b) for c, b in zip(chunk, block, strict=True)]).astype("<i4")
    tiles = padded.reshape(
        [n for p, b in zip(padded.shape, block, strict=True) for n in (-(-p // b), b)]
    )
    expected = tiles.transpose([*range(0, tiles.ndim, 2), *range(1, tiles.ndim, 2)]).tobytes()
    stored = content(store, "c" + "/0" * len(chunk))
    assert bloscpy.decompress(stored) == expected
    assert bloscpy.chunk_info(stored).blocksize == 4 * np.prod(block)


def test_chunks_are_those_of_b2nd():
    blosc2, store = pytest.importorskip("blosc2"), {}
    array = create(store, FIELD, BlockedArrayCodec((50, 64)))
    theirs = blosc2.asarray(-FIELD, chunks=FIELD.shape, blocks=(50, 64))
    their_chunk = theirs.schunk.get_chunk(0)
    theirs.schunk.update_chunk(0, content(store, "c/0/0"))
    assert np.array_equal(theirs[100:110], FIELD[100:110])
    put(store, "c/0/0", their_chunk)
    assert np.array_equal(array[100:110, 70:80], -FIELD[100:110, 70:80])


@pytest.mark.parametrize("length", [0, 10, 33, 5000, -1])
def test_a_cut_chunk_is_refused(length):
    store = {}
    array = create(store, FIELD, BlockedArrayCodec((10, 300)))
    put(store, "c/0/0", content(store, "c/0/0")[:length])
    for key in (-1, ...):
        with pytest.raises(bloscpy.CorruptDataError):
            array[key]


def test_bad_arguments():
    with pytest.raises(ValueError, match="not both"):
        BlockedArrayCodec((2, 2), blocksize=100)
    with pytest.raises(ValueError, match="either blocks or blocksize"):
        BlockedArrayCodec.from_dict({"name": "bloscpy.blocked"})
    with pytest.raises(ValueError, match="at least 1"):
        BlockedArrayCodec((0, 2))
    with pytest.raises(ValueError, match="blosc1"):
        BlockedArrayCodec(format="blosc1")
    with pytest.raises(ValueError, match="2 dimensions"):
        create({}, FIELD, BlockedArrayCodec((2,)), shards=FIELD.shape)
    with pytest.raises(TypeError, match="references"):
        zarr.create_array(
            {}, shape=(3,), dtype="variable_length_bytes", serializer=BlockedArrayCodec()
        )
