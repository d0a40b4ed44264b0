"""Lying headers, scarce memory, long runs and crowds. The capped cases run in a child process."""

import io
import os
import resource
import signal
import struct
import subprocess
import sys
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgpack
import numpy as np
import pytest

import bloscpy

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and caps memory")

CODECS = ["auto", "blosclz", "lz4", "lz4hc", "zlib", "zstd", "brotli"]
WALK = np.random.default_rng(0).integers(-3, 4, 1 << 17).cumsum()
MIB = 1 << 20


def in_child(case, *arguments):
    """A case that would take for ever is ended by its limit on CPU time."""
    code = f"import sys, tests.stress.test_load as cases; cases.{case.__name__}(*sys.argv[1:])"
    child = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"},
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stderr


def memory_in_use():
    """The address space and the resident part of it."""
    pages = Path("/proc/self/statm").read_text().split()
    return [int(count) * resource.getpagesize() for count in pages[:2]]


def cap(spare_bytes):
    limit = -1 if spare_bytes is None else memory_in_use()[0] + spare_bytes
    resource.setrlimit(resource.RLIMIT_AS, (limit, -1))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def chunk_of(nbytes, blocksize, payload, content_flags=0, layout_flags=0):
    """With one zlib stream for each block."""
    sizes = struct.pack("<4B3I", 5, 1, 0x75, 1, nbytes, blocksize, 32 + len(payload))
    return sizes + bytes(6) + b"\4" + bytes(7) + bytes([layout_flags, content_flags]) + payload


def blocks_sharing(stream, count):
    starts = struct.pack("<I", 32 + 4 * count) * count
    return chunk_of(count, 1, starts + struct.pack("<I", len(stream)) + stream)


def unsealed(frame):
    return bytearray(frame[:-17] + bytes(17))


def one_chunk_named_often(count, nbytes):
    """A frame of chunks that vary in size, whose index is a few bytes that stand for zeros."""
    frame = bloscpy.Frame.create(codec="lz4", checksum=False)
    frame.append(b"a")
    frame.append(b"bc")
    lie = unsealed(frame.to_bytes())
    header_length, cbytes = struct.unpack_from(">i24xq", lie, 11)
    lie[header_length + cbytes : -35] = chunk_of(8 * count, 1 << 16, b"", content_flags=0x10)
    struct.pack_into(">Q", lie, 16, len(lie))
    struct.pack_into(">q", lie, 30, nbytes)
    return lie


def refuse_lying_chunks():
    # Valid zlib for the one byte 0, after 100,000 empty blocks.
    slow_stream = b"\x78\x01" + b"\0\0\0\xff\xff" * 100_000 + b"\x63\0\0" + b"\0\1\0\1"
    assert bloscpy.codecs.get("zlib").decode(slow_stream, 1) == b"\0"
    assert bloscpy.decompress(blocks_sharing(zlib.compress(b"a"), 3)) == b"aaa"
    cap(64 * MIB)
    for chunk, message in [
        (chunk_of(2**32 - 1, 1 << 20, bytes(100)), "the limit is"),
        (chunk_of(2_000_000_000, 1, bytes(100)), "no room for its 2000000000 blocks"),
        (chunk_of(2_000_000_000, 2**31, bytes(100)), "blocksize"),
        (chunk_of(2_000_000_000, 500_000_000, bytes(100), layout_flags=1), "no room"),
        (chunk_of(2_000_000_000, 1, struct.pack("<2I", 36, 9) + bytes(9), 0, 1), "add up"),
        (blocks_sharing(slow_stream, 500_000), "longer than its content"),
        (blocks_sharing(slow_stream[:42] + slow_stream[-7:], 9), "longer than its content"),
        (blocks_sharing(slow_stream, 1), "cannot need"),
    ]:
        with pytest.raises(bloscpy.CorruptDataError, match=message):
            bloscpy.decompress(chunk)
    zeros = chunk_of(2_000_000_000, 1 << 20, b"", content_flags=0x10)
    with pytest.raises(bloscpy.SizeLimitError, match="max_nbytes"):
        bloscpy.decompress(zeros, max_nbytes=MIB)
    assert bloscpy.decompress(zeros, start=1_999_999_997) == bytes(3)


