"""URLs, against an HTTP server on the loopback interface, and file objects."""

import io
import pickle
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import bloscpy
from tests.support.frames import assert_same, sample

fsspec = pytest.importorskip("fsspec")
ARRAY = sample((64, 256, 128), "i4")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.server.folder / self.path.lstrip("/")
        if not path.is_file():
            self.send_error(404)
            return
        body = whole = path.read_bytes()
        bounds = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if bounds and server.behaviour != "ignores Range":
            start = int(bounds[1])
            body = whole[start : int(bounds[2]) + 1]
            self.send_response(206 if body else 416)
            self.send_header("Content-Range", f"bytes {start}-{start + len(body) - 1}/{len(whole)}")
        else:
            self.send_response(500 if server.behaviour == "fails" else 200)
        if server.behaviour != "cuts silently":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        server.replies.append(len(body))
        self.wfile.write(body[: len(body) // 2] if server.behaviour.startswith("cuts") else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    pytest.importorskip("aiohttp")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.url = (
            tmp_path_factory.mktemp("www"),
            f"http://127.0.0.1:{server.server_port}",
        )
        bloscpy.save(
            server.folder / "a", ARRAY, (16, 128, 128), (4, 32, 128), codec="lz4", attrs={"a": 1}
        )
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def server(running_server):
    running_server.behaviour, running_server.replies = "", []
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
        bloscpy.save(f"{server.url}/a", ARRAY)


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
