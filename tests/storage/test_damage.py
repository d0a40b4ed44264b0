"""Damaged, foreign and hostile files."""

import io
import os
import struct
import tracemalloc

import blosc2
import msgpack
import numpy as np
import pytest

import bloscpy
from bloscpy import BloscError, ChecksumError, CorruptDataError, UnsupportedFormatError
from tests.support.frames import assert_same, peer, sample

ARRAY = sample((6, 10), "<i2")
ARRAY[4:, :8] = 0


def small_frame(**settings):
    return bloscpy.pack(ARRAY, (4, 8), (2, 8), attrs={"unit": "K"}, codec="lz4", **settings)


def flipped(data, bit):
    damaged = bytearray(data)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)


def metadata_positions(frame):
    header_length, cbytes = int.from_bytes(frame[11:15]), int.from_bytes(frame[39:47])
    return {*range(header_length), *range(header_length + cbytes, len(frame))}


def test_every_bit_flip_and_truncation(tmp_path):
    frame, path = small_frame(), tmp_path / "a"
    metadata, harmless = metadata_positions(frame), 0
    path.write_bytes(frame)
    with path.open("r+b", buffering=0) as file:
        for bit in range(8 * len(frame)):
            damaged = flipped(frame, bit)
            os.pwrite(file.fileno(), damaged, 0)
            try:
                result = bloscpy.load(path) if bit % 2 else bloscpy.unpack(damaged)
            except BloscError:
                continue
            assert bit // 8 not in metadata
            assert_same(result, ARRAY)
            harmless += 1
        # Only the marker of each stored chunk's checksums, and blocks of padding, can pass.
        assert harmless < 8 * 3 * 20
        os.pwrite(file.fileno(), frame, 0)
        for length in reversed(range(len(frame))):
            file.truncate(length)
            with pytest.raises(CorruptDataError, match="cut" if length else "empty"):
                bloscpy.load(path)


@pytest.mark.parametrize("opener", ["path", "file object"])
def test_bit_flips_under_partial_reads(opener, tmp_path, monkeypatch):
    monkeypatch.setattr("bloscpy._storage.read.fetching._CHEAPER_THAN_A_REQUEST", 0)
    array, path = np.arange(40_000) // 700, tmp_path / "a"
    frame = bloscpy.pack(array, 40_000, 10_000, codec="lz4")
    start = int.from_bytes(frame[11:15])
    path.write_bytes(frame)
    with path.open("r+b", buffering=0) as file:
        for bit in range(8 * start, 8 * (start + 150)):
            os.pwrite(file.fileno(), flipped(frame, bit), 0)
            with bloscpy.open(path if opener == "path" else file) as opened:
                try:
                    assert_same(opened[9_990:10_010], array[9_990:10_010])
                except BloscError as error:
                    assert "chunk 0" in str(error)


