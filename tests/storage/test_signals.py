"""A writer and a reader, with a signal at any step of any call."""

import itertools
import os
import shutil
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import bloscpy
from tests.support import windows
from tests.support.frames import run_machine, sample
from tests.support.signals import Interrupt, interrupt, signal_at

START = sample((7, 5), "i4")


def create(path, sparse=False):
    array = bloscpy.create(path, START.shape, "i4", 9, (3, 4), (2, 4), sparse=sparse, codec="lz4")
    array[...] = START
    array.flush()
    return array


def assigned(key):
    def on_model(model, value):
        model = model.copy()
        model[key] = value
        return model

    return lambda array, value: array.__setitem__(key, value), on_model


def appended(axis):
    def rows(shape, value):
        return np.full([4 if at == axis else n for at, n in enumerate(shape)], value, "i4")

    return (
        lambda array, value: array.append(rows(array.shape, value), axis),
        lambda model, value: np.concatenate([model, rows(model.shape, value)], axis),
    )


def resized(shape):
    def on_model(model, value):
        result = np.full(shape, 9, "i4")
        shared = tuple(map(slice, map(min, shape, model.shape)))
        result[shared] = model[shared]
        return result

    return lambda array, value: array.resize(shape), on_model


EDITS = {
    "everything": assigned(...),
    "box": assigned(np.s_[1:6, 2:]),
    "points": assigned(np.s_[:, [0, -1]]),
    "append": appended(0),
    "append across": appended(1),
    "resize": resized((4, 9)),
    "empty": resized((0, 5)),
}


