"""Paths, locks and syncs as real filesystems have them."""

import errno
import fcntl
import os
import shutil

import numpy as np
import pytest

import bloscpy
from tests.support import windows

both_kinds = pytest.mark.parametrize("sparse", [False, True])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def failing(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


@both_kinds
@pytest.mark.parametrize("number", [524, errno.EBADF, errno.ENOLCK, errno.ENOSYS, errno.EPERM])
def test_a_filesystem_without_locks_can_be_written(number, sparse, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(number))
    if windows.is_on():
        monkeypatch.setattr("bloscpy._system.msvcrt.locking", failing(number))
    for fill in (1, 2):
        bloscpy.create("a", 2, "i4", fill, sparse=sparse, overwrite=True).close()
        bloscpy.save("b", [fill])
    first, second = bloscpy.open("a", "r+"), bloscpy.open("a", "r+")
    with first:
        first[0] = 7
    with pytest.raises(OSError, match="another program"), second:
        second[1] = 8
    assert (bloscpy.load("a").tolist(), bloscpy.load("b").tolist()) == ([7, 2], [2])


@pytest.mark.parametrize("number", [errno.EIO, errno.ENOSPC, errno.ENOTSUP])
@pytest.mark.posix("has no fcntl")
def test_only_an_unsupported_full_sync_is_passed_over(number, monkeypatch):
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", failing(number))
    if number == errno.ENOTSUP:
        bloscpy.save("a", [1])
    else:
        with pytest.raises(OSError, match=os.strerror(number)):
            bloscpy.save("a", [1])
    assert os.listdir() == ["a"] * (number == errno.ENOTSUP)


@both_kinds
@pytest.mark.parametrize("fate", ["replaced", "removed", "rotated"])
@pytest.mark.posix("cannot rename or replace an open file")
def test_a_commit_to_a_file_that_lost_its_name_is_an_error(fate, sparse):
    array = bloscpy.create("a", 4, "i4", 1, sparse=sparse)
    array[:] = 2
    os.rename("a", "moved")
    if fate != "rotated":
        (shutil.rmtree if sparse else os.remove)("moved")
    if fate != "removed":
        bloscpy.create("a", 4, "i4", 3, sparse=sparse).close()
    with pytest.raises(OSError, match="replaced or removed"):
        array.close()
    assert fate == "removed" or bloscpy.load("a").tolist() == [3] * 4


@pytest.mark.posix("cannot rename or replace an open file")
def test_a_file_may_be_renamed_while_open():
    with bloscpy.create("a", 4, "i4") as array:
        os.rename("a", "moved")
        array[:] = 2
    assert bloscpy.load("moved").tolist() == [2] * 4


def test_save_does_not_replace_a_file_that_a_writer_made_meanwhile():
    writers = []

    class Slow:
        shape, dtype = (2,), np.dtype("i8")

        def __getitem__(self, key):
            writers.append(bloscpy.create("a", 2, "i8"))
            return np.ones(2, "i8")

    with pytest.raises(BlockingIOError):
        bloscpy.save("a", Slow())
    with writers[0] as array:
        array[:] = 7
    assert (bloscpy.load("a").tolist(), os.listdir()) == ([7, 7], ["a"])


@both_kinds
@pytest.mark.posix("has paths of another kind")
def test_paths_mean_what_the_system_says(sparse):
    os.makedirs("real/sub"), os.mkdir("odd:")
    os.symlink("real/sub", "link")
    for path, meant in (("link/../s", "real/s"), ("odd://s", "odd:/s"), ("./odd://t", "odd:/t")):
        with bloscpy.create(path, 1, "i4", 5, sparse=sparse) as array:
            array.append([6])
        assert bloscpy.load(meant).tolist() == bloscpy.open(path)[:].tolist() == [5, 6]
    assert sorted(os.listdir()) == ["link", "odd:", "real"]


@pytest.mark.parametrize("checksum", [False, True])
@pytest.mark.parametrize("offset", [2, 4, 12], ids=["flags", "nbytes", "cbytes"])
def test_chunks_of_varying_size_can_be_repaired(offset, checksum):
    parts = [b"a1" * 50, b"b2" * 100, b"c3" * 150, b"d4" * 60]
    with bloscpy.Frame.create("a", codec="lz4", checksum=checksum) as frame:
        for part in parts:
            frame.append(part)
    with bloscpy.open("a") as frame:
        starts = frame._access.read(lambda state: [state.place(n).start for n in (1, 2)])
    with open("a", "r+b") as file:
        for start in starts:
            file.seek(start + offset)
            file.write(b"\xff")
    with bloscpy.open("a", "r+") as frame:
        frame[1] = parts[1]
    with bloscpy.open("a", "r+") as frame:
        assert [frame[0], frame[1], frame[3]] == [parts[0], parts[1], parts[3]]
        try:
            assert frame.read(-10) == parts[3][-10:]
        except bloscpy.CorruptDataError as error:
            assert "chunk 2" in str(error)
        frame[2] = parts[2]
    assert bloscpy.open("a").read() == b"".join(parts)


def test_a_damaged_chunk_stops_an_assignment_before_anything_changes():
    model = np.random.default_rng(0).integers(0, 9, (4, 500), "u1")
    frame = bytearray(bloscpy.pack(model, (1, 500), codec="lz4"))
    frame[frame.rindex(b"crc\xb2") + 30] ^= 1
    with open("a", "wb") as file:
        file.write(frame)
    with bloscpy.open("a", "r+") as array, pytest.raises(bloscpy.ChecksumError):
        array[:, 1:] = 0
    assert np.array_equal(bloscpy.open("a")[:3], model[:3])
