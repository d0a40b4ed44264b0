"""Frames behind fsspec URLs, where every request is dear."""

import os
from collections.abc import Sequence
from typing import Any

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import MAGIC, parse_header
from bloscpy._storage.io.file_objects import _reset_locks
from bloscpy._storage.io.paths import Options
from bloscpy._storage.io.sources import ByteSource, MemorySource, Range, Watched, chunk_file_name
from bloscpy.errors import CorruptDataError

os.register_at_fork(after_in_child=_reset_locks)


class UrlSource(ByteSource):
    first_read = 64 << 10

    def __init__(self, url: str, options: Options, member: str = "") -> None:
        self._url, self._options, self._member = url, options, member
        self._process = 0
        self._start = b""
        self._whole: MemorySource | None = None

    def _connect(self) -> tuple[Any, str]:
        if self._process != os.getpid():  # A filesystem's event loop does not survive a fork.
            try:
                from fsspec.core import url_to_fs
            except ImportError as error:
                raise ImportError("URLs need fsspec: pip install 'bloscpy[remote]'") from error
            filesystem, path = url_to_fs(self._url, **(self._options or {}))
            if self._member:
                path = f"{path.rstrip('/')}/{self._member}"
            self._connection = filesystem, path
            self._process = os.getpid()
        return self._connection

    def read(self, start: int, stop: int) -> Bytes:
        return self.read_many([(start, stop)])[0]

    def read_many(self, ranges: Sequence[Range]) -> list[Bytes]:
        wanted = [(start, stop) for start, stop in ranges if stop > max(start, len(self._start))]
        replies = {} if self._whole else dict(zip(wanted, self._request(wanted), strict=True))
        for (start, stop), reply in replies.items():
            if len(reply) > stop - start or self._is_whole_frame(start, reply):
                self._whole = MemorySource(reply)  # The server ignores Range.
            elif start == 0 and not self._start:
                self._start = reply[: self.first_read]
        if self._whole:
            return [self._whole.read(*bounds) for bounds in ranges]
        return [replies.get(bounds) or self._start[slice(*bounds)] for bounds in ranges]

    def _is_whole_frame(self, start: int, reply: bytes) -> bool:
        if not reply.startswith(MAGIC) or (start and not reply.startswith(self._start)):
            return False
        return len(reply) >= parse_header(reply).frame_length

    def _request(self, ranges: Sequence[Range]) -> list[bytes]:
        if not ranges:
            return []
        filesystem, path = self._connect()
        starts, stops = map(list, zip(*ranges, strict=True))
        try:
            if len(ranges) == 1:
                return [filesystem.cat_file(path, start=starts[0], end=stops[0])]
            replies: list[bytes] = filesystem.cat_ranges([path] * len(ranges), starts, stops)
            for reply in replies:
                if isinstance(reply, Exception):
                    raise reply
        except (FileNotFoundError, IsADirectoryError, PermissionError, MemoryError):
            raise
        except Exception as error:  # Each filesystem has exceptions of its own.
            if getattr(error, "status", None) == 416:  # The range lies beyond the end.
                return [b""] * len(ranges)
            raise OSError(f"{self._url!r}: the request failed: {error!r}") from error
        return replies

    def chunk_map(self, begin: int, end: int, watched: Watched = ()) -> ChunkMap | None:
        return self._whole.chunk_map(begin, end) if self._whole else None

    def chunk_file(self, number: int) -> ByteSource:
        if not self._member:
            return super().chunk_file(number)
        return _ChunkUrlSource(self._url, self._options, chunk_file_name(number))


class _ChunkUrlSource(UrlSource):
    def _request(self, ranges: Sequence[Range]) -> list[bytes]:
        try:
            return super()._request(ranges)
        except FileNotFoundError:
            raise CorruptDataError(f"its file {self._member} is missing") from None
