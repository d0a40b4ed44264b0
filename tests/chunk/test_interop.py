"""Chunks both ways with python-blosc2, and Blosc1 chunks with numcodecs and python-blosc."""

import struct
import zlib

import blosc
import blosc2
import numcodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bloscpy
from tests.support.samples import STOCK_CODECS, planes_of_every_kind

TYPESIZES = [1, 2, 3, 4, 7, 8, 12, 16, 24, 255]
PIPELINES = [
    [],
    ["shuffle"],
    ["bitshuffle"],
    ["delta"],
    ["bytedelta"],
    ["delta", "shuffle"],
    ["shuffle", "delta"],
    ["shuffle", "bytedelta"],
    ["delta", "bitshuffle"],
    ["shuffle", "bytedelta", "bytedelta", "bitshuffle", "shuffle", "bytedelta"],
]


def awkward_lengths(typesize):
    return [0, 1, typesize, 33, 8 * typesize + 1, 1001 * typesize, 40_003, 5 * 8192 + typesize - 1]


def peer_compress(data, codec, filters, typesize, **more):
    names, meta = [], []
    for entry in filters or ["nofilter"]:
        name, bits = entry if isinstance(entry, tuple) else (entry, 0)
        names.append(blosc2.Filter[name.upper()])
        meta.append(min(typesize, 127) if name == "bytedelta" else bits)  # it takes a signed byte
    return blosc2.compress2(
        data,
        codec=blosc2.Codec[codec.upper()],
        filters=names,
        filters_meta=meta,
        typesize=typesize,
        **{"nthreads": 1, "clevel": 3} | more,
    )


@pytest.mark.parametrize("filters", PIPELINES, ids="+".join)
@pytest.mark.parametrize("codec", STOCK_CODECS)
def test_both_ways_with_python_blosc2(codec, filters):
    for typesize in TYPESIZES:
        for nbytes in awkward_lengths(typesize):
            data = planes_of_every_kind(nbytes, typesize)
            blocksize = 8192 if nbytes % 2 else 0
            ours = bloscpy.compress(
                data, codec=codec, clevel=3, filters=filters, typesize=typesize, blocksize=blocksize
            )
            assert blosc2.decompress2(ours, nthreads=1) == data, (typesize, nbytes)
            assert bloscpy.decompress(ours) == data, (typesize, nbytes)
            if "delta" in filters:  # the peer loses what does not fill a word
                data = data[: nbytes - nbytes % typesize]
            theirs = peer_compress(data, codec, filters, typesize, blocksize=blocksize)
            assert bloscpy.decompress(theirs) == data, (typesize, nbytes)


@pytest.mark.parametrize("filters", [["shuffle", "bytedelta"], ["bitshuffle"], ["delta"]], ids=str)
def test_every_typesize(filters):
    for typesize in range(1, 257):
        data = planes_of_every_kind(139 * typesize + typesize // 2, typesize)
        ours = bloscpy.compress(data, codec="lz4", filters=filters, typesize=typesize, split=True)
        assert blosc2.decompress2(ours, nthreads=1) == data, typesize


@pytest.mark.parametrize("shuffle", [0, 1, 2])
@pytest.mark.parametrize("codec", [*STOCK_CODECS, "auto"])
def test_blosc1_both_ways(codec, shuffle):
    filters = [[], ["shuffle"], ["bitshuffle"]][shuffle]
    for typesize in TYPESIZES:
        for nbytes in awkward_lengths(typesize)[1:]:
            data = planes_of_every_kind(nbytes, typesize)
            for more in ({}, {"blocksize": 1001, "split": True}, {"checksum": True}):
                ours = bloscpy.compress(
                    data, codec=codec, filters=filters, typesize=typesize, format="blosc1", **more
                )
                assert numcodecs.Blosc().decode(ours) == data, (typesize, nbytes, more)
                assert blosc.decompress(ours) == data
                assert bloscpy.decompress(ours) == data
            if codec != "auto":
                theirs = numcodecs.Blosc(codec, 3, shuffle, typesize=typesize).encode(data)
                assert bloscpy.decompress(theirs) == data, (typesize, nbytes)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    nbytes=st.integers(0, 30_000),
    typesize=st.sampled_from([1, 2, 3, 4, 5, 8, 16, 33, 300]),
    options=st.fixed_dictionaries(
        {
            "codec": st.sampled_from([*STOCK_CODECS, "auto"]),
            "clevel": st.integers(0, 9),
            "filters": st.none() | st.sampled_from(PIPELINES),
            "blocksize": st.none() | st.integers(1, 40_000),
            "split": st.none() | st.booleans(),
            "checksum": st.booleans(),
        }
    ),
    cuts=st.tuples(st.floats(0, 1), st.floats(0, 1)),
)
def test_any_settings_and_any_range(nbytes, typesize, options, cuts):
    data = planes_of_every_kind(nbytes, typesize)
    chunk = bloscpy.compress(data, typesize=typesize, **options)
    assert blosc2.decompress2(chunk, nthreads=1) == data
    start, stop = sorted(int(cut * nbytes) for cut in cuts)
    assert bloscpy.decompress(chunk, start=start, stop=stop) == data[start:stop]


