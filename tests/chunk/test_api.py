"""The arguments of compress, decompress and chunk_info."""

import array
import mmap
import tracemalloc

import numpy as np
import pytest

import bloscpy
from tests.support.samples import planes_of_every_kind, run_python

GRID = np.arange(60_000, dtype="f8").reshape(200, 300)
CHUNK = bloscpy.compress(GRID, codec="lz4", blocksize=16384)


@pytest.mark.parametrize(
    "data",
    [
        GRID.T,
        GRID[::-2, 1::3],
        GRID.astype(">i2"),
        GRID.astype("i8").view("M8[ns]"),
        np.array(1.5),
        np.float32(2),
        np.empty((0, 3)),
        np.zeros(5, "V0"),
        np.ones(70, [("a", "i1"), ("O", "f8")])[::2],
        memoryview(bytes(range(200)))[::3],
        array.array("d", range(100)),
    ],
    ids=lambda data: f"{type(data).__name__}-{getattr(data, 'dtype', '')}",
)
def test_any_buffer_is_taken_in_c_order(data):
    assert bloscpy.decompress(bloscpy.compress(data)) == data.tobytes()


def test_chunk_info():
    info = bloscpy.chunk_info(CHUNK + b"surplus")
    assert (info.nbytes, info.cbytes, info.typesize) == (GRID.nbytes, len(CHUNK), 8)
    assert (info.blocksize, info.nblocks, info.split) == (16384, 30, True)
    assert (info.codec, info.filters, info.format) == ("lz4", ["shuffle"], "blosc2")
    assert not (info.checksum or info.memcpyed or info.special)
    assert info.ratio == GRID.nbytes / len(CHUNK)
    assert "codec='lz4'" in repr(info)
    other = bloscpy.chunk_info(bloscpy.compress(GRID, codec="LZ4HC", checksum=True, split=False))
    assert (other.codec, other.checksum, other.split) == ("lz4hc", True, False)


@pytest.mark.parametrize(("format", "header"), [("blosc2", 32), ("blosc1", 16)])
def test_what_does_not_shrink_is_copied(format, header):
    noise = np.random.default_rng(0).bytes(300_000)
    for data, clevel in ((noise, 5), (GRID.tobytes(), 0), (b"", 5)):
        chunk = bloscpy.compress(data, clevel=clevel, format=format)
        assert bloscpy.chunk_info(chunk).memcpyed
        assert chunk[header:] == data


def test_out_is_filled_and_returned():
    for out in (np.empty_like(GRID), np.empty(GRID.shape, "M8[s]"), mmap.mmap(-1, GRID.nbytes)):
        assert bloscpy.decompress(CHUNK, out) is out
        assert np.frombuffer(out, "u1").tobytes() == GRID.tobytes()
    roomy = bytearray(b"x" * 20)
    bloscpy.decompress(CHUNK, roomy, 16380, 16396)
    assert roomy == GRID.tobytes()[16380:16396] + b"xxxx"


def test_a_range_needs_only_its_own_blocks():
    chunk = bytearray(CHUNK)
    chunk[32:36] = chunk[32 + 4 * 3 : 32 + 4 * 4] = b"\xff" * 4
    assert bloscpy.decompress(chunk, start=16384, stop=49152) == GRID.tobytes()[16384:49152]
    with pytest.raises(bloscpy.CorruptDataError, match="block 3"):
        bloscpy.decompress(chunk, start=16384, stop=49153)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"out": bytearray(10)}, ValueError, "holds 10 bytes"),
        ({"out": bytes(GRID.nbytes)}, ValueError, "read-only"),
        ({"out": np.empty_like(GRID, order="F")}, ValueError, "C-contiguous"),
        ({"out": np.empty(GRID.size, object)}, TypeError, "references"),
        ({"out": memoryview(np.empty(GRID.size, object))}, TypeError, "Python objects"),
        ({"start": -1}, ValueError, "start must be"),
        ({"start": 9, "stop": 8}, ValueError, "start must be"),
        ({"stop": GRID.nbytes + 1}, ValueError, "stop must be"),
        ({"start": 0.0}, TypeError, "start must be an integer"),
        ({"nthreads": 0}, ValueError, "nthreads"),
        ({"max_nbytes": 1000}, bloscpy.SizeLimitError, "max_nbytes=1000"),
    ],
)
def test_bad_arguments_of_decompress(arguments, error, message):
    with pytest.raises(error, match=message):
        bloscpy.decompress(CHUNK, **arguments)


