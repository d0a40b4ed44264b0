"""Bare Zstandard frames both ways with libzstd."""

from itertools import product

import numpy as np
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from numcodecs import Zstd

import bloscpy
from tests.codecs.test_zlib_interop import SAMPLES, make_samples

CODEC = bloscpy.codecs.get("zstd")
BLOCK = 1 << 17


def check_everyone_reads(stream, data):
    assert zstandard.decompress(stream) == data
    # The streaming decoder also enforces the window and the block limit.
    assert zstandard.ZstdDecompressor().decompressobj().decompress(stream) == data
    assert not data or Zstd().decode(stream) == data
    assert CODEC.decode(stream, len(data)) == data


@pytest.mark.parametrize("clevel", [0, 1, 2, 3, 5, 7])
def test_libzstd_reads_ours(clevel):
    for data in SAMPLES.values():
        check_everyone_reads(CODEC.encode(data, clevel), data)


@pytest.mark.parametrize("edge", [1, 32, 256, 1024, 2048, 4096, 16384, 65792, BLOCK, 2 * BLOCK])
def test_lengths_at_which_a_header_changes(edge):
    samples = make_samples(edge + 1)
    for name, length in product(["noise", "wide", "narrow", "sparse"], range(edge - 1, edge + 2)):
        data = samples[name][:length]
        check_everyone_reads(CODEC.encode(data, 1), data)


def test_a_long_frame_asks_for_a_small_window():
    data = SAMPLES["noise"][:1] * 9_000_000 + SAMPLES["wide"]
    stream = CODEC.encode(data, 0)
    assert zstandard.get_frame_parameters(stream).window_size == BLOCK
    check_everyone_reads(stream, data)


@pytest.mark.parametrize("name", ["wide", "narrow", "uniform", "outliers"])
def test_skewed_bytes_come_close_to_their_entropy(name):
    data = SAMPLES[name]
    counts = np.unique(np.frombuffer(data, np.uint8), return_counts=True)[1]
    entropy = -(counts * np.log2(counts / len(data))).sum() / 8
    # A prefix code for three equal shares and some rare bytes takes two bits for each.
    allowed = 1.27 if name == "outliers" else 1.02
    assert len(CODEC.encode(data, 1)) < entropy * allowed


def test_runs_cost_less_than_a_bit_a_byte():
    data = SAMPLES["sparse"]
    assert len(CODEC.encode(data, 1)) < min(len(data) / 16, len(zstandard.compress(data, 1)))


def test_runs_that_recur_are_found():
    """Runs alone would leave an eighth of this."""
    lengths = np.random.default_rng(0).integers(3, 20, 20)
    data = np.tile(np.repeat(np.uint8([63, 191] * 10), lengths), 600).tobytes()
    assert len(CODEC.encode(data, 1)) < len(data) / 100


def test_an_image_of_labels_is_no_larger_than_with_libzstd():
    centres = np.random.default_rng(1).integers(0, 400, (60, 2, 1, 1))
    data = ((np.indices((400, 400)) - centres) ** 2).sum(1).argmin(0).astype(np.uint8).tobytes()
    assert len(CODEC.encode(data, 1)) <= len(zstandard.compress(data, 1))


@pytest.mark.parametrize("level", [-5, 1, 3, 7, 13])
def test_we_read_libzstd(level):
    for data in SAMPLES.values():
        assert CODEC.decode(zstandard.compress(data, level), len(data)) == data


def test_the_most_sequences_in_a_block():
    random = np.random.default_rng(2)
    words = random.integers(0, 256, (500, 3), np.uint8)
    data = words[random.integers(0, len(words), BLOCK // 3 * 2)].tobytes()
    assert CODEC.decode(zstandard.compress(data, 19), len(data)) == data


def test_a_sequence_too_long_for_one_load():
    """Long literals, a far offset and a long match together take more than 57 bits."""
    random = np.random.default_rng(3)
    first, text = random.bytes(1 << 20), SAMPLES["text"][:20_000]
    data = first + text + random.bytes(40_000) + first[1000:41_000] + text[::-1]
    assert CODEC.decode(zstandard.compress(data, 7), len(data)) == data


def test_frames_that_are_left_to_libzstd():
    data = SAMPLES["text"][:5000]
    checked = zstandard.ZstdCompressor(write_checksum=True).compress(data)
    unsized = zstandard.ZstdCompressor(write_content_size=False).compress(data)
    skippable = b"\x50\x2a\x4d\x18\x02\0\0\0ab"
    assert CODEC.decode(checked, len(data)) == data
    assert CODEC.decode(skippable + unsized + skippable, len(data)) == data
    for first in (unsized, CODEC.encode(data)):
        assert CODEC.decode(first + checked, 2 * len(data)) == data * 2
    with pytest.raises(bloscpy.CorruptDataError, match="checksum"):
        CODEC.decode(checked[:-1] + bytes([checked[-1] ^ 1]), len(data))


pieces = st.lists(
    st.tuples(st.sampled_from(sorted(SAMPLES)), st.integers(0, 9000), st.integers(0, 14)),
    max_size=12,
).map(lambda parts: [SAMPLES[name][at : at + (3 << bits)] for name, at, bits in parts])


@settings(max_examples=120, deadline=None, derandomize=True)
@given(pieces, st.integers(1, 6), st.integers(-2, 12), st.integers(10, 20))
def test_any_mixture_both_ways(parts, clevel, level, window_log):
    data = b"".join(parts)
    check_everyone_reads(CODEC.encode(data, clevel), data)
    # Each flush ends a block, so that later ones reuse codes, tables and offsets.
    parameters = zstandard.ZstdCompressionParameters.from_level(
        level, source_size=len(data) + 1, window_log=window_log
    )
    writer = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    flush = zstandard.COMPRESSOBJ_FLUSH_BLOCK
    stream = b"".join(writer.compress(part) + writer.flush(flush) for part in parts)
    assert CODEC.decode(stream + writer.flush(), len(data)) == data
