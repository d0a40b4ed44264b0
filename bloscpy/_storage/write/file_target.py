"""Editing a frame in one file: nothing that the last commit needs is overwritten, and one write
within the header's first sector switches to the next. docs/frame-format.md has the protocol.

Positions count from the end of the header, as the index's do.
"""

import errno
import os
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from bloscpy import _native
from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import (
    CHUNK_HEADER_LENGTH,
    FINGERPRINT_LENGTH,
    Integers,
    Metadata,
    Seal,
    head_and_tail,
    open_tail,
    pack_header,
)
from bloscpy._storage.io import FileSource, locked_duplicate, replacing, sync, unlock, write_at
from bloscpy._storage.read import ChunkPlace, Commit, FrameState, read_commit
from bloscpy._storage.write import one_pass
from bloscpy._storage.write.free_space import FreeSpace
from bloscpy._storage.write.tables import ENTRY, LENGTH, ROW, columns, extents, table_of
from bloscpy._storage.write.targets import CommitTarget
from bloscpy.errors import BloscError, CorruptDataError

_SECTOR = 512
_MAX_RESERVE = 64 << 20
_FEW_CHUNKS = 1024


class FileTarget(CommitTarget):
    def __init__(self, path: str, source: FileSource, commit: Commit) -> None:
        self._path = path
        self._adopt(source, commit)

    def _adopt(self, source: FileSource, commit: Commit) -> None:
        header = commit.metadata.header
        starts = np.sort(commit.index[commit.index >= 0])
        if header.is_sparse:
            raise CorruptDataError("this is only the index of a sparse frame; open its directory")
        if len(starts) and (starts[-1] >= header.cbytes or not np.diff(starts).all()):
            raise CorruptDataError("its chunks overlap or lie outside it, so it cannot be edited")
        self._source = source
        self._head = commit.head
        self._origin = header.length
        self._tail = header.cbytes, header.frame_length - header.index_start
        self._generation, self._hidden = commit.seal or Seal(0, header.cbytes)
        self._has_commits = self._is_in_doubt = False
        self._fresh: dict[int, int] = {}
        self._retired: list[tuple[int, int]] = []
        self._space = FreeSpace(sum(self._tail))
        self._space.free(0, int(starts[0]) if len(starts) else header.cbytes)
        self.table = table_of(commit, extents(commit))
        if self._hidden and (len(starts) <= _FEW_CHUNKS or not commit.seal):
            self._survey()

    def _survey(self) -> None:
        """Find the dead space that is hidden in the room taken by chunks of earlier writers."""
        table = self.table
        for row in range(0, len(table), ROW):
            start, room = table[row + ENTRY], table[row + LENGTH]
            with suppress(BloscError):  # A damaged chunk keeps all its room.
                if start >= 0:
                    length = _native.read_chunk_header(
                        self._read(start, CHUNK_HEADER_LENGTH)
                    ).cbytes
                    if length < room:
                        table[row + LENGTH] = length
                        self._space.free(start + length, room - length)
        self._hidden = 0

    def _read(self, start: int, length: int) -> bytes:
        return self._source.read(self._origin + start, self._origin + start + length)

    def _write(self, data: Bytes, start: int) -> None:
        write_at(self._source.descriptor, data, self._origin + start)

    def _check_undisturbed(self) -> None:
        """Other libraries do not take our lock."""
        if self._source.read(0, _SECTOR)[: len(self._head)] != self._head[:_SECTOR]:
            self._is_in_doubt = True
            raise OSError(errno.ESTALE, "another program changed the file while it was open")

    def put(self, chunk: Bytes) -> int:
        if not self._fresh:
            self._check_undisturbed()
        start = self._space.take(len(chunk))
        self._write(chunk, start)
        self._fresh[start] = len(chunk)
        return start

    def discard(self, entry: int, length: int) -> None:
        if self._fresh.pop(entry, None):
            self._space.free(entry, length)
        else:
            self._retired.append((entry, length))

    def place(self, entry: int, length: int) -> ChunkPlace:
        return ChunkPlace(self._source, self._origin + entry, self._origin + entry + length)

    def chunk_map(self) -> ChunkMap:
        chunk_map = self._source.chunk_map(self._origin, self._origin + self._space.top)
        chunk_map.use_index(self.table, ROW)
        return chunk_map

    def commit(self, state: FrameState, closing: bool) -> None:
        self._check_undisturbed()
        head = pack_header(state.metadata)
        # Readers look for the trailer of a frame without chunks right after its header.
        if not self.table or len(head) != len(self._head) or head[_SECTOR:] != self._head[_SECTOR:]:
            self._rewrite(state)
            return
        self._switch(state.metadata, 0 if closing else 2 * sum(self._fresh.values()))
        if not closing:
            self._compact(state.metadata, self._live * 5 // 4 + (64 << 10))

    def finish(self, state: FrameState) -> None:
        if not self._has_commits:
            return
        self._check_undisturbed()
        self._compact(state.metadata, self._live // 16 + 1024)
        tail_start, tail_length = self._tail
        if tail_start - self._end >= tail_length:
            self._switch(state.metadata)

    def _measure(self) -> Integers:
        """Note how much the chunks take and where they end, and return the index."""
        rows = columns(self.table)
        entries, lengths = rows[:, ENTRY], rows[:, LENGTH]
        self._live, self._end = int(lengths.sum()), int((entries + lengths).max(initial=0))
        return entries

    def _switch(self, metadata: Metadata, reserve: int = 0) -> None:
        """Commit. The tail leaves `reserve` bytes before it, for the chunks of the next commit."""
        entries = self._measure()
        if reserve > min(self._live // 2, _MAX_RESERVE):
            reserve = 0
        tail = open_tail(metadata, entries)
        start = self._space.take_after(self._end + reserve, len(tail) + FINGERPRINT_LENGTH)
        seal = Seal(self._generation + 1, start - self._live + self._hidden)
        head, tail = head_and_tail(metadata, tail, start, seal)

        descriptor = self._source.descriptor
        self._write(tail, start)
        sync(descriptor)
        self._is_in_doubt = True
        write_at(descriptor, head[:_SECTOR], 0)
        sync(descriptor)
        freed = [*self._retired, self._tail]
        self._head, self._tail, self._generation = head, (start, len(tail)), seal.generation
        self._is_in_doubt, self._has_commits = False, True

        self._fresh, self._retired = {}, []
        for extent in freed:
            self._space.free(*extent)
        self._cut_surplus()

    def _cut_surplus(self) -> None:
        end = self._origin + sum(self._tail)
        if os.fstat(self._source.descriptor).st_size > end:
            os.ftruncate(self._source.descriptor, end)

    def _rewrite(self, state: FrameState) -> None:
        """Commit by putting a new file, already locked, in this one's place."""
        if not os.path.samestat(os.fstat(self._source.descriptor), os.stat(self._path)):
            raise OSError(errno.ESTALE, "the file was replaced while open for writing", self._path)
        with replacing(self._path, is_locked=True) as file:
            batches = one_pass.copied_batches(state)
            one_pass.write_frame(file, state.metadata, batches, self._generation + 1)
            source = locked_duplicate(file, self._path)
        self._adopt(source, read_commit(source))

    def _compact(self, metadata: Metadata, tolerated: int) -> None:
        if self._hidden and self._end - self._live + self._hidden > tolerated:
            self._survey()
            self._measure()
        if self._end - self._live <= tolerated:
            return
        if self._move_into_holes():
            self._switch(metadata)
        if self._end - self._live > self._live // 2 + 4096 and self._has_room_for(self._live):
            self._move_to_top()
            self._switch(metadata)
            self._move_into_holes()
            self._switch(metadata)

    def _has_room_for(self, length: int) -> bool:
        disk = os.fstatvfs(self._source.descriptor)
        return disk.f_bavail * disk.f_frsize > length + 2 * self._tail[1] + (1 << 20)

    def _rows_from_the_end(self) -> Iterable[int]:
        entries = columns(self.table)[:, ENTRY]
        numbers = np.argsort(entries)[::-1][: np.count_nonzero(entries >= 0)]
        rows: list[int] = (numbers * ROW).tolist()
        return rows

    def _move_into_holes(self) -> bool:
        """Move the last chunks into the first holes, until one finds no room."""
        holes = iter(self._space.holes())
        start = stop = 0
        for row in self._rows_from_the_end():
            entry, length = self.table[row + ENTRY], self.table[row + LENGTH]
            while start < entry and stop - start < length:
                start, stop = next(holes, (entry, entry))
            if start >= entry:
                break
            self._move(row, self._space.take_at(start, start, length))
            start += length
        return bool(self._retired)

    def _move_to_top(self) -> None:
        """Join all holes into one. The chunks are reversed, as they will be on their way back."""
        first_hole = min(self._space.holes(), default=(self._end,))[0]
        for row in range(len(self.table) - ROW, -1, -ROW):
            if self.table[row + ENTRY] > first_hole:
                top = self._space.top
                self._move(row, self._space.take_at(top, top, self.table[row + LENGTH]))

    def _move(self, row: int, start: int) -> None:
        entry, length = self.table[row + ENTRY], self.table[row + LENGTH]
        self._write(self._read(entry, length), start)
        self.table[row + ENTRY] = start
        self._retired.append((entry, length))

    def release(self) -> None:
        # After a failed switch either header may be on the disk, and both tails must stay.
        if self._space.top > sum(self._tail) and not self._is_in_doubt:
            with suppress(OSError):
                self._cut_surplus()
        unlock(self._source)
