"""Where a frame's bytes come from."""

import errno
import os
from collections.abc import Callable, Sequence
from typing import TypeAlias

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import SPARSE_INDEX_FILE
from bloscpy.errors import CorruptDataError

Range: TypeAlias = tuple[int, int]
Watched: TypeAlias = Sequence[tuple[int, bytes]]
"""Positions and bytes that stay as they are until the next commit."""


class ByteSource:
    """Bytes by position, for any number of threads."""

    can_change = False
    """Whether to watch for a writer's commits."""
    first_read = 4096
    size: int | None = None
    """Known for chunk files, unless they are remote."""

    def read(self, start: int, stop: int) -> Bytes:
        """Fewer bytes only at the end."""
        raise NotImplementedError

    def read_many(self, ranges: Sequence[Range]) -> list[Bytes]:
        return [self.read(start, stop) for start, stop in ranges]

    def chunk_map(self, begin: int, end: int, watched: Watched = ()) -> ChunkMap | None:
        """For the engine to read by itself, if it can. Keep this source while it does."""
        return None

    def chunk_file(self, number: int) -> "ByteSource":
        raise CorruptDataError("this is only the index of a sparse frame; open its directory")


class MemorySource(ByteSource):
    def __init__(self, data: Bytes) -> None:
        self._data = memoryview(data)
        self.size = len(self._data)

    def read(self, start: int, stop: int) -> Bytes:
        return self._data[start:stop]

    def chunk_map(self, begin: int, end: int, watched: Watched = ()) -> ChunkMap:
        return ChunkMap([(0, self._data)], begin, end)


class FileSource(ByteSource):
    """Closes its descriptor when nothing refers to it, so no thread reads a reused one."""

    can_change = True

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor

    def read(self, start: int, stop: int) -> bytes:
        data = os.pread(self.descriptor, stop - start, start)
        while start + len(data) < stop:
            more = os.pread(self.descriptor, stop - start - len(data), start + len(data))
            if not more:
                break
            data += more
        return data

    def chunk_map(self, begin: int, end: int, watched: Watched = ()) -> ChunkMap:
        return ChunkMap(watched, begin, end, self.descriptor)

    def __del__(self, close: Callable[[int], None] = os.close) -> None:
        close(self.descriptor)


class DirectorySource(ByteSource):
    """A sparse frame's index file, which is opened for each read since commits replace it."""

    can_change = True

    def __init__(self, path: str) -> None:
        self.path = path

    def read(self, start: int, stop: int) -> bytes:
        try:
            return open_file(os.path.join(self.path, SPARSE_INDEX_FILE)).read(start, stop)
        except FileNotFoundError:
            is_zarr = {"zarr.json", ".zarray", ".zgroup"}.intersection(os.listdir(self.path))
            kind = "seems to be a Zarr store" if is_zarr else f"has no {SPARSE_INDEX_FILE}"
            message = f"not a sparse Blosc2 frame: the directory {kind}"
            raise IsADirectoryError(errno.EISDIR, message, self.path) from None

    def chunk_file(self, number: int) -> ByteSource:
        name = chunk_file_name(number)
        try:
            source = open_file(os.path.join(self.path, name))
        except FileNotFoundError:
            raise CorruptDataError(f"its file {name} is missing") from None
        source.size = os.fstat(source.descriptor).st_size
        return source


def chunk_file_name(number: int) -> str:
    return f"{number:08X}.chunk"


def open_file(path: str, flags: int = os.O_RDONLY) -> FileSource:
    # Without O_NONBLOCK, opening a named pipe would wait for its writer.
    return FileSource(os.open(path, flags | os.O_NONBLOCK))
