"""Saving to URLs. S3 is moto's server on the loopback interface."""

import os
import socket

import fsspec
import numpy as np
import pytest
from fsspec.implementations.local import LocalFileSystem

import bloscpy
from tests.support.frames import assert_same, sample
from tests.support.servers import serving

ARRAY = sample((300, 400), "i4")


class Failing:
    shape, dtype = ARRAY.shape, ARRAY.dtype

    def __getitem__(self, key):
        raise ZeroDivisionError


def check_saving(url, **options):
    for array in (ARRAY[::-1], ARRAY):
        bloscpy.save(url, array, (100, 400), **options)
    with pytest.raises(ZeroDivisionError):
        bloscpy.save(url, Failing(), **options)
    assert_same(bloscpy.load(url, **options), ARRAY)


def test_memory_file_and_archive_urls(tmp_path):
    for url in (f"memory://{tmp_path}/a", (tmp_path / "a").as_uri()):
        check_saving(url)
    for member, mode in (("a", "w"), ("b", "a")):
        bloscpy.save(
            f"zip://{member}::{tmp_path}/z.zip", ARRAY, storage_options={"zip": {"mode": mode}}
        )
    for member in "ab":
        assert_same(bloscpy.load(f"zip://{member}::{tmp_path}/z.zip"), ARRAY)
    assert sorted(os.listdir(tmp_path)) == ["a", "z.zip"]


def test_http_put_is_tried_again(tmp_path):
    with serving(tmp_path) as server:
        server.failures = [503]
        check_saving(f"{server.url}/a")
        server.failures = [403]
        with pytest.raises(PermissionError):
            bloscpy.save(f"{server.url}/a", [1])


def test_a_broken_upload_leaves_the_old_file(tmp_path, monkeypatch):
    def half(self, local, remote, **options):
        self.pipe_file(remote, b"half")
        raise ConnectionResetError

    check_saving(f"local://{tmp_path}/a")
    monkeypatch.setattr(LocalFileSystem, "put_file", half)
    with pytest.raises(OSError, match="ConnectionResetError"):
        bloscpy.save(f"local://{tmp_path}/a", [1])
    assert os.listdir(tmp_path) == ["a"]
    assert_same(bloscpy.load(tmp_path / "a"), ARRAY)


def test_an_open_url_follows_its_replacement(tmp_path):
    url = f"memory://{tmp_path}/a"
    bloscpy.save(url, ARRAY, (100, 400), clevel=0)
    array = bloscpy.open(url)
    bloscpy.save(url, ARRAY[50:], (50, 400), clevel=0)
    assert_same(array[-1], ARRAY[-1])


def test_the_command_writes_to_urls(cli, tmp_path):
    url = f"memory://{tmp_path}/a.b2frame"
    np.save("a.npy", ARRAY)
    cli("compress a.npy", url)
    assert "--force" in cli("compress a.npy", url, code=1).err
    cli("repack --force --codec lz4 --chunks 7,-1", url, url)
    cli("decompress", url, url + ".npy")
    assert bloscpy.open(url).chunks == (7, 400)
    with fsspec.open(url + ".npy") as file:
        assert_same(np.load(file), ARRAY)


def test_universal_paths(tmp_path):
    upath = pytest.importorskip("upath")
    for path in (upath.UPath(f"memory://{tmp_path}/a"), upath.UPath(tmp_path / "a")):
        check_saving(path)
        assert bloscpy.open(path).shape == ARRAY.shape


def test_s3(tmp_path, monkeypatch):
    moto, s3fs = pytest.importorskip("moto.server"), pytest.importorskip("s3fs")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = moto.ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    options = {
        "key": "test-key",
        "secret": "test-secret",
        "endpoint_url": f"http://127.0.0.1:{port}",
    }
    options["client_kwargs"] = {"region_name": "eu-west-1"}
    try:
        s3 = s3fs.S3FileSystem(**options)
        s3.mkdir("bucket")
        check_saving("s3://bucket/a", storage_options=options)
        assert s3.ls("bucket") == ["bucket/a"]
        with bloscpy.create(tmp_path / "s", ARRAY.shape, "i4", 0, (50, 400), sparse=True) as array:
            array[...] = ARRAY
        s3.put(str(tmp_path / "s"), "bucket/s", recursive=True)
        assert_same(bloscpy.open("s3://bucket/s", storage_options=options)[40:160], ARRAY[40:160])
        s3.pipe_file("bucket/empty", b"")
        with pytest.raises(bloscpy.CorruptDataError, match="empty"):
            bloscpy.load("s3://bucket/empty", storage_options=options)
        with pytest.raises(FileNotFoundError):
            bloscpy.load("s3://bucket/missing", storage_options=options)
    finally:
        server.stop()
