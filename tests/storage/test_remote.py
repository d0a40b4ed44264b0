"""URLs, against an HTTP server on the loopback interface, and file objects."""

import io
import pickle
import tarfile
import traceback
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bloscpy
from tests.support.frames import assert_same, sample
from tests.support.servers import TOKEN, serving

fsspec = pytest.importorskip("fsspec")
ARRAY = sample((64, 256, 128), "i4")
SMALL = ARRAY[:6]


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    pytest.importorskip("aiohttp")
    with serving(tmp_path_factory.mktemp("www")) as server:
        shapes = (16, 128, 128), (4, 32, 128)
        bloscpy.save(server.folder / "a", ARRAY, *shapes, codec="lz4", attrs={"a": 1})
        for name, chunks in (("small", (2, 99, 99)), ("sparse", (1, 64, 128))):
            path, sparse = server.folder / f"{name}-array", name == "sparse"
            with bloscpy.create(path, SMALL.shape, "i4", 0, chunks, sparse=sparse) as array:
                array[...] = SMALL
        yield server


@pytest.fixture
def server(running_server, monkeypatch):
    monkeypatch.setattr("bloscpy._storage.io.clients.RETRY_PAUSES", (0, 0, 0))
    running_server.reset()
    return running_server


def test_few_requests_for_few_bytes(server):
    size = (server.folder / "a").stat().st_size
    array = bloscpy.open(f"{server.url}/a")
    assert (array.shape, array.attrs["a"], len(server.replies)) == (ARRAY.shape, 1, 2)
    for key, requests, share in [
        (np.s_[20, 40:50, 7], 2, 0.02),
        (np.s_[36:40, :128], 2, 0.04),
        (np.s_[[20, 21, 60], [40, 41, 200]], 4, 0.03),
        (np.s_[16:48], 1, 0.51),
        (..., 1, 1),
    ]:
        server.replies.clear()
        assert_same(array[key], ARRAY[key])
        assert len(server.replies) <= requests
        assert sum(server.replies) <= share * size
    assert array.verify().ok
    assert_same(pickle.loads(pickle.dumps(array))[3], ARRAY[3])


def test_small_files_take_one_request(server):
    bloscpy.save(server.folder / "small", ARRAY[0, :20], chunks=(3, 50))
    assert_same(bloscpy.load(f"{server.url}/small"), ARRAY[0, :20])
    assert len(server.replies) == 1


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_server_that_ignores_range_is_asked_once(from_the_start, server):
    server.behaviour = "ignores Range" if from_the_start else ""
    array = bloscpy.open(f"{server.url}/a")
    server.behaviour = "ignores Range"
    for key in (np.s_[40, 5], np.s_[-1], ...):
        assert_same(array[key], ARRAY[key])
    assert len(server.replies) == (1 if from_the_start else 3)


@pytest.mark.parametrize(
    ("behaviour", "error", "message"),
    [("cuts", OSError, "request failed"), ("cuts silently", bloscpy.CorruptDataError, "cut")],
)
def test_cut_replies(behaviour, error, message, server):
    array = bloscpy.open(f"{server.url}/a")
    server.behaviour = behaviour
    for read in (
        lambda: array[40, 5],
        lambda: array[::20],
        lambda: bloscpy.load(f"{server.url}/a"),
    ):
        with pytest.raises(error, match=f"/a': .*{message}"):
            read()
    server.behaviour = ""
    assert_same(array[40, 5], ARRAY[40, 5])


def test_missing_cut_and_foreign_files(server):
    with pytest.raises(FileNotFoundError):
        bloscpy.open(f"{server.url}/missing")
    (server.folder / "cut").write_bytes((server.folder / "a").read_bytes()[:200_000])
    (server.folder / "page").write_bytes(b"<html>Sign in</html>")
    (server.folder / "empty").touch()
    for name, message in (("cut", "unfinished download"), ("page", "HTML"), ("empty", "empty")):
        with pytest.raises(bloscpy.CorruptDataError, match=message):
            bloscpy.open(f"{server.url}/{name}")
    with pytest.raises(ValueError, match="only local files"):
        bloscpy.open(f"{server.url}/a", "r+")
    with pytest.raises(ValueError, match="only local files"):
        bloscpy.create(f"{server.url}/a", 1, "u1")


def test_sparse_and_plain_frames(server):
    items = [ARRAY[i].tobytes()[: 100_000 + i] for i in range(4)]
    for sparse in (False, True):
        with bloscpy.Frame.create(
            server.folder / f"f{sparse}", sparse=sparse, blocksize=4096
        ) as made:
            for item in items:
                made.append(item)
        frame = bloscpy.open(f"{server.url}/f{sparse}")
        assert list(frame) == items
        assert frame.read(199_000, 201_000) == b"".join(items)[199_000:201_000]
    with bloscpy.create(
        server.folder / "s", (8, 256, 128), "i4", 0, (4, 200, 128), sparse=True
    ) as made:
        made[...] = ARRAY[:8]
    assert_same(bloscpy.open(f"{server.url}/s")[3:6, 190:], ARRAY[3:6, 190:])
    assert_same(bloscpy.load(f"{server.url}/s"), ARRAY[:8])