def refuse_lying_frames():
    frame = bloscpy.pack(WALK[:60].reshape(6, 10), (2, 10), attrs={"a": 1}, checksum=False)
    padded = bloscpy.create(None, (1000, 1), "u1", 0, (1, 1 << 28), (1, 1 << 28)).to_bytes()
    cap(64 * MIB)
    with pytest.raises(bloscpy.SizeLimitError, match="padding"):
        bloscpy.unpack(padded, max_nbytes=MIB)
    assert bloscpy.unpack(one_chunk_named_often(3, 3)).tobytes() == b"aaa"
    with pytest.raises(bloscpy.SizeLimitError, match="max_nbytes"):
        bloscpy.unpack(one_chunk_named_often(1 << 24, 1 << 24), max_nbytes=MIB)
    with pytest.raises(bloscpy.CorruptDataError, match="too long for 3 bytes"):
        bloscpy.unpack(one_chunk_named_often(1 << 24, 3))
    refusals = 0
    for width in (2, 4, 8):
        for position in range(10, len(frame) - 17 - width):
            for claim in (b"\x7f" + b"\xff" * (width - 1), b"\x10" + bytes(width - 1)):
                lie = unsealed(frame)
                lie[position : position + width] = claim
                try:
                    bloscpy.unpack(lie, max_nbytes=MIB)
                    dict(bloscpy.open(io.BytesIO(lie)).attrs)
                except bloscpy.BloscError:
                    refusals += 1
    assert refusals > 1000

    for nested in (b"\x91" * 900 + b"\0", b"\x81\0" * 20_000 + b"\0"):
        text = "?" * (len(nested) - 3)  # as long as `nested`, once packed
        holder = unsealed(bloscpy.Frame.create(meta={"m": text}).to_bytes())
        with pytest.raises(bloscpy.CorruptDataError, match="nested"):
            dict(bloscpy.Frame.from_bytes(holder.replace(msgpack.packb(text), nested)).meta)


def run_out_of_memory(folder):
    path = Path(folder, "a.b2frame")
    big = np.tile(WALK, 64)
    # The output fits in each of these; what the engine needs for one such block does not.
    one_block = bloscpy.compress(big, codec="lz4", blocksize=big.nbytes)
    bloscpy.save(path, big, big.shape, big.shape, codec="lz4")
    for codec in CODECS:
        bloscpy.compress(WALK[:999], codec=codec)
    cap(big.nbytes * 3 // 2)
    for action in (
        lambda: bloscpy.compress(big, codec="lz4", blocksize=big.nbytes),
        lambda: bloscpy.decompress(one_block),
        lambda: bloscpy.load(path),
        lambda: bloscpy.save(path, big, big.shape, big.shape, codec="zlib"),
        lambda: bloscpy.decompress(chunk_of(2_000_000_000, 1 << 20, b"", content_flags=0x10)),
    ):
        with pytest.raises(MemoryError):
            action()

    # Threads that cannot be started are done without.
    outcomes = set()
    for spare in range(0, 24 * MIB, 3 * MIB // 2):
        for codec in CODECS:
            cap(spare)
            try:
                back = bloscpy.decompress(bloscpy.compress(WALK, codec=codec, nthreads=4))
            except MemoryError:
                back = None
            cap(None)
            assert back in (None, WALK.tobytes())
            outcomes.add(back is None)
    assert False in outcomes
    assert os.listdir(folder) == [path.name]
    assert np.array_equal(bloscpy.load(path), big)


def make_many_round_trips():
    def run(count):
        for turn in range(count):
            items = WALK[turn % 1000 :][: 50 + turn % 97]
            codec = CODECS[turn % len(CODECS)]
            chunk = bloscpy.compress(items, codec=codec, clevel=1 + turn % 3)
            assert bloscpy.decompress(chunk) == items.tobytes()
            if turn % 50 == 0:
                frame = bloscpy.pack(items, codec=codec)
                assert np.array_equal(bloscpy.unpack(frame), items)
                with pytest.raises(bloscpy.CorruptDataError):
                    bloscpy.unpack(frame[:-1] if turn % 100 else frame[:200] + frame[:199:-1])

    run(5000)
    before = memory_in_use()[1]
    run(100_000)
    # The smallest leak in each trip, one malloc of 32 bytes, would come to 3 MiB.
    assert memory_in_use()[1] - before < MIB


@pytest.mark.parametrize("case", [refuse_lying_chunks, refuse_lying_frames])
def test_huge_claims_are_refused_in_little_memory_and_time(case):
    in_child(case)


def test_a_failed_allocation_is_a_memory_error(tmp_path):
    in_child(run_out_of_memory, tmp_path)


def test_round_trips_keep_memory_flat():
    in_child(make_many_round_trips)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_and_forked_children_work_at_once(tmp_path):
    bloscpy.save(tmp_path / "shared", WALK, 1 << 14)
    children_are_done = threading.Event()

    def work(name, number):
        items = WALK[number : number + 50_000]
        bloscpy.save(tmp_path / name, items, codec=CODECS[number % 6], clevel=2, nthreads=3)
        assert np.array_equal(bloscpy.load(tmp_path / name, nthreads=3), items)
        assert np.array_equal(shared[number::7], WALK[number::7])

    def keep_working(number):
        work(f"thread{number}", number)
        while not children_are_done.is_set():
            work(f"thread{number}", number)

    with bloscpy.open(tmp_path / "shared") as shared, ThreadPoolExecutor(8) as pool:
        threads = pool.map(keep_working, range(8))
        children = []
        try:
            for number in range(8):
                if (child := os.fork()) == 0:
                    try:
                        signal.alarm(60)  # A lock that was inherited while held would hang it.
                        work(f"child{number}", number)
                        os._exit(0)
                    finally:
                        os._exit(1)
                children.append(child)
            statuses = [os.waitpid(child, 0)[1] for child in children]
        finally:
            children_are_done.set()
        list(threads)
    assert statuses == [0] * 8