def test_damage_without_checksums_stays_within_bounds(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "a"
    theirs = blosc2.asarray(ARRAY, chunks=(4, 8), blocks=(2, 8))
    theirs.vlmeta["a"] = {"b": (1, {2}, np.arange(2))}
    errors = 0
    for frame in (theirs.to_cframe(), blosc2.pack_array2(ARRAY, chunksize=40)):
        for _ in range(400):
            damaged = np.frombuffer(frame, np.uint8).copy()
            damaged[rng.integers(len(frame), size=2)] = rng.choice([0, 1, 127, 128, 255, 40], 2)
            path.write_bytes(damaged)
            try:
                bloscpy.load(path, max_nbytes=1 << 20)
                with bloscpy.open(path) as opened:
                    opened.verify(), repr(opened), opened.to_bytes()
            except BloscError:
                errors += 1
    assert errors > 150


@pytest.mark.parametrize("sparse", [False, True])
def test_verify_lists_damage_and_the_rest_stays_readable(sparse, tmp_path):
    array, path = sample((4, 9000), "i4"), tmp_path / "a"
    with bloscpy.create(path, array.shape, "i4", 0, (1, 9000), (1, 3000), sparse=sparse) as made:
        made[...] = array
        assert made.verify().ok
        assert made.verify().unchecked == []
        chunk = bytes(made._access.read(lambda state: state.stored(2)))
    file = next(
        file for file in (path, *path.glob("*")) if file.is_file() and chunk in file.read_bytes()
    )
    file.write_bytes(file.read_bytes().replace(chunk, flipped(chunk, 8 * len(chunk) - 80)))
    with bloscpy.open(path, "r+") as opened:
        report = opened.verify()
        assert (bool(report), report.damaged, report.metadata_checked) == (False, [2], True)
        with pytest.raises(ChecksumError, match=r"/a': chunk 2: block 2 .*checksum"):
            opened[2, -1]
        assert_same(opened[[0, 1, 3]], array[[0, 1, 3]])
        assert_same(opened[:, :6000], array[:, :6000])
        with pytest.raises(ChecksumError):
            opened.resize((4, 8000))
        opened[2] = array[2]
    peer(path, "a")[1] = array[1]
    report = bloscpy.open(path).verify()
    assert (report.damaged, report.unchecked, report.metadata_checked) == ([], [1], False)


@pytest.mark.parametrize("nthreads", [1, 2])
def test_a_header_that_python_blosc2_rewrote_is_not_damage(nthreads, tmp_path):
    path = tmp_path / "a"
    path.write_bytes(small_frame())
    previous = blosc2.set_nthreads(nthreads)
    try:
        for length in (
            6,
            7,
        ):  # The first changes nothing but the thread counts, the second one bit.
            peer(path, "a").resize((length, 10))
            assert path.read_bytes()[-17:] == small_frame()[-17:]
            assert_same(bloscpy.load(path)[:6], ARRAY)
    finally:
        blosc2.set_nthreads(previous)
    with pytest.raises(ChecksumError, match="index or attributes"):
        bloscpy.unpack(flipped(path.read_bytes(), 8 * (len(small_frame()) - 25)))


def test_a_file_that_is_cut_or_loses_a_chunk_while_open(tmp_path):
    bloscpy.save(tmp_path / "a", sample((100_000,), "i4"), chunks=10_000)
    array = bloscpy.open(tmp_path / "a")
    os.truncate(tmp_path / "a", 5000)
    with pytest.raises(CorruptDataError, match="cut"):
        array[...]
    with bloscpy.Frame.create(tmp_path / "s", sparse=True) as frame:
        frame.append(b"one"), frame.append(b"two")
    (tmp_path / "s" / "00000001.chunk").unlink()
    assert bloscpy.open(tmp_path / "s").verify().errors == {1: "its file 00000001.chunk is missing"}
    with pytest.raises(CorruptDataError, match="open its directory"):
        bloscpy.load(tmp_path / "s" / "chunks.b2frame")


def npy_bytes():
    np.save(file := io.BytesIO(), ARRAY)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy_bytes(), r"\.npy file"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (bloscpy.compress(ARRAY), "bare Blosc chunk"),
        (bloscpy.compress(ARRAY, format="blosc1", codec="lz4"), "bare Blosc chunk"),
        (b"", "empty"),
        (small_frame()[:-1], "unfinished download"),
        (b"<!DOCTYPE html><html>404", "HTML"),
        (bytes(500), "zeros"),
        (b"\x1b[31m", r"begins with b'\\x1b"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_says_what_a_file_seems_to_be(content, message, tmp_path):
    (tmp_path / "x").write_bytes(content)
    for mode in ("r", "r+"):
        with pytest.raises(CorruptDataError, match=f"/x': .*{message}"):
            bloscpy.open(tmp_path / "x", mode)
    with pytest.raises(IsADirectoryError, match="not a sparse"):
        bloscpy.open(tmp_path)


def with_dtype(text):
    """An unsealed frame of three 8-byte items, whose dtype is this text."""
    fields = struct.pack(
        ">4BBqBBiBBiBBI",
        0x97,
        0,
        1,
        0x91,
        0xD3,
        3,
        0x91,
        0xD2,
        3,
        0x91,
        0xD2,
        3,
        0,
        0xDB,
        len(text),
    )
    layer = fields + text.encode()
    frame = bloscpy.Frame.create(meta={"b2nx": bytes(len(layer))}, codec="lz4")
    frame.append(np.arange(3))
    data = bytearray(frame.to_bytes()[:-17] + bytes(17))
    start = int.from_bytes(data[100:104])
    data[start + 1 : start + 5 + len(layer)] = len(layer).to_bytes(4) + layer
    return data.replace(b"b2nx", b"b2nd")


@pytest.mark.parametrize(
    "text",
    [
        *(
            "O",
            "T",
            "[('a', 'O')]",
            "{'names': ['a'], 'formats': ['O']}",
            "<i4",
            "(2,)<i4",
            "",
            "i9",
        ),
        *("[__import__('os').abort()]", "[" * 100_000, "[" + "-" * 100_000 + "1]", "x" * 2_000_000),
        *("[('a', 'i8', (2**40,))]", "{'names': 1}", "{}", "[1]", "[\0]", "S99999999999999999999"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_hostile_dtypes(text):
    assert bloscpy.unpack(with_dtype("int64")).tolist() == [0, 1, 2]
    with pytest.raises((CorruptDataError, UnsupportedFormatError)):
        bloscpy.unpack(with_dtype(text))


def test_huge_claims_are_lazy_or_refused(tmp_path, monkeypatch):
    bloscpy.create(tmp_path / "huge", (10**6, 10**6), "f8", 0, (1000, 1000), (1000, 1000)).close()
    # Unsealed, so that changes to it are taken at their word.
    huge = (tmp_path / "huge").read_bytes()[:-17] + bytes(17)
    assert len(huge) < 50_000
    tracemalloc.start()
    try:
        array = bloscpy.open(io.BytesIO(huge))
        assert array.nbytes == 8 * 10**12
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()
    assert array[-1, -3:].tolist() == [0, 0, 0]
    with pytest.raises(bloscpy.SizeLimitError, match="max_nbytes"):
        bloscpy.unpack(huge, max_nbytes=1 << 30)
    with monkeypatch.context() as patch, pytest.raises(bloscpy.SizeLimitError, match="limit of 99"):
        patch.setattr("bloscpy._storage.format.framing.MAX_CHUNKS", 99)
        bloscpy.open(io.BytesIO(huge))
    with pytest.raises(bloscpy.SizeLimitError, match="limit of 16777216"):
        bloscpy.create(tmp_path / "a", 2**40, "u1", chunks=8)
    for position, width in ((11, 4), (16, 8), (30, 8), (39, 8), (58, 4)):
        for value in (2 ** (8 * width) - 1, 2 ** (8 * width - 2) - 1, 2 ** (8 * width - 1) - 1):
            claim = huge[:position] + value.to_bytes(width) + huge[position + width :]
            (tmp_path / "b").write_bytes(claim)
            with pytest.raises(BloscError):
                bloscpy.open(tmp_path / "b")


@pytest.mark.parametrize(
    ("packed", "message"),
    [
        (b"\x91" * 100 + b"\0", "nested"),
        (b"\x91" * 5000 + b"\0", "nested"),
        (msgpack.packb(msgpack.ExtType(44, b"short")), "type 44"),
        (msgpack.packb(msgpack.ExtType(45, b"\x91\x90")), "type 45"),
        (msgpack.packb(msgpack.ExtType(46, msgpack.packb({"dtype": {"str": "O"}}))), "objects"),
        (bytes(65 << 20), "limit"),
    ],
    ids=range(6),
)
def test_hostile_attributes(packed, message):
    frame = bloscpy.Frame.create()
    chunk = bloscpy.compress(packed, codec="lz4")
    frame._editor().edit_attrs(lambda attrs: {"a": chunk})
    with pytest.raises(BloscError, match=f"attribute 'a': .*{message}"):
        bloscpy.Frame.from_bytes(frame.to_bytes()).attrs["a"]


@pytest.mark.parametrize("settings", [{}, {"clevel": 0}, {"codec": "lz4", "filters": []}], ids=str)
def test_content_that_looks_like_a_checksum_table_is_just_content(settings):
    magic, noise = b"crc\xb232c\x01", np.random.default_rng(0).bytes(4000)
    for shift in range(24):
        item = bytes(range(1, shift + 1)) + magic * 3
        for data in (np.full(100, item), item * 300, item + noise):
            for format in ("blosc1", "blosc2"):
                chunk = bloscpy.compress(data, format=format, **settings)
                assert bloscpy.decompress(chunk) == bytes(data)


def test_content_that_is_a_valid_checksum_table_is_just_content():
    header = bytearray(bloscpy.compress(bytes(100), clevel=0)[:32])
    header[2] &= ~2  # The memcpy flag, which the table's last checksum leaves out.
    table = (52).to_bytes(4, "little") + b"crc\xb232c\x01" + bytes(4)
    content = (table + bloscpy._native.crc32c(bytes(header) + table).to_bytes(4, "little")).ljust(
        100
    )
    chunk = bloscpy.compress(content, clevel=0)
    assert bloscpy.decompress(chunk) == content and bloscpy.chunk_info(chunk).checksum