def test_out_may_not_overlap_the_chunk():
    shared = bytearray(CHUNK) + bytes(GRID.nbytes)
    with pytest.raises(ValueError, match="overlaps"):
        bloscpy.decompress(shared, out=shared)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"codec": "lzma"}, ValueError, "unknown codec 'lzma'; choose from blosclz"),
        ({"codec": 1}, TypeError, "codec must be a name"),
        ({"clevel": 10}, ValueError, "from 0 to 9"),
        ({"clevel": 5.0}, TypeError, "integer"),
        ({"clevel": True}, TypeError, "integer"),
        ({"level": 5}, TypeError, "unknown setting 'level'"),
        ({"filters": "shuffle"}, TypeError, "a list"),
        ({"filters": ["sort"]}, ValueError, "unknown filter"),
        ({"filters": ["shuffle"] * 7}, ValueError, "at most 6"),
        ({"filters": [("shuffle", 2)]}, ValueError, "no parameter"),
        ({"filters": ["trunc_prec"]}, ValueError, "needs the bits"),
        ({"filters": [("trunc_prec", 0)]}, ValueError, "1 to 52"),
        ({"filters": [("trunc_prec", -52)]}, ValueError, "1 to 52"),
        ({"filters": [("trunc_prec", 9)], "typesize": 4}, ValueError, "as wide as the typesize"),
        ({"filters": [("int_trunc", 9)]}, ValueError, "integers"),
        ({"filters": ["shuffle", ("trunc_prec", 9)]}, ValueError, "must come first"),
        ({"typesize": 0}, ValueError, "typesize"),
        ({"blocksize": 2**30}, ValueError, "536866816"),
        ({"split": "yes"}, TypeError, "True or False"),
        ({"format": "blosc3"}, ValueError, "format must be"),
        ({"format": "blosc1", "filters": ["delta"]}, ValueError, "one filter at most"),
    ],
)
def test_bad_settings(settings, error, message):
    bloscpy.compress(GRID, clevel=5)
    bloscpy.compress(GRID, clevel=1)
    with pytest.raises(error, match=message):
        bloscpy.compress(GRID, **settings)


@pytest.mark.parametrize(
    "data",
    ["text", [1, 2], np.array([None]), np.array(["a"], "T"), np.ma.masked_equal([1, 2], 1)],
    ids=repr,
)
def test_data_that_is_more_than_its_bytes_is_refused(data):
    with pytest.raises(TypeError):
        bloscpy.compress(data)


def test_oversized_input_is_refused_before_it_is_copied():
    with pytest.raises(bloscpy.SizeLimitError, match="2147483615"):
        bloscpy.compress(np.broadcast_to(np.uint8(1), 2**45))
    assert bloscpy.decompress(bloscpy.compress(b"next")) == b"next"


def test_the_largest_chunk():
    data = np.zeros(2**31 - 33, "u1")
    data[-1] = 9
    chunk = bloscpy.compress(data, codec="lz4")
    assert bloscpy.decompress(chunk, start=len(data) - 2) == b"\0\x09"


def test_output_is_not_copied():
    data = planes_of_every_kind(8_000_000, 2)
    bloscpy.compress(b"warm")
    tracemalloc.start()
    chunk = bloscpy.compress(data, codec="lz4", typesize=2)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(chunk) > len(data) / 2
    assert peak < 1.1 * len(data)


def test_import_loads_nothing_heavy():
    loaded = run_python("import sys, bloscpy; print(*sys.modules)").split()
    heavy = {"zstandard", "msgpack", "tqdm", "zarr", "numcodecs", "fsspec", "importlib.metadata"}
    assert not heavy & set(loaded)
