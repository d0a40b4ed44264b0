"""Frame against a list, with python-blosc2 reading and editing the same file."""

import shutil
import tempfile
from pathlib import Path

import blosc2
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import bloscpy
from tests.support.frames import peer, run_machine, sample

USUAL = 2000
positions = st.integers(-12, 12)
names = st.sampled_from(["a", "b", "größe"])
values = st.one_of(st.integers(0, 9), st.text(max_size=300), st.tuples(st.binary(), st.none()))


def content(size, seed):
    return sample((size,), "u1", seed).tobytes() if seed else bytes(size)


contents = st.builds(content, st.sampled_from([USUAL] * 6 + [4, 900, 9000]), st.integers(0, 4))


class FrameMachine(RuleBasedStateMachine):
    kind = "file"

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path = None if self.kind == "memory" else self.folder / "f.b2frame"
        self.model, self.attrs, self.frame = [], {}, None

    @initialize(checksum=st.booleans(), codec=st.sampled_from(["auto", "lz4"]))
    def create(self, **settings):
        self.frame = bloscpy.Frame.create(
            self.path,
            None,
            self.kind == "sparse",
            {"m": (1, 2)},
            typesize=4,
            blocksize=512,
            **settings,
        )

    def teardown(self):
        if self.frame is not None:
            self.frame.close()
        shutil.rmtree(self.folder)

    @rule(items=st.lists(contents, min_size=1, max_size=3))
    def append(self, items):
        for data in items:
            self.frame.append(data)
            self.model.append(data)

    @rule(index=positions, data=contents)
    def insert(self, index, data):
        self.frame.insert(index, data)
        self.model.insert(index, data)

    @rule(index=positions, data=contents)
    def replace(self, index, data):
        if -len(self.model) <= index < len(self.model):
            self.frame[index] = self.model[index] = data
        else:
            with pytest.raises(IndexError):
                self.frame[index] = data

    @rule(index=st.slices(12))
    def delete(self, index):
        del self.frame[index], self.model[index]

    @rule(start=st.integers(-9000, 20000), length=st.integers(0, 9000))
    def read(self, start, length):
        assert (
            self.frame.read(start, start + length) == b"".join(self.model)[start : start + length]
        )

    @rule(name=names, value=values | st.none())
    def change_attribute(self, name, value):
        if value is None:
            assert self.frame.attrs.pop(name, None) == self.attrs.pop(name, None)
        else:
            self.frame.attrs[name] = self.attrs[name] = value

    @rule()
    def flush(self):
        self.frame.flush()
        self.check_peer(blosc2.schunk_from_cframe(self.frame.to_bytes(), copy=True))
        if self.path:
            self.check_peer(peer(self.path))
            with bloscpy.open(self.path) as reader:
                assert list(reader) == self.model
                assert reader.verify().ok

    def check_peer(self, schunk):
        assert [schunk.decompress_chunk(i) for i in range(schunk.nchunks)] == self.model
        assert dict(schunk.vlmeta.items()) == self.attrs
        assert schunk.meta["m"] == (1, 2)
        if self.frame.chunksize and self.frame.nbytes > 8:
            assert schunk[1 : self.frame.nbytes // 4] == b"".join(self.model)[4:]

    @rule()
    def reopen(self):
        if self.path:
            self.frame.close()
            self.frame = bloscpy.open(self.path, "r+")
        else:
            self.frame = bloscpy.Frame.from_bytes(self.frame.to_bytes())

    # It writes special chunks that nobody can read to frames whose chunks vary in size.
    @precondition(lambda self: self.path and all(len(item) == USUAL for item in self.model))
    @rule(action=st.integers(0, 4), index=st.integers(0, 99), seed=st.integers(0, 4))
    def peer_edits(self, action, index, seed):
        if self.frame.chunksize not in (None, USUAL):
            return
        is_variable = self.frame.chunksize is None
        self.frame.close()
        schunk, data = peer(self.path, "a"), content(USUAL, seed + is_variable)
        index %= max(len(self.model), 1)
        if action == 0:
            schunk.vlmeta["a"] = self.attrs["a"] = seed
        elif action == 1 or not self.model:
            schunk.append_data(data)
            self.model.append(data)
        elif action == 2:
            schunk.insert_data(index, data, True)
            self.model.insert(index, data)
        elif action == 3:
            schunk.update_data(index, data, True)
            self.model[index] = data
        elif len(self.model) > 1:
            schunk.delete_chunk(index)
            del self.model[index]
        del schunk
        self.frame = bloscpy.open(self.path, "r+")
        assert self.frame.verify().ok

    @invariant()
    def agrees(self):
        assert len(self.frame) == len(self.model)
        assert self.frame.nbytes == sum(map(len, self.model))
        assert self.frame[:] == self.model
        assert dict(self.frame.attrs) == self.attrs


@pytest.mark.parametrize(("kind", "examples"), [("file", 40), ("sparse", 15), ("memory", 10)])
def test_frame_acts_as_a_list(kind, examples):
    run_machine(type("Machine", (FrameMachine,), {"kind": kind}), examples, 30)
