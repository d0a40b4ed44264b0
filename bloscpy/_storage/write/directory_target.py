"""Editing a frame in a directory: each new chunk gets a file of its own, and replacing the index
file commits."""

import errno
import os
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from bloscpy._native import Bytes
from bloscpy._storage.format import (
    CHUNK_HEADER_LENGTH,
    SPARSE_INDEX_FILE,
    Batch,
    Integers,
    Metadata,
    Seal,
    check_chunk_count,
    head_and_tail,
    open_tail,
    with_sizes,
)
from bloscpy._storage.io import (
    DirectorySource,
    FileSource,
    chunk_file_name,
    exists_error,
    open_file,
    open_locked,
    replacing,
    sync,
    sync_directory,
    unlock,
    write_at,
)
from bloscpy._storage.read import ChunkPlace, Commit, FrameState
from bloscpy._storage.write.tables import columns, table_of
from bloscpy._storage.write.targets import CommitTarget
from bloscpy.errors import CorruptDataError

_CHUNK_FILE = re.compile(r"[0-9A-F]{8}\.chunk")
_MAX_NUMBER = 0xFFFFFFFF


class _ChunkFiles:
    def __init__(self, path: str) -> None:
        self.path = path
        with os.scandir(path) as files:
            chunk_files = (file for file in files if _CHUNK_FILE.fullmatch(file.name))
            self.found = {int(f.name[:8], 16): f.stat(follow_symlinks=False) for f in chunk_files}
        self.next_number = max(self.found, default=-1) + 1
        self.fresh: set[int] = set()
        self.retired: set[int] = set()
        self.is_switching = False

    def _path_of(self, number: int) -> str:
        return os.path.join(self.path, chunk_file_name(number))

    def put(self, chunk: Bytes) -> int:
        while os.path.lexists(self._path_of(number := self.next_number & _MAX_NUMBER)):
            self.next_number += 1
        self.next_number += 1
        self.fresh.add(number)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        file = FileSource(os.open(self._path_of(number), flags, 0o666))
        write_at(file.descriptor, chunk, 0)
        return number

    def remove(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            with suppress(OSError):  # A file that stays is unused, and a later writer removes it.
                os.unlink(self._path_of(number))

    def commit(self, metadata: Metadata, index: Integers, cbytes: int, seal: Seal) -> None:
        for number in sorted(self.fresh):
            file = open_file(self._path_of(number))
            sync(file.descriptor)
        if self.fresh:
            sync_directory(self.path)
        # C-Blosc2 checks a file's number as if it were an offset, and wants room for a chunk's
        # header after it. That must hold even if it then rewrites every chunk to the least size.
        others = max(int(np.count_nonzero(index >= 0)) - 1, 0)
        cbytes += max(int(index.max(initial=0)) - CHUNK_HEADER_LENGTH * others, 0)
        tail = open_tail(metadata, index)
        with replacing(os.path.join(self.path, SPARSE_INDEX_FILE), is_locked=True) as out:
            out.write(b"".join(head_and_tail(metadata, tail, cbytes, seal, True)))
            out.flush()
            self.is_switching = True
        retired, self.fresh, self.retired = self.retired, set(), set()
        self.is_switching = False
        self.remove(retired)

    def drop_uncommitted(self) -> None:
        if not self.is_switching:
            self.remove(self.fresh)


class DirectoryTarget(CommitTarget):
    def __init__(self, path: str, lock: FileSource, commit: Commit) -> None:
        self._lock = lock
        self._source = DirectorySource(path)
        self._files = files = _ChunkFiles(path)
        self._generation = commit.seal.generation if commit.seal else 0
        entries = commit.index.tolist()
        used = [entry for entry in entries if entry >= 0]
        if not commit.metadata.header.is_sparse or len(set(used)) != len(used):
            raise CorruptDataError("its chunks do not have a file each, so it cannot be edited")
        lengths = [files.found[entry].st_size if entry in files.found else 0 for entry in entries]
        self.table = table_of(commit, np.array(lengths, np.int64))
        files.retired = files.found.keys() - used
        files.next_number = max([files.next_number - 1, *used]) + 1
        files.found = {}

    def put(self, chunk: Bytes) -> int:
        return self._files.put(chunk)

    def discard(self, entry: int, length: int) -> None:
        if entry in self._files.fresh:
            self._files.fresh.remove(entry)
            self._files.remove([entry])
        else:
            self._files.retired.add(entry)

    def place(self, entry: int, length: int) -> ChunkPlace:
        return ChunkPlace(self._source.chunk_file(entry), 0, length)

    def commit(self, state: FrameState, closing: bool) -> None:
        entries, lengths, _ = columns(self.table).T
        self._generation += 1
        self._files.commit(state.metadata, entries, int(lengths.sum()), Seal(self._generation))

    def release(self) -> None:
        self._files.drop_uncommitted()
        unlock(self._lock)


def _make_directory(path: str, overwrite: bool) -> bool:
    """Whether it is new. Only a sparse frame or an empty directory is overwritten."""
    try:
        os.mkdir(path)
    except FileExistsError:
        if not overwrite:
            raise exists_error(path) from None
        if (names := os.listdir(path)) and SPARSE_INDEX_FILE not in names:
            raise OSError(errno.ENOTEMPTY, "the directory is not a sparse frame", path) from None
        return False
    return True


def write_directory(
    path: str, metadata: Metadata, batches: Iterable[Batch], overwrite: bool
) -> FileSource:
    """Make a sparse frame whose chunks are of one size, and return its lock."""
    is_new = _make_directory(path, overwrite)
    lock = open_locked(path, os.O_RDONLY)
    files = _ChunkFiles(path)
    files.retired = set(files.found)
    try:
        entries: list[int] = []
        nbytes = cbytes = 0
        for data, lengths, chunk_nbytes in batches:
            start = 0
            for length in lengths:
                entries.append(length if length < 0 else files.put(data[start : start + length]))
                start += max(length, 0)
            check_chunk_count(len(entries))
            nbytes, cbytes = nbytes + chunk_nbytes * len(lengths), cbytes + start
        metadata = with_sizes(metadata, nbytes, metadata.header.chunksize)
        seal = Seal(0 if is_new else int.from_bytes(os.urandom(2)))
        files.commit(metadata, np.array(entries, np.int64), cbytes, seal)
        sync_directory(os.path.dirname(path))
    except BaseException:
        files.drop_uncommitted()
        unlock(lock)
        if is_new:
            with suppress(OSError):
                os.rmdir(path)
        raise
    return lock
