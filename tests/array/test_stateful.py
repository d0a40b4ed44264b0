"""Array against NumPy, with python-blosc2 reading and editing the same file."""

import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra import numpy as nst
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

import bloscpy
from tests.support.frames import assert_same, peer, run_machine, sample

seeds = st.integers(0, 1000)


def resized(array, shape, fill):
    result = np.full(shape, fill, array.dtype)
    shared = tuple(slice(min(pair)) for pair in zip(shape, array.shape, strict=True))
    result[shared] = array[shared]
    return result


class ArrayMachine(RuleBasedStateMachine):
    kind = "file"

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path = None if self.kind == "memory" else self.folder / "a.b2nd"
        self.array = None

    @initialize(
        data=st.data(),
        shape=nst.array_shapes(max_dims=3, min_side=0, max_side=9),
        dtype=st.sampled_from(["f8", "f4", ">f4"]),
        fill=st.sampled_from([0, 0, 7, np.nan]),
        checksum=st.booleans(),
    )
    def create(self, data, shape, dtype, fill, checksum):
        chunks = [data.draw(st.integers(2, 6)) for _ in shape]
        blocks = [data.draw(st.integers(1, chunk)) for chunk in chunks]
        self.model, self.fill = np.full(shape, fill, dtype), fill
        self.array = bloscpy.create(
            self.path,
            shape,
            dtype,
            fill,
            chunks,
            blocks,
            sparse=self.kind == "sparse",
            checksum=checksum,
        )

    def teardown(self):
        if self.array is not None:
            assert_same(self.array[...], self.model)
            self.array.close()
        shutil.rmtree(self.folder)

    def draw_key(self, data):
        shape = self.model.shape
        keys = [nst.basic_indices(shape, allow_newaxis=True), nst.arrays(bool, shape[:1])]
        if self.model.size:
            keys.append(nst.integer_array_indices(shape))
        return data.draw(st.one_of(keys))

    @rule(data=st.data())
    def read(self, data):
        key = self.draw_key(data)
        assert_same(self.array[key], self.model[key])

    @rule(data=st.data(), seed=seeds)
    def assign(self, data, seed):
        key = self.draw_key(data)
        value = sample(self.model[key].shape, "f4", seed) if seed % 3 else seed % 2
        self.array[key] = value
        self.model[key] = value

    @rule(axis=st.sampled_from([0, 0, -1]), count=st.integers(0, 5), seed=seeds)
    def append(self, axis, count, seed):
        shape = list(self.model.shape)
        shape[axis] = count
        values = sample(shape, self.model.dtype, seed)
        self.array.append(values, axis)
        self.model = np.concatenate([self.model, values], axis, dtype=values.dtype)

    @rule(data=st.data())
    def resize(self, data):
        shape = tuple(data.draw(st.integers(0, 11)) for _ in self.model.shape)
        self.array.resize(shape)
        self.model = resized(self.model, shape, self.fill)
        assert self.array.shape == shape

    @precondition(lambda self: self.path)
    @rule(reopen=st.booleans())
    def commit(self, reopen):
        self.array.close() if reopen else self.array.flush()
        assert_same(bloscpy.load(self.path), self.model)
        assert_same(peer(self.path)[...], self.model)
        if reopen:
            self.array = bloscpy.open(self.path, "r+")

    @precondition(lambda self: self.path and self.model.size)
    @rule(action=st.sampled_from(["assign", "grow", "shrink"]), seed=seeds)
    def peer_edits(self, action, seed):
        self.array.close()
        theirs, length = peer(self.path, "a"), len(self.model)
        if action == "shrink":
            self.model = self.model[: max(1, length - 1 - seed % 3)]
            theirs.resize(self.model.shape)
        else:
            start = length if action == "grow" else seed % length
            if action == "grow":
                self.model = resized(self.model, (length + 1 + seed % 3, *self.model.shape[1:]), 0)
                theirs.resize(self.model.shape)
            values = sample(self.model[start:].shape, self.model.dtype, seed)
            theirs[start:] = self.model[start:] = values
        del theirs
        self.array = bloscpy.open(self.path, "r+")
        assert self.array.verify().ok
        assert_same(self.array[...], self.model)


@pytest.mark.parametrize(
    ("kind", "examples", "cached_chunks"),
    [("file", 30, 1024), ("file", 15, 2), ("sparse", 10, 3), ("memory", 10, 1024)],
)
def test_array_acts_as_numpy(kind, examples, cached_chunks):
    with mock.patch("bloscpy._grid.chunk_cache._CACHE_CHUNKS", cached_chunks):
        run_machine(type("Machine", (ArrayMachine,), {"kind": kind}), examples, 20)


def test_the_peer_opens_a_sparse_array_after_many_rewrites(tmp_path):
    path = tmp_path / "a.b2nd"
    with bloscpy.create(path, (2,), "f4", sparse=True) as array:
        for value in range(1, 100):
            array[:] = value
            array.flush()
    peer(path, "a")[:] = np.full(2, 5, "f4")
    assert peer(path)[:].tolist() == bloscpy.load(path).tolist() == [5, 5]
