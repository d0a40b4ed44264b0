"""Cut, altered and lying chunks."""

import contextlib
import gc
import struct
import weakref

import blosc2
import numpy as np
import pytest

import bloscpy
from tests.support.samples import STOCK_CODECS, planes_of_every_kind

DATA = planes_of_every_kind(2203, 5)


def small_chunk(**settings):
    defaults = {"codec": "lz4", "typesize": 5, "blocksize": 1000, "split": True}
    return bloscpy.compress(DATA, **defaults | settings)


def patched(chunk, offset, layout, value):
    altered = bytearray(chunk)
    struct.pack_into(layout, altered, offset, value)
    return altered


def bit_flips(chunk):
    for bit in range(8 * len(chunk)):
        yield patched(chunk, bit // 8, "B", chunk[bit // 8] ^ 1 << bit % 8)


@pytest.mark.parametrize("format", ["blosc1", "blosc2"])
def test_every_cut_is_reported(format):
    chunk = small_chunk(format=format)
    for length in range(len(chunk)):
        with pytest.raises(bloscpy.CorruptDataError, match="cut"):
            bloscpy.decompress(chunk[:length])


@pytest.mark.parametrize("codec", STOCK_CODECS)
def test_altered_chunks_fail_or_stay_in_bounds(codec):
    out = bytearray(b"\xaa" * (len(DATA) + 64))
    failures = 0
    for altered in bit_flips(small_chunk(codec=codec, filters=["delta", "shuffle"])):
        try:
            bloscpy.decompress(altered, out, max_nbytes=len(DATA))
        except bloscpy.BloscError:
            failures += 1
    assert out[len(DATA) :] == b"\xaa" * 64
    assert failures > 300


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (DATA, {}),
        (DATA[:500], {"clevel": 0, "blocksize": 100}),
        (DATA[:1500], {"format": "blosc1"}),
        (bytes(4000), {}),
        (b"\7" * 4096, {"typesize": 1, "blocksize": 1024}),
        (b"\7" * 24, {"typesize": 1}),
        (b"\7" * 21, {"typesize": 1}),  # as long as if it were memcpyed
    ],
    ids=range(7),
)
def test_with_checksums_no_bit_flip_gives_wrong_data(data, settings):
    defaults = {"codec": "lz4", "typesize": 5, "blocksize": 1000, "checksum": True}
    chunk = bloscpy.compress(data, **defaults | settings)
    assert blosc2.decompress2(chunk) == data
    for altered in bit_flips(chunk):
        with contextlib.suppress(bloscpy.BloscError):
            assert bloscpy.decompress(altered) == data


def test_a_checksum_error_names_its_block_and_spares_the_others():
    chunk = bytearray(small_chunk(checksum=True))
    chunk[-1] ^= 1
    with pytest.raises(bloscpy.ChecksumError, match="block 2"):
        bloscpy.decompress(chunk)
    assert bloscpy.decompress(chunk, stop=2000) == DATA[:2000]


def test_stored_data_that_looks_like_a_checksum_table_is_just_data():
    for data in (small_chunk(checksum=True)[32:], small_chunk(checksum=True)[40:]):
        assert bloscpy.decompress(bloscpy.compress(data, clevel=0)) == data


@pytest.mark.parametrize(
    ("offset", "layout", "value", "message"),
    [
        (0, "B", 0, "not a Blosc chunk"),
        (3, "B", 0, "typesize 0"),
        (3, "B", 7, "cannot be split"),
        (4, "<i", -1, "the limit is 2147483615"),
        (4, "<i", 2_000_000_000, "no room for its"),
        (4, "<i", 0, "surplus"),
        (8, "<i", 0, "blocksize 0"),
        (12, "<i", 31, "stored size"),
        (31, "B", 0x10, "surplus"),
        (31, "B", 0x01, "damaged|dictionary"),
        (32, "<i", 8, "block 0 .* outside"),
        (44, "<i", -256, "invalid size"),
        (44, "<i", 1_000_000, "past the end"),
    ],
)
def test_lies_are_named(offset, layout, value, message):
    with pytest.raises(bloscpy.CorruptDataError, match=message):
        bloscpy.decompress(patched(small_chunk(), offset, layout, value))


def test_what_is_not_supported_is_named():
    plugin = patched(small_chunk(), 2, "B", 0xC5)
    for chunk, message in [
        (patched(plugin, 22, "B", 33), r"codec 33 \(zfp\) is not supported"),
        (patched(plugin, 22, "B", 250), "codec 250 is not supported; add it with"),
        (patched(small_chunk(), 16, "B", 32), r"filter 32 \(ndcell\)"),
        (patched(small_chunk(), 30, "B", 2), "unknown layout flags"),
    ]:
        assert "unknown" in message or bloscpy.chunk_info(chunk).nbytes == len(DATA)
        with pytest.raises(bloscpy.UnsupportedFormatError, match=message):
            bloscpy.decompress(chunk)


def test_other_things_are_not_taken_for_chunks():
    random = np.random.default_rng(0)
    for _ in range(2000):
        with pytest.raises(bloscpy.BloscError):
            bloscpy.decompress(random.bytes(100))
    with pytest.raises(bloscpy.CorruptDataError, match="a frame, not a chunk"):
        bloscpy.decompress(blosc2.SChunk(data=DATA).to_cframe())


def test_a_kept_error_can_be_collected():
    def fail(chunk):
        try:
            bloscpy.decompress(chunk, out=memoryview(bytearray(len(DATA))))
        except bloscpy.CorruptDataError as error:
            cycle = error
        return weakref.ref(cycle)

    errors = [fail(wrap(small_chunk()[:-1])) for wrap in (bytearray, memoryview)]
    gc.collect()
    assert [error() for error in errors] == [None, None]
