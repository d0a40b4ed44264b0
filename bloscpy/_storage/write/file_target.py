"""Editing a frame in one file: nothing that the last commit needs is overwritten, and one write
within the header's first sector switches to the next. docs/frame-format.md has the protocol.

Positions count from the end of the header, as the index's do.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np

from bloscpy import _native
from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import (
    CHUNK_HEADER_LENGTH,
    FINGERPRINT_LENGTH,
    SUPERSEDED,
    Integers,
    Metadata,
    Seal,
    close_tail,
    head_and_tail,
    length_period,
    pack_header,
    pack_index,
    tail_length,
)
from bloscpy._storage.io import FileSource, check_not_replaced, replace_and_keep, write_at
from bloscpy._storage.read import ChunkPlace, Commit, FrameState, read_commit
from bloscpy._storage.write.free_space import FreeSpace
from bloscpy._storage.write.one_pass import copied_batches, write_frame
from bloscpy._storage.write.tables import ENTRY, LENGTH, ROW, columns, extents, table_of
from bloscpy._storage.write.targets import SECTOR, CommitTarget, check_header_unchanged
from bloscpy._system import OPEN_FILES_ARE_PINNED, sync
from bloscpy.errors import BloscError, CorruptDataError

_MAX_RESERVE = 64 << 20
_SPARE_DISK_NBYTES = 1 << 20
_FEW_CHUNKS = 1024
"""Up to this many, reading every chunk's header on opening costs too little to put off."""


class _Tolerance(NamedTuple):
    """How much dead space is not worth moving chunks for."""

    share_of_live: float
    nbytes: int

    def is_passed(self, used: int, live: int) -> bool:
        return used - live > live * self.share_of_live + self.nbytes


# Rewriting every chunk once leaves as much dead as live, and the next commit will reuse that.
_WHILE_OPEN = _Tolerance(share_of_live=1.25, nbytes=64 << 10)
_AT_CLOSE = _Tolerance(share_of_live=1 / 16, nbytes=1 << 10)
_BEFORE_MOVING_ALL = _Tolerance(share_of_live=0.5, nbytes=4 << 10)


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
        self._source, self._file = source, source.file
        self._head = commit.head
        self._origin = header.length
        self._tail = header.cbytes, header.frame_length - header.index_start
        self._generation = commit.generation
        self._hidden = min(commit.seal.dead_bytes, header.cbytes) if commit.seal else header.cbytes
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
        write_at(self._file, data, self._origin + start)

    def _check_undisturbed(self) -> None:
        try:
            check_header_unchanged(self._source, self._head)
        except OSError:
            self._is_in_doubt = True
            raise
        check_not_replaced(self._file, self._path, may_move=True)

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
        if OPEN_FILES_ARE_PINNED and not self.table and self._switch_in_one_sector(state.metadata):
            return
        # Readers look for the trailer of a frame without chunks right after its header.
        if not self.table or len(head) != len(self._head) or head[SECTOR:] != self._head[SECTOR:]:
            self._rewrite(state)
            return
        self._switch(state.metadata, 0 if closing else 2 * sum(self._fresh.values()))
        if not closing:
            self._compact(state.metadata, _WHILE_OPEN)

    def finish(self, state: FrameState) -> None:
        if not self._has_commits:
            return
        self._check_undisturbed()
        self._compact(state.metadata, _AT_CLOSE)
        start, length = self._tail
        if start - self._end >= length + length_period(self._origin + start):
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
        index_chunk = pack_index(entries)
        # How much padding the tail needs depends on where it goes.
        latest_start = self._origin + max(self._space.top, self._end + reserve)
        room = tail_length(metadata, index_chunk) + length_period(latest_start)
        start = self._space.take_after(self._end + reserve, room)
        seal = Seal(self._generation + 1, start - self._live + self._hidden)
        head, tail = head_and_tail(metadata, index_chunk, start, seal)
        self._space.free(start + len(tail), room - len(tail))

        self._write(tail, start)
        sync(self._file.descriptor)
        self._check_undisturbed()
        self._is_in_doubt = True
        write_at(self._file, head[:SECTOR], 0)
        sync(self._file.descriptor)
        check_not_replaced(self._file, self._path, may_move=True)
        freed = [*self._retired, self._tail]
        self._head, self._tail, self._generation = head, (start, len(tail)), seal.generation
        self._is_in_doubt, self._has_commits = False, True

        self._fresh, self._retired = {}, []
        for extent in freed:
            self._space.free(*extent)
        self._cut_surplus()

    def _switch_in_one_sector(self, metadata: Metadata) -> bool:
        """Commit a frame without chunks, if it fits. This spares a rename, which readers stop."""
        frame = b"".join(head_and_tail(metadata, b"", 0, Seal(self._generation + 1)))
        if len(frame) > SECTOR:
            return False
        self._is_in_doubt = True
        write_at(self._file, frame, 0)
        sync(self._file.descriptor)
        self._adopt(self._source, read_commit(self._source))
        self._cut_surplus()
        return True

    def _cut_surplus(self) -> None:
        if self._source.length() > (length := self._origin + sum(self._tail)):
            self._file.truncate(length)

    def _rewrite(self, state: FrameState) -> None:
        """Commit by putting a new file, already locked, in this one's place."""

        def write(file: IO[bytes]) -> None:
            write_frame(file, state.metadata, copied_batches(state), self._generation + 1)

        source = FileSource(replace_and_keep(self._path, write, old=self._file))
        if not OPEN_FILES_ARE_PINNED:  # Or else the old file had no readers.
            self._tell_readers_to_move()
        self._adopt(source, read_commit(source))

    def _tell_readers_to_move(self) -> None:
        """They watch the file that they have open, so its seal must change one last time."""
        start, length = self._tail
        unsealed = self._read(start, length - FINGERPRINT_LENGTH)
        sealed = close_tail(self._head, unsealed, Seal(self._generation + 1, SUPERSEDED))
        self._write(sealed[len(unsealed) :], start + len(unsealed))

    def _compact(self, metadata: Metadata, tolerance: _Tolerance) -> None:
        if self._hidden and tolerance.is_passed(self._end + self._hidden, self._live):
            self._survey()
            self._measure()
        if not tolerance.is_passed(self._end, self._live):
            return
        if self._move_into_holes():
            self._switch(metadata)
        if _BEFORE_MOVING_ALL.is_passed(self._end, self._live) and self._has_room_for(self._live):
            self._move_to_top()
            self._switch(metadata)
            self._move_into_holes()
            self._switch(metadata)

    def _has_room_for(self, length: int) -> bool:
        return self._file.free_nbytes(self._path) > length + 2 * self._tail[1] + _SPARE_DISK_NBYTES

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
        self._file.release()
