"""Where an editor's commits go, and the target that is only memory."""

import errno

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.io import ByteSource, MemorySource
from bloscpy._storage.read import ChunkPlace, Commit, FrameState
from bloscpy._storage.write.tables import Table, extents, table_of

SECTOR = 512
"""What a disk writes whole or not at all."""


class CommitTarget:
    table: Table
    is_durable = True

    def put(self, chunk: Bytes) -> int:
        """Store a chunk without touching the last commit; its entry for the index."""
        raise NotImplementedError

    def discard(self, entry: int, length: int) -> None:
        """The chunk is no longer in the table."""
        raise NotImplementedError

    def place(self, entry: int, length: int) -> ChunkPlace:
        raise NotImplementedError

    def chunk_map(self) -> ChunkMap | None:
        return None

    def commit(self, state: FrameState, closing: bool) -> None:
        pass

    def finish(self, state: FrameState) -> None:
        """All is committed, and nothing will follow."""

    def release(self) -> None:
        """Give up the lock, and whatever is not committed. Never raises."""


class MemoryTarget(CommitTarget):
    """The buffer that it starts from stays as it is. New chunks get entries beyond its end."""

    is_durable = False

    def __init__(self, commit: Commit) -> None:
        self._source = commit.source
        header = commit.metadata.header
        self._origin = header.length
        self._next_entry = max(header.cbytes, int(commit.index.max(initial=0)) + 1)
        self._chunks: dict[int, Bytes] = {}
        self.table = table_of(commit, extents(commit))

    def put(self, chunk: Bytes) -> int:
        self._next_entry += 1
        self._chunks[self._next_entry] = bytes(chunk)
        return self._next_entry

    def discard(self, entry: int, length: int) -> None:
        self._chunks.pop(entry, None)

    def place(self, entry: int, length: int) -> ChunkPlace:
        if entry in self._chunks:
            return ChunkPlace(MemorySource(self._chunks[entry]), 0, length)
        return ChunkPlace(self._source, self._origin + entry, self._origin + entry + length)


def check_header_unchanged(source: ByteSource, head: bytes) -> None:
    """Other libraries do not take our lock, and some filesystems have none."""
    if not source.still_has([(0, head[:SECTOR])]):
        raise OSError(errno.ESTALE, "another program changed the file while it was open")