@pytest.mark.parametrize(
    ("dtype", "lossy", "cleared"),
    [
        ("f4", ("trunc_prec", 10), 13),
        ("f4", ("trunc_prec", -3), 3),
        ("f8", ("trunc_prec", 20), 32),
        ("u1", ("int_trunc", 5), 3),
        ("i2", ("int_trunc", -4), 4),
        ("i4", ("int_trunc", 32), 0),
        ("i8", ("int_trunc", 50), 14),
    ],
)
def test_lossy_filters_clear_the_same_bits(dtype, lossy, cleared):
    array = np.abs(np.random.default_rng(1).normal(60, 20, 20_001)).astype(dtype)
    expected = (array.view(f"u{array.itemsize}") >> cleared << cleared).tobytes()
    for filters in ([lossy, "bitshuffle"], [lossy, "delta", "shuffle"]):
        ours = bloscpy.compress(array, codec="zstd", filters=filters, blocksize=4096)
        assert bloscpy.chunk_info(ours).filters == filters
        assert bloscpy.decompress(ours) == blosc2.decompress2(ours, nthreads=1) == expected
    theirs = peer_compress(array, "zstd", [lossy, "bitshuffle"], array.itemsize)
    assert bloscpy.decompress(theirs) == expected


@pytest.mark.parametrize(
    ("value", "kind"), [(0.0, "zeros"), (np.nan, "nan"), (3.25, "value"), (-0.0, "value")]
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_special_chunks_that_we_write(dtype, value, kind):
    array = np.full(100_001, value, dtype)
    chunk = bloscpy.compress(array)
    assert bloscpy.chunk_info(chunk).special == kind
    assert len(chunk) <= 40
    assert blosc2.decompress2(chunk) == bloscpy.decompress(chunk) == array.tobytes()
    assert bloscpy.decompress(chunk, start=3, stop=70_002) == array.tobytes()[3:70_002]


@pytest.mark.parametrize(
    ("kind", "value"), [("ZERO", 0), ("NAN", np.nan), ("VALUE", 2.5), ("UNINIT", 0)]
)
def test_special_chunks_that_the_peer_writes(kind, value):
    frame = blosc2.SChunk(chunksize=8000, cparams={"typesize": 8})
    frame.fill_special(1000, blosc2.SpecialValue[kind], value if kind == "VALUE" else None)
    assert bloscpy.decompress(frame.get_chunk(0)) == np.full(1000, value, "f8").tobytes()


@pytest.mark.parametrize("codec", ["zstd", "lz4", "lz4hc"])
def test_dictionaries(codec):
    data = (np.arange(400_000, dtype="i4") % 5000).tobytes()
    chunk = peer_compress(data, codec, ["shuffle"], 4, use_dict=True, blocksize=16384)
    assert bloscpy.chunk_info(chunk).dictionary
    assert bloscpy.decompress(chunk) == data
    assert bloscpy.decompress(chunk, start=99_999, stop=200_001) == data[99_999:200_001]


@pytest.mark.parametrize("filters", [["SHUFFLE"], ["BITSHUFFLE"], ["NOFILTER"]], ids=str)
@pytest.mark.parametrize("codec", STOCK_CODECS)
def test_variable_length_blocks(codec, filters):
    blocks = [planes_of_every_kind(length, 4) for length in (5000, 1, 70, 200_000, 333)]
    chunk = blosc2.blosc2_ext.vlcompress(
        blocks,
        codec=blosc2.Codec[codec.upper()],
        typesize=4,
        filters=[blosc2.Filter[name] for name in filters],
    )
    data = b"".join(blocks)
    info = bloscpy.chunk_info(chunk)
    assert (info.variable_blocks, info.nblocks, info.nbytes) == (True, 5, len(data))
    assert bloscpy.decompress(chunk, nthreads=2) == data
    assert bloscpy.decompress(chunk, start=5000, stop=5080) == data[5000:5080]


def test_blocks_stored_out_of_order():
    data = planes_of_every_kind(8000, 4)
    chunk = bloscpy.compress(data, codec="lz4", typesize=4, blocksize=4000)
    first, second = struct.unpack_from("<2i", chunk, 32)
    starts = struct.pack("<2i", first + len(chunk) - second, first)
    swapped = chunk[:32] + starts + chunk[second:] + chunk[first:second]
    assert blosc2.decompress2(swapped) == bloscpy.decompress(swapped) == data


def test_a_stream_that_its_codec_made_a_little_longer():
    data = bytes(range(200))
    stream = zlib.compress(data, level=0)
    header = bytearray(bloscpy.compress(b"ab" * 100, codec="zlib", filters=[])[:36])
    struct.pack_into("<i", header, 12, 40 + len(stream))
    chunk = bytes(header) + struct.pack("<i", len(stream)) + stream
    assert bloscpy.decompress(chunk) == blosc2.decompress2(chunk) == data


def test_old_bytedelta():
    data = planes_of_every_kind(4 * 1003, 4)
    chunk = bytearray(
        bloscpy.compress(
            data, codec="zstd", typesize=4, filters=["shuffle", "bytedelta"], blocksize=len(data)
        )
    )
    chunk[21] = 34
    assert bloscpy.decompress(chunk) == blosc2.decompress2(bytes(chunk)) != data


def test_text_is_shuffled_by_character():
    array = np.array([f"station {number}" for number in range(3000)], "U80")
    ours = bloscpy.compress(array, codec="lz4")
    assert bloscpy.chunk_info(ours).typesize == 4
    assert blosc2.decompress2(ours) == array.tobytes()
    theirs = blosc2.asarray(array, chunks=array.shape, blocks=(500,)).schunk.get_chunk(0)
    assert bloscpy.decompress(theirs) == array.tobytes()
