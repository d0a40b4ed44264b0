"""Frames behind file objects and fsspec URLs, where every request is dear."""

import io
import os
import threading
from collections.abc import Sequence
from typing import IO, Any
from weakref import WeakValueDictionary

from bloscpy._native.nd import Bytes, Storage
from bloscpy.errors import CorruptDataError
from bloscpy.frame import _format
from bloscpy.frame._snapshot import Snapshot, read_snapshot
from bloscpy.frame._sources import MemorySource, Range, Source, Watched, chunk_file_name
from bloscpy.frame._store import Options


class _Position:
    """A file object has one, however many handles share it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()


_positions: WeakValueDictionary[int, _Position] = WeakValueDictionary()


def _reset_locks() -> None:
    for position in _positions.values():
        position.lock = threading.RLock()


os.register_at_fork(after_in_child=_reset_locks)


class _FileObjectSource(Source):
    """The frame begins where the file stands, or at 0 if it stands at its end. It stays there."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = _positions.setdefault(id(file), _Position())
        with self._position.lock:
            position = file.tell()
            file.seek(0, os.SEEK_END)
            self._end = file.tell()
            file.seek(position)
        self._origin = position if position < self._end else 0
        # A plain file is read by position, which a forked child cannot disturb.
        is_plain = type(getattr(file, "raw", file)) is io.FileIO and not file.writable()
        self.can_change = is_plain

    def read(self, start: int, stop: int) -> bytes:
        start, stop = start + self._origin, stop + self._origin
        parts = []
        with self._position.lock:
            if self.can_change:
                self._end = os.fstat(self._file.fileno()).st_size
            stop = min(stop, self._end)
            while start < stop and (part := self._read_some(start, stop - start)):
                parts.append(part)
                start += len(part)
        return b"".join(parts)

    def _read_some(self, start: int, length: int) -> bytes:
        if self.can_change:
            return os.pread(self._file.fileno(), length, start)
        position = self._file.tell()
        try:
            self._file.seek(start)
            return self._file.read(length)
        finally:
            self._file.seek(position)


def file_object_source(file: Any) -> Source:
    if not hasattr(file, "read"):
        raise TypeError(f"expected a path, a URL or a binary file, not {type(file).__name__}")
    if isinstance(file, io.TextIOBase):
        raise TypeError("the file must be opened in binary mode")
    if hasattr(file, "seek") and getattr(file, "seekable", lambda: True)():
        return _FileObjectSource(file)
    return MemorySource(file.read())


class _UrlSource(Source):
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
        if not reply.startswith(_format.MAGIC) or (start and not reply.startswith(self._start)):
            return False
        return len(reply) >= _format.parse_header(reply).frame_length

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

    def storage(self, begin: int, end: int, watched: Watched = ()) -> Storage | None:
        return self._whole.storage(begin, end) if self._whole else None

    def chunk_file(self, number: int) -> Source:
        if not self._member:
            return super().chunk_file(number)
        return _ChunkUrlSource(self._url, self._options, chunk_file_name(number))


class _ChunkUrlSource(_UrlSource):
    def _request(self, ranges: Sequence[Range]) -> list[bytes]:
        try:
            return super()._request(ranges)
        except FileNotFoundError:
            raise CorruptDataError(f"its file {self._member} is missing") from None


def load_url(url: str, options: Options) -> Snapshot:
    """A URL that gives no frame may be a sparse frame's directory."""
    source = _UrlSource(url, options)
    try:
        start = bytes(source.read(0, source.first_read))
        return Snapshot(source, start)
    except (FileNotFoundError, IsADirectoryError) as error:
        failure: Exception = error
    except CorruptDataError as error:
        if "HTML" not in str(error):  # A server may answer with a listing.
            raise
        failure = error
    try:
        return read_snapshot(_UrlSource(url, options, _format.SPARSE_INDEX_FILE))
    except (OSError, CorruptDataError):
        raise failure from None
