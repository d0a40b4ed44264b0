"""What an editor keeps its chunks in, and the one that is only memory."""

import array
from typing import TypeAlias

import numpy as np

from bloscpy._native.nd import Bytes, Storage
from bloscpy.frame._contents import Contents, Integers, Place
from bloscpy.frame._snapshot import Snapshot
from bloscpy.frame._sources import MemorySource

Table: TypeAlias = "array.array[int]"
"""A row for each chunk: its index entry, the room that it takes, and the size of its content."""

ENTRY, LENGTH, NBYTES = range(3)
ROW = 3


def columns(table: Table) -> Integers:
    """A copy: a view that outlived its use would keep the table from growing."""
    return np.frombuffer(table[:], np.int64).reshape(-1, ROW)


def as_table(rows: Integers) -> Table:
    return array.array("q", rows.astype(np.int64, copy=False).tobytes())


def table_of(snapshot: Snapshot, lengths: Integers) -> Table:
    sizes = np.diff(snapshot.chunk_ends(), prepend=0) if snapshot.count else lengths
    return as_table(np.stack([snapshot.index, lengths, sizes], axis=1))


def extents(snapshot: Snapshot) -> Integers:
    """How far it is from each chunk of a contiguous frame to the next thing stored."""
    index, end = snapshot.index, snapshot.description.header.cbytes
    starts = np.sort(np.append(index, end))
    following = starts[np.minimum(starts.searchsorted(index, "right"), len(index))]
    return np.where((index < 0) | (index >= end), 0, following - index)


class Medium:
    table: Table
    is_durable = True

    def put(self, chunk: Bytes) -> int:
        """Store a chunk without touching the last commit; its entry for the index."""
        raise NotImplementedError

    def discard(self, entry: int, length: int) -> None:
        """The chunk is no longer in the table."""
        raise NotImplementedError

    def place(self, entry: int, length: int) -> Place:
        raise NotImplementedError

    def storage(self) -> Storage | None:
        return None

    def commit(self, contents: Contents, closing: bool) -> None:
        pass

    def finish(self, contents: Contents) -> None:
        """All is committed, and nothing will follow."""

    def release(self) -> None:
        """Give up the lock, and whatever is not committed. Never raises."""


class MemoryMedium(Medium):
    """The buffer that it starts from stays as it is. New chunks get entries beyond its end."""

    is_durable = False

    def __init__(self, snapshot: Snapshot) -> None:
        self._source = snapshot.source
        header = snapshot.description.header
        self._origin = header.length
        self._next_entry = max(header.cbytes, int(snapshot.index.max(initial=0)) + 1)
        self._chunks: dict[int, Bytes] = {}
        self.table = table_of(snapshot, extents(snapshot))

    def put(self, chunk: Bytes) -> int:
        self._next_entry += 1
        self._chunks[self._next_entry] = bytes(chunk)
        return self._next_entry

    def discard(self, entry: int, length: int) -> None:
        self._chunks.pop(entry, None)

    def place(self, entry: int, length: int) -> Place:
        if entry in self._chunks:
            return Place(MemorySource(self._chunks[entry]), 0, length)
        return Place(self._source, self._origin + entry, self._origin + entry + length)
