"""What handles promise: metadata, locks, forks, threads, pickling and bounded files."""

import gc
import io
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import blosc2
import numpy as np
import pytest

import bloscpy
from bloscpy import Frame
from tests.support.frames import assert_same, peer, sample

both_kinds = pytest.mark.parametrize("sparse", [False, True])


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    return tmp_path / "a.b2frame"


def chunk_info(handle, number):
    return bloscpy.chunk_info(handle._access.read(lambda state: state.stored(number)))


def test_attributes_both_ways(path):
    values = {
        "text": "größe",
        "numbers": [None, True, -(2**63), 2**64 - 1, 1.5, 2 + 3j],
        "nested": {"a": (1, [2, (3,)], ()), "b": {1, "x"}},
        "bytes": bytes(range(256)) * 99,
    }
    arrays = {"plain": sample((2, 3), ">f4"), "records": sample((2,), "i2,(2,)f4")}
    bloscpy.save(path, np.arange(3), attrs=values | arrays | {"scalar": np.float32(2)})
    theirs = peer(path, "a")
    for name, value in values.items():
        assert theirs.vlmeta[name] == value
        theirs.vlmeta[name + "2"] = value
    for name, value in arrays.items():
        assert_same(theirs.vlmeta[name], value)
        theirs.vlmeta[name + "2"] = value
    attrs = bloscpy.open(path).attrs
    for suffix in ("", "2"):
        assert {name: attrs[name + suffix] for name in values} == values
        for name, value in arrays.items():
            assert_same(attrs[name + suffix], value)
    assert attrs["scalar"] == 2


def test_metadata_limits():
    frame, deep = Frame.create(), []
    deep.append(deep)
    for name, value, error in [
        (1, 1, TypeError),
        ("a", deep, ValueError),
        ("a", 2**64, ValueError),
        ("a", ["__tuple__"], ValueError),
        ("a", {(1,): 2}, TypeError),
    ]:
        with pytest.raises(error):
            frame.attrs[name] = value
    with pytest.raises(KeyError):
        del frame.attrs["more"]
    for meta in (
        {"x" * 32: 1},
        {"a\0": 1},
        {"b2nd": 1},
        dict.fromkeys("abcdefghijklmnop"),
        {"a": bytes(9 << 20)},
    ):
        with pytest.raises(ValueError, match=r"no NUL|reserved|at most|limit"):
            Frame.create(meta=meta)
    assert Frame.create(meta={"a": (1, "b")}).meta == {"a": (1, "b")}


def test_a_chunksize_is_kept_to(path):
    with Frame.create(path, chunksize=8) as frame:
        frame.append(b"12345678")
        frame.append(b"123")
    with bloscpy.open(path, "r+") as frame:
        for change in (
            lambda: frame.append(b"12345678"),
            lambda: frame.insert(0, b"1"),
            lambda: frame.__setitem__(1, b"123456789"),
            lambda: frame.__setitem__(1, b""),
        ):
            with pytest.raises(ValueError, match=r"chunksize=8|empty"):
                change()
        del frame[0]
    assert (bloscpy.open(path).chunksize, peer(path).chunksize, peer(path)[:]) == (8, 8, b"123")


def test_settings_last_when_reopened(path):
    values = sample((5000,), "f4")
    Frame.create(
        path, codec="lz4hc", filters=[("trunc_prec", 5), "bitshuffle"], checksum=False
    ).close()
    with bloscpy.open(path, "r+") as frame:
        frame.append(values)
        info = chunk_info(frame, 0)
        assert (info.codec, info.typesize, info.checksum) == ("lz4hc", 4, False)
        assert info.filters == [("trunc_prec", 5), "bitshuffle"]
        assert frame.verify().unchecked == [0]
    bloscpy.save(path, values[:0], 5000)
    theirs = peer(path, "a")
    theirs.vlmeta["edited"] = True
    with bloscpy.open(path, "r+") as array:
        array.append(values)
        settings = array._access.peek(lambda draft: draft.stored_settings).settings
        assert (settings.codec, settings.filters, settings.checksum) == ("auto", None, True)


