"""Power cuts, failed writes and kills: the file holds the last commit or the one under way."""

import errno
import itertools
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import bloscpy
from tests.support.crashes import Disk, intercepted
from tests.support.frames import peer, sample


def rows(count, seed):
    return sample((count, 100), "i4", seed)


def edit(path, on_commit):
    """Goes through every kind of commit. `on_commit(state)` comes before each, then with None."""
    model, attrs = rows(12, 0), {}

    def commit(action):
        on_commit((model.tolist(), dict(attrs)))
        action()
        on_commit(None)

    with bloscpy.open(path, "r+") as array:
        for seed in (1, 2):
            array.append(rows(3, seed))
            model = np.concatenate([model, rows(3, seed)])
            commit(array.flush)
        array[2:9] = model[2:9] = rows(7, 3)
        array.attrs["note"] = attrs["note"] = "x" * 40
        commit(array.flush)
        array.resize((0, 100))
        model = model[:0]
        commit(array.flush)
        model, noise = np.ones((52, 100), "i4"), np.random.default_rng(0).integers
        is_dropped = np.arange(52) % 8 < 4
        model[is_dropped] = noise(0, 1 << 24, (28, 100))
        model[48:], is_dropped[48:] = noise(0, 1 << 31, (4, 100)), False
        array.append(model)
        commit(array.flush)
        # This leaves holes that the last chunk does not fit, so that closing has to move all.
        array[is_dropped] = model[is_dropped] = 0
        commit(array.close)


def start(path, sparse):
    shapes = {"chunks": (4, 100), "blocks": (2, 100)}
    with bloscpy.create(path, (0, 100), "i4", sparse=sparse, codec="lz4", **shapes) as array:
        array.append(rows(12, 0))
    return rows(12, 0).tolist(), {}


def state_of(path):
    with bloscpy.open(path) as array:
        assert array.verify().ok
        state = array[...].tolist(), dict(array.attrs)
    theirs = peer(path)
    assert (theirs[...].tolist(), dict(theirs.vlmeta.items())) == state
    return state


def passed_on(name, function, arguments):
    return function(*arguments)


class Commits:
    def __init__(self, first):
        self.allowed = [first]

    def __call__(self, state):
        self.allowed = [self.allowed[-1]] + ([state] if state else [])


@pytest.mark.parametrize("sparse", [False, True])
def test_power_cut_at_every_call(sparse, tmp_path):
    (tmp_path / "live").mkdir()
    path = tmp_path / "live" / "a"
    commits = Commits(start(path, sparse))
    disk, rng, images = Disk(path if sparse else path.parent), random.Random(0), {}

    def cut_power():
        for choose in (lambda v: v[0], lambda v: v[-1], *[rng.choice] * (2 if sparse else 6)):
            image = frozenset(item for item in disk.crash(choose).items() if item[0][0] != ".")
            images[image] = [
                state for state in commits.allowed if state in images.get(image, [state])
            ]

    def around(name, function, arguments):
        disk.observe()
        cut_power()
        result = function(*arguments)
        disk.observe()
        if name == "fsync":
            disk.synced(*arguments)
        return result

    def on_commit(state):
        commits(state)
        cut_power()

    with intercepted(around):
        edit(path, on_commit)
    disk.close()
    assert len(images) > 50
    assert sparse or path.stat().st_size < 4000
    for number, (image, allowed) in enumerate(images.items()):
        copy = tmp_path / str(number)
        copy.mkdir()
        for name, content in image:
            (copy / name).write_bytes(content)
        assert state_of(copy if sparse else copy / "a") in allowed


