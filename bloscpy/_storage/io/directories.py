"""The files of a sparse frame."""

import errno
import os
import re
from collections.abc import Iterable
from contextlib import suppress

from bloscpy._native import Bytes
from bloscpy._storage.format import SPARSE_INDEX_FILE
from bloscpy._storage.io.disk import exists_error, write_at
from bloscpy._storage.io.sources import chunk_file_name
from bloscpy._system import LOCK_FILE, File, sync_directory, sync_file

_CHUNK_FILE = re.compile(r"[0-9A-F]{8}\.chunk")


class ChunkDirectory:
    def __init__(self, path: str) -> None:
        self.path = path
        self.index_path = os.path.join(path, SPARSE_INDEX_FILE)

    def _path_of(self, number: int) -> str:
        return os.path.join(self.path, chunk_file_name(number))

    def lengths(self) -> dict[int, int]:
        """Of the chunk files that are there, by number."""
        with os.scandir(self.path) as files:
            found = (file for file in files if _CHUNK_FILE.fullmatch(file.name))
            return {int(f.name[:8], 16): f.stat(follow_symlinks=False).st_size for f in found}

    def has(self, number: int) -> bool:
        return os.path.lexists(self._path_of(number))

    def write(self, number: int, chunk: Bytes) -> None:
        file = File.open(self._path_of(number), os.O_WRONLY | os.O_CREAT | os.O_EXCL)
        try:
            write_at(file, chunk, 0)
        finally:
            file.unpin()

    def sync(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            sync_file(self._path_of(number))
        sync_directory(self.path)

    def remove(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            with suppress(OSError):  # A file that stays is unused, and a later writer removes it.
                os.unlink(self._path_of(number))

    def make(self, overwrite: bool) -> bool:
        """Whether it is new. Only a sparse frame or an empty directory is overwritten."""
        try:
            os.mkdir(self.path)
        except FileExistsError:
            if not overwrite:
                raise exists_error(self.path) from None
            if (
                names := set(os.listdir(self.path)) - {LOCK_FILE}
            ) and SPARSE_INDEX_FILE not in names:
                message = "the directory is not a sparse frame"
                raise OSError(errno.ENOTEMPTY, message, self.path) from None
            return False
        return True

    def sync_parent(self) -> None:
        sync_directory(os.path.join(self.path, os.pardir))

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            os.rmdir(self.path)


def is_directory(path: str) -> bool:
    return os.path.isdir(path)
