"""Where a frame's bytes come from."""

import errno
import os
from collections.abc import Sequence
from typing import TypeAlias

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import SPARSE_INDEX_FILE
from bloscpy._system import File, OpenFiles, give_way_to_commit, read_at
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

Range: TypeAlias = tuple[int, int]
Watched: TypeAlias = Sequence[tuple[int, bytes]]
"""Positions and bytes that stay as they are until the next commit."""


class ByteSource:
    """Bytes by position, for any number of threads."""

    can_change = False
    """Whether to watch for a writer's commits."""
    is_remote = False
    """Whether a request is so dear that several should be made at once."""
    first_read = 4096
    size: int | None = None
    """Known for chunk files, unless they are remote."""

    def read(self, start: int, stop: int) -> Bytes:
        """Fewer bytes only at the end."""
        raise NotImplementedError

    def read_together(self, requests: "Sequence[Request]") -> list[Bytes]:
        """Ranges of this source, or of the other files of its sparse frame."""
        return [source.read(start, stop) for source, start, stop in requests]

    def still_has(self, watched: Watched) -> bool:
        if not self.can_change:
            return True
        return all(self.read(at, at + len(data)) == data for at, data in watched)

    def identity(self) -> object:
        """Tells apart two files that have had the same name, where that can be known."""
        return None

    def last_change(self) -> object:
        """A value that any change of the bytes alters. None if there is no such value."""
        return None

    def chunk_map(self, begin: int, end: int) -> ChunkMap | None:
        """For the engine to read by itself, if it can. Keep this source while it does."""
        return None

    def chunk_file(self, number: int) -> "ByteSource":
        raise CorruptDataError("this is only the index of a sparse frame; open its directory")


Request: TypeAlias = tuple[ByteSource, int, int]


class MemorySource(ByteSource):
    def __init__(self, data: Bytes) -> None:
        self._data = memoryview(data)
        self.size = len(self._data)

    def read(self, start: int, stop: int) -> Bytes:
        return self._data[start:stop]

    def chunk_map(self, begin: int, end: int) -> ChunkMap:
        return ChunkMap([(0, self._data)], begin, end)


class FileSource(ByteSource):
    can_change = True

    def __init__(self, file: File) -> None:
        self.file = file

    def read(self, start: int, stop: int) -> bytes:
        data = read_at(self.file.handle, stop - start, start)
        while start + len(data) < stop:
            more = read_at(self.file.handle, stop - start - len(data), start + len(data))
            if not more:
                break
            data += more
        return data

    def still_has(self, watched: Watched) -> bool:
        """Every slice pays for this, so it is spelled out."""
        for at, data in watched:
            if read_at(self.file.handle, len(data), at) != data:
                return super().still_has(watched)  # The read may merely have been short.
        return True

    def length(self) -> int:
        return os.fstat(self.file.descriptor).st_size

    def identity(self) -> object:
        status = os.fstat(self.file.descriptor)
        return status.st_dev, status.st_ino

    def last_change(self) -> object:
        return self.file.last_change()

    def chunk_map(self, begin: int, end: int) -> ChunkMap:
        return ChunkMap((), begin, end, self.file.handle)


class _StoreDirectoryError(UnsupportedFormatError, IsADirectoryError):
    """A directory that holds another kind of object."""


_STORE_MARKERS = {
    "embed.b2e": "a python-blosc2 DictStore, TreeStore or CTable",
    **dict.fromkeys(("zarr.json", ".zarray", ".zgroup"), "a Zarr store"),
}


class DirectorySource(ByteSource):
    """A sparse frame's index file, which is opened for each read since commits replace it."""

    can_change = True

    def __init__(self, path: str, files: OpenFiles) -> None:
        self.path, self._files = path, files

    def read(self, start: int, stop: int) -> bytes:
        give_way_to_commit(self.path)
        try:
            index = self._open(SPARSE_INDEX_FILE)
        except FileNotFoundError:
            raise self._not_a_frame() from None
        try:
            return index.read(start, stop)
        finally:
            index.file.unpin()

    def _open(self, name: str) -> FileSource:
        return FileSource(self._files.open(os.path.join(self.path, name)))

    def _not_a_frame(self) -> OSError:
        start = "not a sparse Blosc2 frame: the directory"
        for name in os.listdir(self.path):
            if kind := _STORE_MARKERS.get(name):
                return _StoreDirectoryError(errno.EISDIR, f"{start} seems to be {kind}", self.path)
        return IsADirectoryError(errno.EISDIR, f"{start} has no {SPARSE_INDEX_FILE}", self.path)

    def chunk_file(self, number: int) -> ByteSource:
        name = chunk_file_name(number)
        try:
            source = self._open(name)
        except FileNotFoundError:
            raise missing_chunk_file(name) from None
        source.size = source.length()
        return source


def chunk_file_name(number: int) -> str:
    return f"{number:08X}.chunk"


def missing_chunk_file(name: str) -> CorruptDataError:
    return CorruptDataError(f"its file {name} is missing")


def is_gone(error: OSError) -> bool:
    """NFS does not keep a replaced file for those who have it open on other machines."""
    return error.errno == errno.ESTALE