@pytest.mark.parametrize("sparse", [False, True])
def test_failure_of_every_call(sparse, tmp_path):
    with intercepted(passed_on):
        first = start(tmp_path / "first", sparse)
    for failing in itertools.count():
        path, commits, calls = tmp_path / str(failing), Commits(first), itertools.count()
        (shutil.copytree if sparse else shutil.copy)(tmp_path / "first", path)

        def around(name, function, arguments, calls=calls, failing=failing):
            if name == "unlink" or next(calls) != failing:
                return function(*arguments)
            if name == "pwrite" and arguments[2]:  # A sector is written whole or not at all.
                function(arguments[0], arguments[1][: len(arguments[1]) // 2], arguments[2])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        try:
            with intercepted(around):
                edit(path, commits)
        except OSError as error:
            assert error.errno == errno.ENOSPC
            assert str(path) in error.filename
        else:
            assert next(calls) == failing > 30
            break
        state = state_of(path)
        assert state in commits.allowed
        assert not list(tmp_path.rglob("*.tmp"))
        with intercepted(passed_on), bloscpy.open(path, "r+") as array:
            array.append(rows(1, 9))
        assert state_of(path) == (state[0] + rows(1, 9).tolist(), state[1])
        if sparse:
            with bloscpy.Frame.open(path) as frame:
                assert len(os.listdir(path)) == 1 + sum(any(chunk) for chunk in frame)


def test_a_handle_refuses_to_go_on_after_a_failed_write(tmp_path, monkeypatch):
    frame = bloscpy.Frame.create(tmp_path / "f")
    frame.append(b"committed")
    frame.flush()
    size = (tmp_path / "f").stat().st_size
    frame.append(b"lost" * 99)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="Bad file"):
        patch.setattr(os, "pwrite", lambda *arguments: os.close(-1))
        frame.append(b"fails")
    with pytest.raises(bloscpy.BloscError, match="a write failed"):
        frame.flush()
    with pytest.warns(RuntimeWarning, match="were dropped"):
        frame.close()
    assert list(bloscpy.open(tmp_path / "f")) == [b"committed"]
    assert (tmp_path / "f").stat().st_size == size


def test_ctrl_c_keeps_every_finished_append(tmp_path):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for turn in range(25):
            array = bloscpy.create(tmp_path / str(turn), (0, 6), "i8", chunks=(5, 4), codec="lz4")
            finished = 0
            with warnings.catch_warnings(action="error"), pytest.raises(KeyboardInterrupt), array:
                signal.setitimer(signal.ITIMER_REAL, 0.002 + turn * 0.0003)
                while True:
                    array.append(np.full((3, 6), finished + 1))
                    finished += 1
            stored = bloscpy.load(tmp_path / str(turn))
            assert len(stored) in (3 * finished, 3 * finished + 3)
            assert (np.arange(len(stored)) // 3 + 1 == stored.T).all()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


# Each commit makes the array one row longer, and fills it with its length.
WRITER = """
import os, sys, traceback, bloscpy
bloscpy.open
for line in sys.stdin:
    if child := os.fork():
        os.waitpid(child, 0)
        print("ended", flush=True)
        continue
    print(os.getpid(), flush=True)
    while True:
        with bloscpy.open(sys.argv[1], "r+") as array:
            for _ in range(3):
                array.resize((len(array) + 1, 500))
                array[...] = len(array)
                array.flush()
                print(len(array), flush=True)
"""


@pytest.mark.parametrize("sparse", [False, True])
def test_kill_and_readers_during_writes(sparse, tmp_path):
    path, rng, seen = tmp_path / "a", random.Random(0), set()
    bloscpy.create(path, (1, 500), "i8", 1, (16, 200), sparse=sparse, codec="lz4").close()
    reader = bloscpy.open(path)
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as runner:
        for _ in range(8):
            print(file=runner.stdin, flush=True)
            writer = int(runner.stdout.readline())
            try:
                committed = int(runner.stdout.readline())
                stop = time.monotonic() + rng.uniform(0, 0.1)
                while time.monotonic() < stop:
                    try:
                        items = reader[...] if rng.random() < 0.5 else bloscpy.load(path)
                    except bloscpy.BloscError as error:
                        assert "keeps changing" in str(error)
                    else:
                        assert (items == len(items)).all()
                        seen.add(len(items))
            finally:
                os.kill(writer, signal.SIGKILL)
            committed = max([committed, *map(int, iter(runner.stdout.readline, "ended\n"))])
            items = np.array(state_of(path)[0])
            assert len(items) in (committed, committed + 1)
            assert (items == len(items)).all()
    assert len(seen) > 3