def test_other_filesystems_and_file_objects(tmp_path):
    array = ARRAY[:8]
    frame = bloscpy.pack(array, (2, 256, 128), (1, 16, 128), codec="lz4")
    (tmp_path / "a").write_bytes(frame)
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr("a", frame)
    fsspec.filesystem("memory").pipe("/bloscpy-test", frame)

    class Stream:
        read = io.BytesIO(frame).read

    with (
        (tmp_path / "a").open("rb") as file,
        zipfile.ZipFile(tmp_path / "z.zip").open("a") as member,
    ):
        urls = f"file://{tmp_path}/a", "memory://bloscpy-test", f"zip://a::{tmp_path}/z.zip"
        for location in (*urls, file, member, Stream()):
            with bloscpy.open(location) as opened:
                assert_same(opened[5, 100], array[5, 100])
                assert_same(opened[...], array)
        assert (file.closed, file.tell()) == (False, 0)
    with (tmp_path / "a").open() as text, pytest.raises(TypeError, match="binary"):
        bloscpy.open(text)


@pytest.mark.parametrize("name", ["small-array", "sparse-array"])
@pytest.mark.parametrize(
    "habit",
    [
        *("sends little", "rounds ranges", "offers gzip", "stores gzip", "ignores Range"),
        *("forbids", "lists", "wants a query", "mirrors"),
    ],
)
def test_the_habits_of_servers(habit, name, server):
    server.behaviour = habit
    with bloscpy.open(f"{server.url}/{name}?{TOKEN}") as array:
        assert_same(array[3, 100:110], SMALL[3, 100:110])
        assert_same(array[...], SMALL)


def test_the_wrong_range_is_an_error(server):
    array = bloscpy.open(f"{server.url}/a")
    server.behaviour = "sends the wrong range"
    with pytest.raises(OSError, match="another range"):
        array[0]


def test_a_stream_that_cannot_seek_is_read_whole(server):
    server.behaviour = "streams"
    with fsspec.open(f"{server.url}/small-array") as file:
        assert_same(bloscpy.load(file), SMALL)


def test_passing_failures_are_tried_again_and_others_are_not(server):
    array = bloscpy.open(f"{server.url}/a")
    server.failures = [503, 0, 429]
    assert_same(array[0, 0], ARRAY[0, 0])
    for failures, left in (([500] * 9, 5), ([400] * 9, 8)):
        server.failures = failures
        with pytest.raises(OSError, match=f"status {failures[0]}"):
            array[0, 0]
        assert len(server.failures) == left


def test_the_files_of_a_sparse_frame_are_fetched_together(server):
    url, server.behaviour = f"{server.url}/sparse-array", "is slow"
    for read in (
        bloscpy.load,
        lambda url: bloscpy.Frame.open(url)[:],
        lambda url: bloscpy.Frame.open(url).read(9),
    ):
        server.most_active = 0
        read(url)
        assert server.most_active > 1


def test_a_replaced_file_is_not_mixed_with_the_old_one(server):
    bloscpy.save(server.folder / "changing", SMALL, (1, 256, 128))
    array = bloscpy.open(f"{server.url}/changing")
    bloscpy.save(server.folder / "changing", SMALL[::-1] + 1, (2, 256, 128))
    assert_same(array[...], SMALL[::-1] + 1)


def test_threads_share_a_member_of_an_archive(server, tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.add(server.folder / "a", "a")
    array = bloscpy.open(f"tar://a::{tmp_path}/a.tar")
    with ThreadPoolExecutor(8) as pool:
        assert_same(np.stack(list(pool.map(array.__getitem__, range(64)))), ARRAY)


@pytest.mark.parametrize("chain", ["", "simplecache::", "zip://member::"])
@pytest.mark.parametrize("where", ["user", "query", "header"])
def test_no_credential_is_shown(where, chain, server, cli):
    user = "name:PASS%40SECRET@" * (where == "user")
    headers = {"Authorization": "Bearer HEADER-SECRET"} if where == "header" else {}
    options = {"http": {"headers": headers}} if chain else {"headers": headers}

    def url(name):
        query = f"?{TOKEN}" * (where == "query")
        return f"{chain}{server.url.replace('//', '//' + user)}/{name}{query}"

    (server.folder / "junk").write_bytes(b"junk")
    shown = []
    for name, failures in (("missing", []), ("junk", []), ("a", [503] * 99), ("a", [401] * 99)):
        server.failures = failures
        with pytest.raises(Exception) as caught:
            bloscpy.load(url(name), storage_options=options)
        error = caught.value
        shown += repr(error), *traceback.format_exception(type(error), error, None)
    server.reset()
    with pytest.raises(ValueError, match="only local") as caught:
        bloscpy.open(url("a"), "r+")
    shown.append(str(caught.value))
    if not chain:
        with bloscpy.open(url("a"), storage_options=options) as array:
            shown += repr(array), str(array.__dask_tokenize__())
        with pytest.raises(ValueError, match="closed") as caught:
            array[0]
        shown.append(str(caught.value))
        shown += map(
            str,
            [
                cli("info", url("a")),
                cli("verify", url("a")),
                cli("compress", url("x"), "out", code=1),
                cli("info", url("x"), code=1),
            ],
        )
    assert "127.0.0.1" in "".join(shown)
    assert "SECRET" not in "".join(shown)
