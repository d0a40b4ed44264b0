"""Frames behind Python file objects."""

import io
import os
import stat
from contextlib import suppress
from typing import IO, Any

from bloscpy._storage.io.forks import shared_locks
from bloscpy._storage.io.sources import ByteSource, MemorySource
from bloscpy._system import read_borrowed


class _FileObjectSource(ByteSource):
    """The frame begins where the file stands, or at 0 if it stands at its end. It stays there."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = shared_locks.holder_for(file)
        with self._position.lock:
            position = file.tell()
            file.seek(0, os.SEEK_END)
            self._end = file.tell()
            file.seek(position)
        self._origin = position if position < self._end else 0
        self._is_plain = type(getattr(file, "raw", file)) is io.FileIO
        self.can_change = self._is_plain

    def read(self, start: int, stop: int) -> bytes:
        start, stop = start + self._origin, stop + self._origin
        parts = []
        with self._position.lock:
            if self._is_plain:
                self._file.flush()
                self._end = os.fstat(self._file.fileno()).st_size
            stop = min(stop, self._end)
            while start < stop and (part := self._read_some(start, stop - start)):
                parts.append(part)
                start += len(part)
        return b"".join(parts)

    def _read_some(self, start: int, length: int) -> bytes:
        # By position, which neither a stale buffer nor a forked child can disturb.
        if self._is_plain:
            return read_borrowed(self._file.fileno(), length, start)
        position = self._file.tell()
        try:
            self._file.seek(start)
            return self._file.read(length)
        finally:
            self._file.seek(position)


def is_pipe(file: Any) -> bool:
    """On Windows a pipe says that it can seek, and then ignores it."""
    is_raw = isinstance(getattr(file, "raw", file), io.FileIO)
    return is_raw and stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)


def file_object_source(file: Any) -> ByteSource:
    if not hasattr(file, "read"):
        raise TypeError(f"expected a path, a URL or a binary file, not {type(file).__name__}")
    if isinstance(file, io.TextIOBase):
        raise TypeError("the file must be opened in binary mode")
    if hasattr(file, "seek") and getattr(file, "seekable", lambda: True)() and not is_pipe(file):
        # Some files claim that they can seek, and then refuse, as fsspec's HTTP streams do.
        with suppress(ValueError, OSError):
            return _FileObjectSource(file)
    return MemorySource(file.read())