def test_arrays_that_python_blosc2_made_can_be_edited(path):
    blosc2.zeros((0, 5), dtype="i4", urlpath=str(path))
    with bloscpy.open(path, "r+") as array:
        array.append(np.ones((3, 5)))
    assert peer(path)[...].tolist() == [[1] * 5] * 3
    # With this many metalayers, the shape lies beyond what one write can switch.
    meta = {f"{number:031}": 0 for number in range(15)}
    blosc2.asarray(np.arange(4), urlpath=str(path), mode="w", meta=meta)
    with bloscpy.open(path, "r+") as array:
        for value in (4, 5):
            array.append(value)
            array.flush()
            assert peer(path)[...].tolist() == list(range(value + 1))
            with pytest.raises(BlockingIOError):
                bloscpy.open(path, "r+")
    with pytest.raises(ValueError, match="is an array"):
        Frame.open(path, "r+")


@both_kinds
def test_create_never_overwrites_unless_asked(sparse, path):
    with Frame.create(path, sparse=sparse) as frame:
        frame.append(b"old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        bloscpy.create(path, 3, "u1", sparse=sparse)
    assert list(bloscpy.open(path)) == [b"old"]
    bloscpy.create(path, 3, "U2", "ab", sparse=sparse, overwrite=True).close()
    assert bloscpy.load(path).tolist() == peer(path)[...].tolist() == ["ab"] * 3
    with pytest.raises(OSError, match="directory"):
        Frame.create(path.parent, sparse=sparse, overwrite=True)


@both_kinds
def test_a_second_writer_is_refused(sparse, path):
    with Frame.create(path, sparse=sparse):
        attempts = [
            lambda: bloscpy.open(path, "r+"),
            lambda: Frame.create(path, sparse=sparse, overwrite=True),
        ]
        for attempt in attempts + [lambda: bloscpy.save(path, [1])] * (not sparse):
            with pytest.raises(bloscpy.BloscError, match="locked"):
                attempt()
        assert len(bloscpy.open(path)) == 0
    stored = path / "chunks.b2frame" if sparse else path
    before = stored.stat().st_mtime_ns
    bloscpy.open(path, "r+").close()
    assert stored.stat().st_mtime_ns == before


def test_a_writer_that_ignores_the_lock_is_noticed(path):
    bloscpy.save(path, np.arange(4), chunks=2)
    array = bloscpy.open(path, "r+")
    peer(path, "a").resize((9,))
    with pytest.raises(OSError, match="another program"), array:
        array[:2] = 7
    assert bloscpy.load(path).tolist() == [0, 1, 2, 3, 0, 0, 0, 0, 0]


def test_dropped_handles_commit_and_warn(path):
    array = bloscpy.create(path, 4, "i4", chunks=3)
    array[1] = 5
    with pytest.warns(ResourceWarning, match="without close"):
        del array
    assert bloscpy.load(path).tolist() == [0, 5, 0, 0]
    script = "import sys, bloscpy; kept = bloscpy.open(sys.argv[1], 'r+'); kept.append([7])"
    result = subprocess.run(
        [sys.executable, "-Wd", "-c", script, path], capture_output=True, check=True
    )
    assert b"without close" in result.stderr
    assert bloscpy.load(path).tolist() == [0, 5, 0, 0, 7]


@both_kinds
def test_no_descriptor_outlives_its_handle(sparse, path):
    gc.collect()
    before = len(os.listdir("/dev/fd"))
    gc.disable()
    try:
        with bloscpy.create(path, 4, "i4", sparse=sparse) as writer, bloscpy.open(path) as reader:
            writer[1] = reader[1] + 1
        assert len(os.listdir("/dev/fd")) == before
    finally:
        gc.enable()
    assert (writer.closed, reader.shape, "closed" in repr(reader)) == (True, (4,), True)
    for use in (lambda: reader[0], lambda: writer.append(1), writer.flush, reader.refresh):
        with pytest.raises(ValueError, match="closed"):
            use()


def in_child(check):
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    try:
        check()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.posix("has no fork")
def test_forked_children_read_and_never_write(path):
    array = bloscpy.create(path, 4, "i4")
    array[:] = 1

    def sees_no_half_state():
        with pytest.raises(bloscpy.BloscError, match=r"flush\(\) before"):
            array[0]
        array.close()

    def reads_only():
        assert array[...].tolist() == [1] * 4
        with pytest.raises(bloscpy.BloscError, match="only the process"):
            array[0] = 2
        array.close()

    in_child(sees_no_half_state)
    assert not bloscpy.load(path).any()
    array.flush()
    in_child(reads_only)
    with pytest.raises(BlockingIOError):
        bloscpy.open(path, "r+")
    array.close()


def test_threads_share_handles(path):
    model = sample((64, 3000), "i4")
    with ThreadPoolExecutor(8) as pool:
        with bloscpy.create(path, model.shape, "i4", 0, (10, 1000), (2, 500), codec="lz4") as array:
            list(
                pool.map(
                    lambda i: (array.__setitem__(i, model[i]), i % 9 or array.flush()), range(64)
                )
            )
        for location in (path, io.BytesIO(path.read_bytes())):
            with bloscpy.open(location) as array:
                assert_same(np.stack(list(pool.map(array.__getitem__, range(64)))), model)


@both_kinds
def test_a_reader_never_mixes_commits(sparse, path):
    with bloscpy.create(path, (4, 50), "i8", 1, (1, 50), sparse=sparse, codec="lz4") as writer:
        reader = bloscpy.open(path)
        rows = iter(reader)
        assert (next(rows) == 1).all()
        for value in (2, 3, 4):
            writer[...] = value
            writer.flush()
        writer[1:3] = 5  # This takes the space of chunks that the reader knows.
        assert (reader[...] == 4).all()
        with pytest.raises(bloscpy.BloscError, match="a writer changed it"):
            next(rows)
        writer.append(np.zeros(50))
    assert len(reader) == 4
    reader.refresh()
    assert len(reader) == 5
    with pytest.raises(io.UnsupportedOperation, match="read-only"):
        reader[0] = 1


@pytest.mark.parametrize("reopen", [False, True])
@pytest.mark.parametrize("growing", [False, True])
def test_endless_updates_keep_the_file_bounded(reopen, growing, path, monkeypatch):
    monkeypatch.setattr("bloscpy._storage.write.file_target._FEW_CHUNKS", 0)
    rng = np.random.default_rng(0)
    model = [rng.bytes(4000) for _ in range(40)]
    frame = Frame.create(path, codec="lz4")
    for item in model:
        frame.append(item)
    for turn in range(300):
        number = int(rng.integers(40))
        # Chunks that only grow never fit the holes that they leave.
        frame[number] = model[number] = rng.bytes(
            4000 + 10 * turn if growing else rng.integers(9, 9000)
        )
        frame.close() if reopen else frame.flush()
        frame = bloscpy.open(path, "r+") if reopen else frame
        assert path.stat().st_size < (1.6 if reopen else 3) * frame.cbytes + 20_000
    frame.close()
    assert path.stat().st_size < 1.55 * sum(map(len, model))
    assert list(bloscpy.open(path)) == [peer(path).decompress_chunk(i) for i in range(40)] == model


def test_committed_appends_leave_little_dead_space(path):
    with bloscpy.create(path, (0, 500), "i4", chunks=(1, 500), codec="lz4") as array:
        for seed in range(300):
            array.append(sample((500,), "i4", seed))
            array.flush()
    assert path.stat().st_size < 1.02 * len(bloscpy.open(path).to_bytes())
    assert blosc2.from_cframe(path.read_bytes()).shape == (300, 500)


def test_pickling_and_dask(path, monkeypatch):
    model = sample((30, 20), "f4")
    bloscpy.save(path, model, (7, 9))
    monkeypatch.chdir(path.parent)
    array = bloscpy.open(path.name)
    monkeypatch.chdir("/")
    assert len(pickle.dumps(array)) < 400
    assert_same(np.asarray(pickle.loads(pickle.dumps(array))), model)
    assert_same(np.stack(list(array)), model)
    assert_same(bloscpy.unpack(bloscpy.pack(array, (30, 1))), model)
    assert repr(array).startswith(
        "<bloscpy.Array 'a.b2frame': shape (30, 20), dtype float32, chunks"
    )
    with bloscpy.open(path, "r+") as writer, pytest.raises(TypeError, match="mode='r'"):
        pickle.dumps(writer)
    assert pickle.loads(pickle.dumps(bloscpy.create(None, 2, "u1", 3)))[...].tolist() == [3, 3]
    token = array.__dask_tokenize__()
    assert bloscpy.open(path).__dask_tokenize__() == token
    array.close()
    bloscpy.save(path, model + 1, (7, 9))
    assert bloscpy.open(path).__dask_tokenize__() != token
