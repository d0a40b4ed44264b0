"""Bare zlib streams both ways with zlib, libdeflate and ISA-L."""

import zlib
from itertools import product

import deflate
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from isal import isal_zlib

import bloscpy
from tests.support.samples import ROOT, data_folder

CODEC = bloscpy.codecs.get("zlib")
STRATEGIES = [
    zlib.Z_DEFAULT_STRATEGY,
    zlib.Z_FILTERED,
    zlib.Z_HUFFMAN_ONLY,
    zlib.Z_RLE,
    zlib.Z_FIXED,
]


def make_samples(length):
    """One input for each way that the encoder treats a stream, and each decoder."""
    random = np.random.default_rng(length)
    noise = random.integers(0, 256, length)
    wide = random.laplace(0, 9, length).astype(int)
    index = np.arange(length)
    text = b"".join(path.read_bytes() for path in sorted((ROOT / "bloscpy").glob("*.py")))
    arrays = {
        "noise": noise,
        "zeros": noise * 0,
        "wide": wide,
        "narrow": random.geometric(0.5, length),
        "uniform": noise % 16,
        "outliers": np.where(random.random(length) < 2e-4, noise, noise % 3),
        "sparse": noise * (random.random(length) < 0.02),
        "masked": wide * (index % 3001 > 700),
        "repeating noise": noise[index % 20011],
        "short period": noise[index % 23],
        "changing": np.choose(index // 40000 % 4, [wide, noise, noise % 4, index // 100]),
        "text": np.resize(np.frombuffer(text, np.uint8), length),
    }
    return {name: array.astype(np.uint8).tobytes() for name, array in arrays.items()}


SAMPLES = make_samples(150_000)


def check_everyone_reads(stream, data):
    assert zlib.decompress(stream) == data
    assert isal_zlib.decompress(stream) == data
    assert not data or deflate.zlib_decompress(stream, len(data)) == data
    assert CODEC.decode(stream, len(data)) == data


@pytest.mark.parametrize("clevel", range(10))
def test_others_read_ours(clevel):
    for data in SAMPLES.values():
        for length in (0, 1, 2, 9, 70, 259, 3000, 20_000, len(data)):
            check_everyone_reads(CODEC.encode(data[:length], clevel), data[:length])


@pytest.mark.parametrize("clevel", [1, 3, 5, 7])
def test_long_streams_of_several_treatments(clevel):
    data = b"".join(sample * 2 for sample in SAMPLES.values())
    check_everyone_reads(CODEC.encode(data, clevel), data)


@pytest.mark.parametrize("name", SAMPLES)
def test_we_read_theirs(name):
    data = SAMPLES[name]
    streams = [isal_zlib.compress(data, level) for level in range(4)]
    streams += [deflate.zlib_compress(data, level) for level in (0, 1, 6, 10)]
    streams += [zlib.compress(data[:40_000], level) for level in range(10)]
    for strategy, (window_bits, memory) in product(STRATEGIES, [(9, 1), (12, 5), (15, 9)]):
        encoder = zlib.compressobj(4, zlib.DEFLATED, window_bits, memory, strategy)
        streams.append(encoder.compress(data) + encoder.flush())
    for stream in streams:
        content = zlib.decompress(stream)
        assert CODEC.decode(stream, len(content)) == content


@pytest.mark.parametrize(
    "mode", [zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH, zlib.Z_PARTIAL_FLUSH, zlib.Z_BLOCK]
)
def test_flush_points(mode):
    random = np.random.default_rng(mode)
    for data, window_bits in zip(SAMPLES.values(), [*range(9, 16)] * 2, strict=False):
        encoder = zlib.compressobj(3, wbits=window_bits)
        cuts = [0, *sorted(random.geometric(1e-4, 30)), len(data)]
        parts = [
            encoder.compress(data[cuts[i] : cuts[i + 1]]) + encoder.flush(mode) for i in range(31)
        ]
        assert CODEC.decode(b"".join(parts) + encoder.flush(), len(data)) == data


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.binary(min_size=1, max_size=40), st.integers(1, 600)), max_size=12),
    st.integers(0, 9),
)
def test_any_mix_of_repeats(parts, clevel):
    data = b"".join(part * count for part, count in parts)
    check_everyone_reads(CODEC.encode(data, clevel), data)
    assert CODEC.decode(zlib.compress(data, clevel), len(data)) == data


@pytest.mark.parametrize("clevel", [1, 5])
@pytest.mark.parametrize("name", SAMPLES)
def test_the_probe_misses_no_large_saving(name, clevel):
    data = SAMPLES[name]
    assert len(CODEC.encode(data, clevel)) <= 1.15 * len(zlib.compress(data, 1)) + 100


@pytest.mark.parametrize("clevel", [1, 3, 5])
@pytest.mark.parametrize("run", [4, 5, 7, 9, 12, 16, 30, 256, 1000])
def test_evenly_spread_runs_are_not_taken_for_noise(run, clevel):
    count = 49_664 // run
    for values in (np.arange(count), np.random.default_rng(run).integers(0, 256, count)):
        data = np.repeat(values.astype(np.uint8), run).tobytes()
        stream = CODEC.encode(data, clevel)
        check_everyone_reads(stream, data)
        runs_only = zlib.compressobj(strategy=zlib.Z_RLE)
        assert len(stream) <= 1.1 * len(runs_only.compress(data) + runs_only.flush()) + 50


def test_long_runs_around_noise_cost_next_to_nothing():
    data = bytes(10_000) + SAMPLES["noise"][:400] + bytes(10_000)
    assert len(CODEC.encode(data, 1)) <= 1.05 * len(zlib.compress(data, 9))


def test_level_9_is_as_small_as_libdeflate_on_real_planes():
    ours = theirs = 0
    for path in sorted(data_folder("arrays").glob("*.npz")):
        array = np.load(path)["data"].ravel()[:60_000]
        for plane in array.view(np.uint8).reshape(-1, array.itemsize).T.copy():
            stream = CODEC.encode(plane, 9)
            check_everyone_reads(stream, plane.tobytes())
            ours += len(stream)
            theirs += len(deflate.zlib_compress(plane, 9))
    assert ours <= 1.005 * theirs
