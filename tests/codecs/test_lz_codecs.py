"""Bare BloscLZ and LZ4 streams, both ways against the stock libraries."""

import struct

import numcodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bloscpy

NAMES = ["blosclz", "lz4", "lz4hc"]
BLOSC1_HEADER = struct.Struct("<BBBBiii")
ONE_STREAM = 0x10


def noise(length, seed=0):
    return np.random.default_rng(seed).bytes(length)


def runs(length, seed=0):
    random = np.random.default_rng(seed)
    values = random.integers(0, 256, length // 4 + 1, dtype=np.uint8)
    return np.repeat(values, 4 + random.geometric(0.03, len(values))).tobytes()[:length]


def skewed(length, seed=0):
    return np.random.default_rng(seed).geometric(0.6, length).astype(np.uint8).tobytes()


def repeating(length, period):
    return (noise(period, period) * (length // period + 1))[:length]


def stock_decode(name, stream, nbytes):
    if name != "blosclz":
        return numcodecs.LZ4().decode(struct.pack("<i", nbytes) + stream)
    body = struct.pack("<ii", BLOSC1_HEADER.size + 4, len(stream)) + stream
    cbytes = BLOSC1_HEADER.size + len(body)
    header = BLOSC1_HEADER.pack(2, 1, ONE_STREAM, 1, nbytes, nbytes, cbytes)
    return numcodecs.Blosc().decode(header + body)


EDGE_LENGTHS = [1, 4, 8, 9, 14, 15, 18, 19, 31, 32, 33, 64, 65, 263, 264, 269, 270, 273, 274, 600]
EDGE_PERIODS = [1, 2, 3, 7, 15, 16, 17, 31, 32, 33, 255, 8191, 8192, 8193, 65535, 65536]
lengths = st.sampled_from(EDGE_LENGTHS) | st.integers(1, 40000)
seeds = st.integers(0, 3)
pieces = st.one_of(
    st.builds(noise, lengths, seeds),
    st.builds(runs, lengths, seeds),
    st.builds(skewed, lengths, seeds),
    st.builds(lambda n, p: repeating(n + p, p), lengths, st.sampled_from(EDGE_PERIODS)),
)
mixtures = st.lists(pieces, min_size=1, max_size=6).map(b"".join)
quick = settings(max_examples=120, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize("name", NAMES)
@quick
@given(data=mixtures, clevel=st.integers(0, 9))
def test_stock_libraries_read_our_streams(name, data, clevel):
    codec = bloscpy.codecs.get(name)
    stream = codec.encode(data, clevel=clevel)
    assert codec.decode(stream, len(data)) == data
    # In a chunk, a stream as long as its content means raw bytes.
    if name != "blosclz" or len(stream) != len(data):
        assert stock_decode(name, stream, len(data)) == data


@pytest.mark.parametrize("name", NAMES)
@quick
@given(data=mixtures, clevel=st.integers(1, 9))
def test_we_read_stock_streams(name, data, clevel):
    chunk = numcodecs.Blosc(name, clevel, shuffle=0).encode(data)
    assert bloscpy.decompress(chunk) == data


@pytest.mark.parametrize("name", NAMES)
def test_empty_input(name):
    codec = bloscpy.codecs.get(name)
    assert codec.decode(codec.encode(b""), 0) == b""


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("period", [1, 3, 100, 5000, 8192, 30000])
def test_a_repeat_is_found_at_any_distance(name, period):
    data = repeating(400_000, period)
    assert len(bloscpy.codecs.get(name).encode(data)) < 3 * period + 6000


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("make", [runs, skewed])
def test_noise_does_not_hide_what_follows_it(name, make):
    encode = bloscpy.codecs.get(name).encode
    first, second = noise(150_000), make(150_000)
    assert len(encode(first + second)) < len(encode(first)) + len(encode(second)) + 15_000


@pytest.mark.parametrize("name", NAMES)
def test_higher_levels_write_less(name):
    data = skewed(200_000)
    sizes = [len(bloscpy.codecs.get(name).encode(data, clevel=clevel)) for clevel in (0, 1, 5, 9)]
    assert sizes == sorted(set(sizes), reverse=True)


@pytest.mark.parametrize(
    ("name", "stream", "nbytes", "cause"),
    [
        ("lz4", b"\x50abc", 5, "cut short"),
        ("lz4", b"\x30abc", 5, "fewer bytes"),
        ("lz4", b"\x30abc", 2, "more bytes"),
        ("lz4", b"\x10a\x02\x00\x10z", 6, "before the stream"),
        ("lz4", b"\x10a\x00\x00\x10z", 6, "distance 0"),
        ("blosclz", b"\x24abc", 5, "cut short"),
        ("blosclz", b"\x20a\x20\x01\x00z", 5, "before the stream"),
        ("blosclz", b"\x20a\x20\x00", 4, "ends in a match"),
    ],
)
def test_errors_name_the_cause(name, stream, nbytes, cause):
    with pytest.raises(bloscpy.CorruptDataError, match=cause):
        bloscpy.codecs.get(name).decode(stream, nbytes)


@pytest.mark.parametrize("name", ["blosclz", "lz4"])
def test_labels_are_matched_with_the_rows_above(name: str) -> None:
    """Regions whose borders drift: runs alone would take one sequence for each region of a row."""
    rng = np.random.default_rng(5)
    rows, regions, width = 256, 8, 28
    drift = np.cumsum(rng.choice([-1, 0, 1], (rows, regions), p=[0.2, 0.6, 0.2]), axis=0)
    borders = width * np.arange(1, regions + 1) + drift
    labels = (np.arange(256)[None, :, None] >= borders[:, None, :]).sum(axis=2).astype(np.uint8)
    codec = bloscpy.codecs.get(name)
    stream = codec.encode(labels, 5)
    assert codec.decode(stream, labels.nbytes) == labels.tobytes()
    assert len(stream) < 2.5 * rows * regions  # Runs alone take at least 4 bytes a region.
