"""Editing a frame in a directory: each new chunk gets a file of its own, and replacing the index
file commits."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from bloscpy._native import Bytes
from bloscpy._storage.format import (
    CHUNK_HEADER_LENGTH,
    Batch,
    Integers,
    Metadata,
    Seal,
    check_chunk_count,
    head_and_tail,
    pack_index,
    with_sizes,
)
from bloscpy._storage.io import ChunkDirectory, DirectorySource, check_not_replaced, replacing
from bloscpy._storage.read import ChunkPlace, Commit, FrameState
from bloscpy._storage.write.replacement import generation_after
from bloscpy._storage.write.tables import columns, table_of
from bloscpy._storage.write.targets import CommitTarget, check_header_unchanged
from bloscpy._system import File, OpenFiles
from bloscpy.errors import CorruptDataError

_MAX_FILE_NUMBER = 0xFFFFFFFF


class _ChunkFiles:
    """Which files are new since the last commit, and which the next one will not need."""

    def __init__(
        self, directory: ChunkDirectory, found: Iterable[int], used: Sequence[int]
    ) -> None:
        self.directory = directory
        self.fresh: set[int] = set()
        self.retired = set(found).difference(used)
        self._next_number = max([*self.retired, *used], default=-1) + 1
        self._is_switching = False

    def put(self, chunk: Bytes) -> int:
        while self.directory.has(number := self._next_number & _MAX_FILE_NUMBER):
            self._next_number += 1
        self._next_number += 1
        self.fresh.add(number)
        self.directory.write(number, chunk)
        return number

    def commit(self, metadata: Metadata, index: Integers, cbytes: int, generation: int) -> bytes:
        """Returns the new header."""
        # An interrupted write may have left a number without a file.
        if unsynced := sorted(self.fresh.intersection(index.tolist()) if self.fresh else ()):
            self.directory.sync(unsynced)
        # C-Blosc2 checks a file's number as if it were an offset, and wants room for a chunk's
        # header after it. That must hold even if it then rewrites every chunk to the least size.
        others = max(int(np.count_nonzero(index >= 0)) - 1, 0)
        cbytes += max(int(index.max(initial=0)) - CHUNK_HEADER_LENGTH * others, 0)
        head, tail = head_and_tail(metadata, pack_index(index), cbytes, Seal(generation), True)
        with replacing(self.directory.index_path, is_locked=True) as out:
            out.write(head + tail)
            out.flush()
            self._is_switching = True
        unused = self.retired | self.fresh.difference(unsynced)
        self.fresh, self.retired, self._is_switching = set(), set(), False
        self.directory.remove(unused)
        return head

    def drop_uncommitted(self) -> None:
        if not self._is_switching:
            self.directory.remove(self.fresh)


class DirectoryTarget(CommitTarget):
    def __init__(self, path: str, lock: File, opened: OpenFiles, commit: Commit) -> None:
        self._path, self._lock, self._opened = path, lock, opened
        self._source = DirectorySource(path, opened)
        self._head = commit.head
        self._generation = commit.generation
        entries = commit.index.tolist()
        used = [entry for entry in entries if entry >= 0]
        if not commit.metadata.header.is_sparse or len(set(used)) != len(used):
            raise CorruptDataError("its chunks do not have a file each, so it cannot be edited")
        directory = ChunkDirectory(path)
        found = directory.lengths()
        self._files = _ChunkFiles(directory, found, used)
        self.table = table_of(commit, np.array([found.get(n, 0) for n in entries], np.int64))

    def _check_undisturbed(self) -> None:
        check_not_replaced(self._lock, self._path)
        check_header_unchanged(self._source, self._head)

    def put(self, chunk: Bytes) -> int:
        if self._files.fresh:
            check_not_replaced(self._lock, self._path)
        else:
            self._check_undisturbed()
        return self._files.put(chunk)

    def discard(self, entry: int, length: int) -> None:
        if entry in self._files.fresh and self._lock.is_at(self._path):
            self._files.fresh.remove(entry)
            self._files.directory.remove([entry])
        else:
            self._files.retired.add(entry)

    def place(self, entry: int, length: int) -> ChunkPlace:
        check_not_replaced(self._lock, self._path)
        try:
            return ChunkPlace(self._source.chunk_file(entry), 0, length)
        except CorruptDataError:
            self._check_undisturbed()  # Another writer may have removed the file.
            raise

    def commit(self, state: FrameState, closing: bool) -> None:
        self._check_undisturbed()
        self._opened.unpin()  # The traceback of an interrupted call may still hold some.
        entries, lengths, _ = columns(self.table).T
        self._generation += 1
        cbytes = int(lengths.sum())
        self._head = self._files.commit(state.metadata, entries, cbytes, self._generation)

    def release(self) -> None:
        with suppress(OSError):
            self._opened.unpin()
            # If another writer has been here, files with our numbers may be its own.
            self._check_undisturbed()
            self._files.drop_uncommitted()
        self._lock.release()


def write_directory(
    path: str, metadata: Metadata, batches: Iterable[Batch], overwrite: bool
) -> File:
    """Make a sparse frame whose chunks are of one size, and return its lock."""
    directory = ChunkDirectory(path)
    is_new = directory.make(overwrite)
    lock = File.open_locked(path)
    files = _ChunkFiles(directory, directory.lengths(), ())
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
        generation = generation_after(directory.index_path)
        files.commit(metadata, np.array(entries, np.int64), cbytes, generation)
        directory.sync_parent()
    except BaseException:
        files.drop_uncommitted()
        lock.release()
        if is_new:
            directory.remove_if_empty()
        raise
    return lock
