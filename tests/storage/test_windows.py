"""What only Windows does. `pytest --windows` runs these on Linux."""

import mmap
import ntpath
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import bloscpy
from bloscpy import _system
from bloscpy._storage.io import Url, parse_location
from tests.support import windows
from tests.support.frames import assert_same, sample
from tests.support.samples import ROOT, run_python
from tests.support.signals import signal_at

both_kinds = pytest.mark.parametrize("sparse", [False, True])
on_windows = pytest.mark.windows
imitated = pytest.mark.skipif(not windows.is_on(), reason="needs --windows")
IS_OPEN = "open in a handle or in another program"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_system, "_SECONDS_FOR_RENAME", 0.02, raising=False)


def remove(name):
    for member in os.listdir(name) if os.path.isdir(name) else ():
        os.remove(os.path.join(name, member))
    (os.rmdir if os.path.isdir(name) else os.remove)(name)


@pytest.mark.posix("runs them directly")
@pytest.mark.skipif(sys.platform != "linux", reason="the imitation needs Linux")
def test_these_tests_pass_under_the_imitation(tmp_path):
    command = [sys.executable, "-m", "pytest", "-q", "--windows", __file__]
    command += ["-p", "no:cacheprovider", "--basetemp", tmp_path / "inner"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and " 1 skipped" in result.stdout, result.stdout


@imitated
def test_the_imitation_is_strict_and_reaches_children():
    for name in ("pread", "pwrite", "fork", "register_at_fork", "O_NONBLOCK", "fchmod"):
        assert not hasattr(_system.os, name)
    with pytest.raises(ModuleNotFoundError):
        exec("import fcntl", vars(_system))
    with pytest.raises(AssertionError, match="text mode"):
        _system.os.open("a", os.O_CREAT)
    with open("a", "wb") as file:
        file.write(b"content"), file.flush()
        with pytest.raises(AssertionError, match="block its readers"):
            _system.msvcrt.locking(file.fileno(), _system.msvcrt.LK_NBLCK, 1)
        for call in (lambda: os.remove("a"), lambda: os.rename("a", "b")):
            with pytest.raises(PermissionError):
                call()
    assert run_python("from bloscpy import _system; print(_system.sys.platform)") == "win32"


@on_windows
@pytest.mark.parametrize(
    ("location", "path"),
    [
        (r"C:\data\a", r"C:\data\a"),
        ("Q://data/a", r"Q:\data\a"),
        (r"\\server\share\a", r"\\server\share\a"),
        (r"\\?\C:\data\a", r"\\?\C:\data\a"),
        ("file:///C:/data/a", r"C:\data\a"),
        ("file://C:/data/a", r"C:\data\a"),
        (r"file://C:\data\a", r"C:\data\a"),
        ("file://localhost/C:/data/a", r"C:\data\a"),
        ("file://server/share/a", r"\\server\share\a"),
        ("file:////server/share/a", r"\\server\share\a"),
        ("file://./a", "a"),
    ],
)
def test_drives_and_servers_are_not_schemes(location, path):
    assert ntpath.normpath(parse_location(location)) == path
    assert isinstance(parse_location("s3://bucket/a"), Url)


@on_windows
@pytest.mark.parametrize("hold", [bloscpy.open, lambda name: open(name, "rb")])  # noqa: SIM115
def test_an_open_file_is_not_replaced(hold, cli):
    bloscpy.save("a", [1, 2])
    with hold("a"):
        for replace in (
            lambda: bloscpy.save("a", [3]),
            lambda: bloscpy.create("a", 3, "i4", overwrite=True),
        ):
            with pytest.raises(PermissionError, match=IS_OPEN) as caught:
                replace()
            assert caught.value.filename == "a"
        assert IS_OPEN in cli("repack a -f", code=1).err
    assert (os.listdir(), bloscpy.load("a").tolist()) == (["a"], [1, 2])
    cli("repack a -f --codec lz4")
    bloscpy.save("a", [3])
    assert (os.listdir(), bloscpy.load("a").tolist()) == (["a"], [3])


@on_windows
@both_kinds
def test_a_rename_waits_for_a_passing_reader(sparse, monkeypatch):
    monkeypatch.setattr(_system, "_SECONDS_FOR_RENAME", 60)
    bloscpy.create("a", 1, "i4", 1, sparse=sparse).close()
    with open("a/chunks.b2frame" if sparse else "a", "rb") as file:
        threading.Timer(0.1, file.close).start()
        bloscpy.create("a", 1, "i4", 2, sparse=sparse, overwrite=True).close()
    assert bloscpy.load("a").tolist() == [2]


@on_windows
def test_busy_readers_give_way_to_commits_in_a_directory(monkeypatch):
    monkeypatch.setattr(_system, "_SECONDS_FOR_RENAME", 2)

    def read_until_the_last():
        with bloscpy.open("a") as reader:
            while not writer.closed:
                with suppress(bloscpy.BloscError):  # It may find that the frame keeps changing.
                    reader[0]
            return reader[0]

    writer = bloscpy.create("a", 1, "i4", sparse=True)
    with ThreadPoolExecutor(16) as pool, writer:
        readers = [pool.submit(read_until_the_last) for _ in range(16)]
        for value in range(1, 5):
            writer[0] = value
            writer.flush()
    assert [reader.result() for reader in readers] == [4] * 16
    assert [name for name in os.listdir("a") if not name.endswith(".chunk")] == ["chunks.b2frame"]
    with bloscpy.open("a", "r+") as writer:  # It removes the old chunks that a reader had open.
        writer[0] = 5
    assert len(os.listdir("a")) == 2


@on_windows
def test_only_a_large_frame_without_chunks_needs_its_readers_gone():
    noise = np.random.default_rng(0).bytes(600)
    with bloscpy.create("a", 3, "i4", 1) as writer, bloscpy.open("a") as reader:
        writer.resize(0)
        writer.attrs["note"] = "short"
        writer.flush()
        assert (reader[:].tolist(), reader.attrs["note"]) == ([], "short")
        writer.attrs["note"] = noise
        with pytest.raises(PermissionError, match=IS_OPEN):
            writer.close()
    with bloscpy.open("a", "r+") as writer:
        assert writer.attrs["note"] == "short"
        writer.attrs["note"] = noise
        writer.flush()
        with pytest.raises(BlockingIOError):
            bloscpy.open("a", "r+")
        writer.append([5])
    assert (os.listdir(), bloscpy.open("a").attrs["note"]) == (["a"], noise)


@on_windows
def test_the_lock_holds_while_the_file_is_closed_for_its_rename(monkeypatch):
    replace, refusals = os.replace, []

    def intrude(source, target):
        with pytest.raises(BlockingIOError) as caught:
            bloscpy.open("a", "r+")
        refusals.append(caught)
        replace(source, target)

    bloscpy.save("a", [1])
    monkeypatch.setattr(os, "replace", intrude)
    bloscpy.save("a", [2])
    with bloscpy.create("a", 0, "i4", overwrite=True) as writer:
        writer.attrs["note"] = np.random.default_rng(0).bytes(600)
    assert len(refusals) == 3


@on_windows
def test_two_saves_may_race():
    class Slow:
        shape, dtype = (1,), np.dtype("i8")

        def __getitem__(self, key):
            bloscpy.save("a", [2])
            return np.array([3], "i8")

    bloscpy.save("a", [1])
    bloscpy.save("a", Slow())
    assert (os.listdir(), bloscpy.load("a").tolist()) == (["a"], [3])


@on_windows
@both_kinds
def test_the_lock_of_a_killed_writer_stops_nobody(sparse, tmp_path):
    bloscpy.create("a", 1, "i4", sparse=sparse).close()
    code = "import os, sys, bloscpy; kept = bloscpy.open(sys.argv[1], 'r+'); os._exit(0)"
    run_python(code, tmp_path / "a")
    assert len(list(tmp_path.rglob("*.lock"))) == 1
    bloscpy.open("a", "r+").close()
    assert not list(tmp_path.rglob("*.lock"))


@on_windows
@both_kinds
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_traceback_or_a_loop_keeps_no_closed_file_open(mode, sparse):
    with bloscpy.create("a", (2, 999), "u1", chunks=(1, 999), sparse=sparse, clevel=0) as array:
        array[0], array[1] = 1, 2
    files = sorted(Path("a").glob("*.chunk")) if sparse else [Path("a")]
    files[-1].write_bytes(files[-1].read_bytes().replace(b"\2" * 99, b"\3" * 99, 1))
    with pytest.raises(bloscpy.ChecksumError) as first:
        bloscpy.load("a")
    with pytest.raises(bloscpy.ChecksumError) as second, bloscpy.open("a", mode) as array:
        loop = iter(array)
        array[1]
    remove("a")
    assert first.tb and second.tb and loop


@on_windows
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_was_refused_can_be_removed(mode):
    Path("a").write_bytes(b"no frame")
    with pytest.raises(bloscpy.CorruptDataError) as caught:
        bloscpy.open("a", mode)
    os.remove("a")
    assert caught.tb and not os.listdir()


@on_windows
def test_closing_waits_for_the_read_under_way():
    bloscpy.save("a", [1, 2])
    array = bloscpy.open("a")

    def close_and_read(state):
        array.close()
        return state.stored(0)

    assert bloscpy.decompress(array._access.read(close_and_read)) == np.array([1, 2]).tobytes()
    os.remove("a")


@on_windows
def test_a_mapped_file_takes_commits():
    bloscpy.save("a", np.random.default_rng(0).integers(0, 256, 50_000, "u1"))
    with open("a", "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ):
        with bloscpy.open("a", "r+") as array:
            array[:] = 0
        assert os.path.getsize("a") > 50_000 and not bloscpy.load("a").any()
    with bloscpy.open("a", "r+") as array:
        array[:] = 1
    assert os.path.getsize("a") < 5000


def test_threads_share_a_file_and_a_file_object():
    model = np.random.default_rng(0).integers(0, 256, (64, 40_000), "u1")
    bloscpy.save("a", model, (32, 40_000), (1, 40_000))
    with open("a", "rb") as file, ThreadPoolExecutor(8) as pool:
        for location in ("a", file):
            with bloscpy.open(location) as array:
                assert_same(np.stack(list(pool.map(array.__getitem__, range(64)))), model)
                assert array.verify().ok
        assert file.tell() == 0


@imitated
def test_a_handler_may_read_in_the_middle_of_a_read():
    model = sample((4, 500), "i4")
    bloscpy.save("a", model, (1, 500))
    with open("a", "rb") as file, bloscpy.open(file) as array:
        for step in range(0, 10_000):
            with signal_at(step, lambda: assert_same(array[3], model[3])) as arrived:
                assert_same(array[0], model[0])
            if not arrived:
                break
    assert step > 50


@imitated
def test_a_pipe_that_claims_to_seek_is_refused():
    reader, writer = os.pipe()
    with pytest.raises(ValueError, match="must be seekable"):
        bloscpy.save(windows.pipe_writer(writer), [1])
    os.close(reader), os.close(writer)
