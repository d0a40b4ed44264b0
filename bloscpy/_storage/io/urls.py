"""Frames behind fsspec URLs, where every request is dear."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import IO

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import SPARSE_INDEX_FILE
from bloscpy._storage.io.clients import Client, Reply
from bloscpy._storage.io.credentials import Url
from bloscpy._storage.io.disk import exists_error, replacing
from bloscpy._storage.io.sources import (
    ByteSource,
    MemorySource,
    Request,
    Watched,
    chunk_file_name,
    missing_chunk_file,
)


class _Connection:
    """What the files of one frame share. A filesystem's event loop does not survive a fork."""

    def __init__(self, url: Url) -> None:
        self.url = url
        self._process = 0

    @property
    def client(self) -> Client:
        if self._process != os.getpid():
            self._client = self.url.guarded(_connect, self.url)
            self._process = os.getpid()
        return self._client


def _connect(url: Url) -> Client:
    try:
        from fsspec.core import url_to_fs
    except ImportError:
        raise ImportError("URLs need fsspec: pip install 'bloscpy[remote]'") from None
    filesystem, path = url_to_fs(url.text, **(url.options or {}))
    if type(filesystem).__module__ != "fsspec.implementations.http":
        return Client(filesystem, path)
    from bloscpy._storage.io.http_client import HttpClient  # asyncio is slow to import.

    return HttpClient(filesystem, path)


class UrlSource(ByteSource):
    """The file at a URL, or a member of the sparse frame there."""

    first_read = 64 << 10

    def __init__(self, connection: _Connection, member: str = "") -> None:
        self._connection, self._member = connection, member
        self._whole: MemorySource | None = None
        self._version: object = None
        self.is_remote = True
        client = connection.client
        # A reply tells of a new version of its own file, but not of a sparse frame's index.
        self.can_change = client.can_change and (bool(member) or not client.reports_versions)

    def read(self, start: int, stop: int) -> Bytes:
        return self.read_together([(self, start, stop)])[0]

    def read_together(self, requests: Sequence[Request]) -> list[Bytes]:
        results: list[Bytes] = [b""] * len(requests)
        wanted: list[tuple[int, UrlSource, int, int]] = []
        for place, (source, start, stop) in enumerate(requests):
            if not isinstance(source, UrlSource):
                results[place] = source.read(start, stop)
            elif source._whole:
                results[place] = source._whole.read(start, stop)
            elif start < stop:
                wanted.append((place, source, start, stop))
        if wanted:
            ranges = [(source._member, start, stop) for _, source, start, stop in wanted]
            replies = self._connection.url.guarded(self._connection.client.fetch, ranges)
            for (place, source, start, stop), reply in zip(wanted, replies, strict=True):
                results[place] = source._take(reply, start, stop)
        return results

    def _take(self, reply: Reply | None, start: int, stop: int) -> Bytes:
        if reply is None and self._member not in ("", SPARSE_INDEX_FILE):
            raise missing_chunk_file(self._member)
        if reply is None:
            raise FileNotFoundError(errno.ENOENT, "not found", self._connection.url.label)
        # Mirrors of one file may each have an ETag of their own, so this is only a suspicion.
        self.can_change |= self._version not in (None, reply.version)
        self._version = reply.version
        is_whole = reply.is_whole or (not start and len(reply.data) < stop)
        if is_whole and not self._member:
            self._whole, self.is_remote = MemorySource(reply.data), False
        return reply.data[start:stop] if is_whole else reply.data

    def still_has(self, watched: Watched) -> bool:
        if not self.can_change:
            return True
        requests = [(self, at, at + len(data)) for at, data in watched]
        return self.read_together(requests) == [data for _, data in watched]

    def chunk_map(self, begin: int, end: int) -> ChunkMap | None:
        return self._whole.chunk_map(begin, end) if self._whole else None

    def index_file(self) -> "UrlSource":
        """The index, if the URL names a sparse frame's directory."""
        return UrlSource(self._connection, SPARSE_INDEX_FILE)

    def chunk_file(self, number: int) -> ByteSource:
        if not self._member:
            return super().chunk_file(number)
        return UrlSource(self._connection, chunk_file_name(number))


def url_source(url: Url) -> UrlSource:
    return UrlSource(_Connection(url))


@contextmanager
def uploading(url: Url, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """A temporary file that is sent to the URL if the block ends without an exception."""
    import tempfile  # It is slow to import.

    # A chain, such as a member of an archive, can be written only through a file that fsspec opens.
    client = None if "::" in url.label else _Connection(url).client
    if not overwrite and url.guarded(_exists, url):
        raise exists_error(url.label)
    with tempfile.TemporaryDirectory(prefix="bloscpy-") as folder:
        local = os.path.join(folder, "upload")
        with open(local, "w+b") as file:
            yield file
        url.guarded(client.upload if client else partial(_copy_through_chain, url), local)


def _exists(url: Url) -> bool:
    with suppress(FileNotFoundError):  # The archive itself may be missing.
        return _connect(url).exists()
    return False


def _copy_through_chain(url: Url, local: str) -> None:
    import shutil

    import fsspec
    from fsspec.archive import AbstractArchiveFileSystem

    opened = fsspec.open(url.text, "wb", **(url.options or {}))
    with open(local, "rb") as source, opened as target:
        shutil.copyfileobj(source, target)
    if isinstance(opened.fs, AbstractArchiveFileSystem):
        opened.fs.close()  # Only this writes the archive's directory.


def replacing_any(place: str | Url, overwrite: bool = True) -> AbstractContextManager[IO[bytes]]:
    """A file that takes the place of a path or a URL if the block ends without an exception."""
    return uploading(place, overwrite) if isinstance(place, Url) else replacing(place, overwrite)