@pytest.fixture(autouse=True)
def without_syncing(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.mark.parametrize("name", EDITS)
def test_an_interrupted_edit_is_whole_or_undone(name, tmp_path):
    on_array, on_model = EDITS[name]
    array, model = create(tmp_path / "a"), START.copy()
    for step in itertools.count():
        array[2:4, 3:] = model[2:4, 3:] = step  # These chunks now exist only in memory.
        with signal_at(step, interrupt) as arrived:
            try:
                on_array(array, -1)
            except Interrupt:
                assert arrived
        if not np.array_equal(array[...], model):
            break
    assert step > 30
    array.close()
    assert np.array_equal(bloscpy.load(tmp_path / "a"), on_model(model, -1))
    assert bloscpy.open(tmp_path / "a").verify().ok


@pytest.mark.parametrize("call", ["flush", "close"])
def test_a_commit_from_a_handler_waits_for_the_call_to_end(call, tmp_path):
    outcomes = set()
    for step in itertools.count():
        path = tmp_path / str(step)
        frame = bloscpy.Frame.create(path, codec="lz4")
        frame.append(b"first")
        with signal_at(step, getattr(frame, call)) as arrived:
            try:
                frame.append(b"second")
            except ValueError as error:
                assert call == "close" and "closed" in str(error)
        stored = tuple(bloscpy.open(path))
        frame.close()
        if not arrived:
            break
        outcomes.add(stored)
    assert outcomes == {(b"first",), (b"first", b"second")}


def test_a_finaliser_that_comes_in_is_refused():
    frame, refusals = bloscpy.Frame.create(), []

    class Position:
        def __index__(self):
            for call in (lambda: frame.append(b"inner"), lambda: frame[0], frame.attrs.clear):
                with pytest.raises(RuntimeError, match="middle of another call") as refusal:
                    call()
                refusals.append(refusal.value)
            return 0

    frame.append(b"only")
    del frame[Position()]
    assert len(refusals) == 3 and isinstance(refusals[0], bloscpy.BloscError)
    assert list(frame) == []


steps = st.integers(0, 60) | st.integers(0, 900)


class Machine(RuleBasedStateMachine):
    """The file always holds the state after some whole call, and a read always gives the file's."""

    sparse = False

    def __init__(self):
        super().__init__()
        self.path = Path(tempfile.mkdtemp()) / "a"
        self.writer, self.reader = create(self.path, self.sparse), bloscpy.open(self.path)
        self.draft = self.committed = START
        self.values = itertools.count(100)

    def teardown(self):
        self.writer.close(), self.reader.close()
        assert np.array_equal(bloscpy.load(self.path), self.draft)
        shutil.rmtree(self.path.parent)

    def expect_in_file(self, *states):
        self.committed = bloscpy.load(self.path)
        assert any(np.array_equal(self.committed, state) for state in states)

    def reenter(self):
        try:
            self.writer.attrs["from a handler"] = True
            self.writer[...]
        except RuntimeError as error:
            assert "middle of another call" in str(error)

    @rule(name=st.sampled_from(list(EDITS)), step=steps, handler=st.integers(0, 3))
    def edit(self, name, step, handler):
        (on_array, on_model), value = EDITS[name], next(self.values)
        handlers = interrupt, self.writer.flush, self.reenter, self.the_reader_sees_the_file
        before, after = self.draft, on_model(self.draft, value)
        try:
            with signal_at(step, handlers[handler]) as arrived:
                on_array(self.writer, value)
            self.draft = after
        except Interrupt:
            self.draft = after if np.array_equal(self.writer[...], after) else before
        self.expect_in_file(*([before, after] if arrived and handler == 1 else [self.committed]))

    @rule(step=steps, handler=st.integers(0, 3), closes=st.booleans())
    def commit(self, step, handler, closes):
        def look():
            seen = self.reader[...]
            assert np.array_equal(seen, self.committed) or np.array_equal(seen, self.draft)

        handlers = interrupt, self.writer.close, look, self.reenter if not closes else look
        try:
            with signal_at(step, handlers[handler]):
                self.writer.close() if closes else self.writer.flush()
            self.expect_in_file(self.draft)
        except (Interrupt, ValueError):
            with warnings.catch_warnings(action="ignore"):
                self.writer.close()
            self.expect_in_file(self.committed, self.draft)
            self.draft = self.committed
            self.reader.refresh()
        if self.writer.closed:
            self.writer = None  # If releasing it was cut short, this lets go of the lock.
            self.writer = bloscpy.open(self.path, "r+")

    # On Windows, the reader that is interrupted may hold the index that the writer must replace.
    @precondition(lambda self: not (self.sparse and windows.is_on()))
    @rule(route=st.integers(0, 4), step=st.integers(0, 80), name=st.sampled_from(list(EDITS)))
    def read_while_the_writer_commits(self, route, step, name):
        routes = [
            lambda array: array[...],
            lambda array: array[:, list(range(5))],
            lambda array: np.array(list(array)).reshape(-1, array.shape[1]),
            lambda array: bloscpy.unpack(bloscpy.pack(array)),
            lambda array: bloscpy.unpack(array.to_bytes()),
        ]
        states = [self.committed]

        def write():
            for on_array, on_model in (EDITS[name], EDITS["everything"]):
                value = next(self.values)
                on_array(self.writer, value)
                self.writer.flush()
                self.draft = self.committed = on_model(self.draft, value)
                states.append(self.committed)

        try:
            with signal_at(step, write):
                seen = routes[route](self.reader)
        except bloscpy.BloscError as error:
            assert route in (2, 3) and "a writer changed it" in str(error)
        else:
            assert any(np.array_equal(seen, s[:, :5] if route == 1 else s) for s in states)

    @invariant()
    def the_reader_sees_the_file(self):
        assert np.array_equal(self.reader[...], self.committed)

    @rule()
    def the_writer_sees_its_draft(self):
        assert np.array_equal(self.writer[...], self.draft)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_reader_a_writer_and_signals(sparse):
    with mock.patch("bloscpy._grid.chunk_cache._CACHE_CHUNKS", 3):
        run_machine(type("Machine", (Machine,), {"sparse": sparse}), 20, 25)
