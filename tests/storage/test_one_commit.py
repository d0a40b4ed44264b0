"""Every route of reading sees one commit, and follows the next."""

import itertools
import os
import threading

import numpy as np
import pytest

import bloscpy
from bloscpy import Frame
from tests.support.signals import signal_at

both_kinds = pytest.mark.parametrize("sparse", [False, True])
OLD = [b"old %d" % number * 30 for number in range(6)]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    return tmp_path / "a"


def refill(writer, chunks):
    del writer[:]
    for chunk in chunks:
        writer.append(chunk)
    writer.flush()


@both_kinds
@pytest.mark.parametrize("new", [[], [b"new"], [b"longer" * 99] * 9], ids=len)
@pytest.mark.parametrize("walk", [iter, reversed])
def test_a_loop_never_ends_early(walk, new, sparse, path):
    with Frame.create(path, sparse=sparse) as writer:
        refill(writer, OLD)
        loop = walk(bloscpy.open(path))
        assert next(loop) == next(walk(OLD))
        refill(writer, new)
        with pytest.raises(bloscpy.BloscError, match="a writer changed it"):
            next(loop)


@pytest.mark.parametrize("route", [lambda f: f.read(5), lambda f: b"".join(f[:])[5:]])
def test_commits_at_every_step_of_a_read_of_bytes(route, path):
    new = [b"n" * 7, b"ew" * 400]
    with Frame.create(path, codec="lz4") as writer:
        for step in itertools.count(0, 2):
            refill(writer, OLD)
            reader = bloscpy.open(path)
            with signal_at(step, lambda: (refill(writer, new), refill(writer, new))) as arrived:
                assert route(reader) in (b"".join(OLD)[5:], b"".join(new)[5:])
            if not arrived:
                break
    assert step > 30


@pytest.mark.posix("cannot rename or replace an open file")
def test_a_reader_follows_commits_that_replace_the_file(path):
    with bloscpy.create(path, (0, 2), "i4") as writer:
        reader = bloscpy.open(path)
        os.link(path, path.with_name("backup"))
        for turn in range(3):
            writer.attrs["turn"] = turn
            writer.flush()
            writer.append([turn, turn])
            writer.flush()
            assert (reader[...].tolist(), reader.attrs["turn"]) == ([[turn, turn]], turn)
            writer.resize((0, 2))
    with bloscpy.open(path.with_name("backup"), "r+") as backup:
        assert (backup.shape, dict(backup.attrs), backup.verify().ok) == ((0, 2), {}, True)
        backup.append([7, 7])
    assert bloscpy.load(path.with_name("backup")).tolist() == [[7, 7]]


@pytest.mark.posix("cannot rename or replace an open file")
def test_a_file_that_save_replaced_stays_until_refresh(path):
    old, new = np.random.default_rng(0).integers(0, 256, (2, 4, 999), "u1")
    bloscpy.save(path, old, (1, 999))
    reader = bloscpy.open(path)
    rows = iter(reader)
    bloscpy.save(path, new, (1, 999))
    assert np.array_equal(next(rows), old[0])
    reader.refresh()
    with pytest.raises(bloscpy.BloscError, match="a writer changed it"):
        next(rows)
    assert np.array_equal(reader[...], new)


@pytest.mark.parametrize("mode", ["rb", "r+b"])
def test_a_file_object_follows_commits(mode, path):
    with bloscpy.create(path, 4, "i4", 1) as writer, path.open(mode) as file:
        reader = bloscpy.open(file)
        for value in range(2, 6):
            writer[:] = value
            writer.flush()
        assert reader[:].tolist() == [5] * 4


def test_a_loop_over_a_writer_allows_only_its_own_edits():
    array = bloscpy.create(None, 4, "i4", 1, chunks=1)
    for position, item in enumerate(array):
        array[position] = item + position
    assert list(reversed(array)) == [4, 3, 2, 1]
    loop = iter(array)
    next(loop)
    other = threading.Thread(target=array.__setitem__, args=(..., 0))
    other.start(), other.join()
    with pytest.raises(bloscpy.BloscError, match="a writer changed it"):
        next(loop)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_max_nbytes_holds_at_opening(mode, path):
    bloscpy.create(path, 1000, "u1").close()
    with pytest.raises(bloscpy.SizeLimitError, match="max_nbytes=999"):
        bloscpy.open(path, mode, max_nbytes=999)
    with bloscpy.open(path, mode, max_nbytes=1000) as array:
        assert array.shape == (1000,)
    with pytest.raises(TypeError, match="max_nbytes"):
        bloscpy.open(path, mode, max_nbytes="1")


def test_max_nbytes_holds_for_later_commits(path):
    with Frame.create(path) as writer:
        reader = bloscpy.open(path, max_nbytes=100)
        refill(writer, [bytes(101)])
    for read in (reader.read, reader.refresh, lambda: list(reader)):
        with pytest.raises(bloscpy.SizeLimitError, match="max_nbytes=100"):
            read()
