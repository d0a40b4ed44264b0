"""A frame as edited since its last commit."""

import array
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeVar, TypeVarTuple

import numpy as np

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import (
    VARIABLE_BLOCKS,
    Integers,
    Metadata,
    StoredSettings,
    check_chunk_count,
    common_size,
    header_length,
    pack_index,
    read_stored_settings,
    special_entry,
    spelled_out,
    tail_length,
    with_sizes,
)
from bloscpy._storage.read import ChunkPlace, Commit, FrameState
from bloscpy._storage.write.tables import ENTRY, LENGTH, NBYTES, ROW, Table, columns
from bloscpy._storage.write.targets import CommitTarget
from bloscpy.errors import CorruptDataError, UnsupportedFormatError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


class Pending:
    """Changes that the layer above holds back."""

    def settle(self) -> None:
        """Put them in the table."""


class _Journal:
    """What the operation under way has done."""

    __slots__ = ("added", "dropped", "undo_steps")

    def __init__(self) -> None:
        self.undo_steps: list[Callable[[], object]] = []
        # Stored chunks, by entry and length. One kind is freed if it fails, the other if it ends.
        self.added: list[tuple[int, int]] = []
        self.dropped: list[tuple[int, int]] = []


class Draft(FrameState):
    """Every change is made inside `all_or_nothing`, which undoes it after any exception."""

    def __init__(self, target: CommitTarget, commit: Commit) -> None:
        if commit.metadata.header.flags & VARIABLE_BLOCKS:
            raise UnsupportedFormatError("a frame of variable-length blocks cannot be edited")
        self.target = target
        self.metadata = commit.metadata
        self.is_sealed = commit.is_sealed
        self.is_dirty = False
        self.has_failed = False
        """Whether a write or a commit was cut short, after which the target cannot be trusted."""
        self.pending = Pending()
        self._journal = _Journal()
        self._edits_by_thread: dict[int, int] = {}
        self._damaged_nbytes = max(commit.nbytes - int(self._column(NBYTES).sum()), 1)

    @cached_property
    def stored_settings(self) -> StoredSettings:
        return read_stored_settings(self.metadata)

    @property
    def count(self) -> int:
        return len(self.target.table) // ROW

    @property
    def nbytes(self) -> int:
        sizes = self._column(NBYTES)
        return int(sizes.sum()) + (0 if sizes.all() else self._damaged_nbytes)

    @property
    def cbytes(self) -> int:
        """As it would be without dead space."""
        tail = tail_length(self.metadata, pack_index(self._column(ENTRY)))
        return header_length(self.metadata.meta) + int(self._column(LENGTH).sum()) + tail

    @property
    def chunksize(self) -> int | None:
        return common_size(self._column(NBYTES), self.metadata.header.chunksize)

    def version(self, except_thread: int | None = None) -> object:
        return sum(n for thread, n in self._edits_by_thread.items() if thread != except_thread)

    def _column(self, which: int) -> Integers:
        return columns(self.target.table)[:, which]

    def entry(self, number: int) -> int:
        return self.target.table[ROW * number + ENTRY]

    def chunk_nbytes(self, number: int) -> int | None:
        return self.target.table[ROW * number + NBYTES] or None

    def chunk_ends(self) -> Integers:
        sizes = self._column(NBYTES)
        if not sizes.all():
            raise CorruptDataError(
                f"chunk {sizes.argmin()}: it is damaged, and its size is unknown"
            )
        return np.cumsum(sizes)

    def chunk_map(self) -> ChunkMap | None:
        return self.target.chunk_map()

    def _place(self, number: int, entry: int) -> ChunkPlace:
        return self.target.place(entry, self.target.table[ROW * number + LENGTH])

    def all_or_nothing(
        self, function: Callable[[*_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        journal = self._journal
        if journal.undo_steps or journal.added:  # The last undoing was itself interrupted.
            self._undo()
            journal = self._journal
        try:
            self.on_undo(partial(self._restore, self.metadata, self.is_dirty))
            result = function(*arguments)
            self._journal = _Journal()  # From this step on, the operation has happened.
        except BaseException:
            self._undo()
            raise
        for entry, length in journal.dropped:
            self.target.discard(entry, length)
        return result

    def on_undo(self, step: Callable[[], object]) -> None:
        """Call this before the change. The step must do no harm if it runs twice, or in vain."""
        self._journal.undo_steps.append(step)

    def _undo(self) -> None:
        journal = self._journal
        journal.dropped = []
        while journal.undo_steps:
            journal.undo_steps[-1]()
            journal.undo_steps.pop()
        while journal.added:
            self.target.discard(*journal.added.pop())

    def _restore(self, metadata: Metadata, is_dirty: bool) -> None:
        self.metadata, self.is_dirty = metadata, is_dirty

    def count_edit(self) -> None:
        """Give the chunks a new `version`."""
        thread = threading.get_ident()
        count = self._edits_by_thread.get(thread, 0)
        self.on_undo(partial(self._edits_by_thread.__setitem__, thread, count))
        self._edits_by_thread[thread] = count + 1

    def describe(self, metadata: Metadata) -> None:
        self.metadata, self.is_dirty = metadata, True

    def put(self, chunk: Bytes, nbytes: int) -> Table:
        """Store a chunk, and return its row."""
        if entry := special_entry(chunk):
            return array.array("q", (entry, 0, nbytes))
        try:
            entry = self.target.put(chunk)
        except OSError:
            self.has_failed = True
            raise
        self._journal.added.append((entry, len(chunk)))
        return array.array("q", (entry, len(chunk), nbytes))

    def splice(self, start: int, stop: int, rows: Table) -> None:
        """Put rows in the place of these chunks, which are freed unless among the rows."""
        table = self.target.table
        check_chunk_count((len(table) + len(rows)) // ROW - (stop - start))
        old = table[ROW * start : ROW * stop]
        self.on_undo(partial(_put_between, table, ROW * start, len(table) - ROW * stop, old))
        self.is_dirty = True
        table[ROW * start : ROW * stop] = rows
        if old:
            kept = set(rows[ENTRY::ROW])
            places = zip(old[ENTRY::ROW], old[LENGTH::ROW], strict=True)
            self._journal.dropped += [p for p in places if p[0] >= 0 and p[0] not in kept]

    def settle(self) -> None:
        self.all_or_nothing(self.pending.settle)

    def commit(self, closing: bool) -> None:
        self.all_or_nothing(self._prepare_commit)
        if not self.target.is_durable:
            return
        self.has_failed = True
        if self.is_dirty:
            self.target.commit(self, closing)
            self.is_dirty, self.is_sealed = False, True
        if closing:
            self.target.finish(self)
        self.has_failed = False

    def _prepare_commit(self) -> None:
        self.pending.settle()
        if not (self.is_dirty and self.target.is_durable):
            return
        if not (chunksize := self.chunksize):
            for number in np.flatnonzero(self._column(ENTRY) < 0).tolist():
                if nbytes := self.chunk_nbytes(number):
                    self.splice(
                        number, number + 1, self.put(spelled_out(self.stored(number)), nbytes)
                    )
        self.describe(with_sizes(self.metadata, self.nbytes, chunksize))


def _put_between(table: Table, before: int, after: int, rows: Table) -> None:
    """Make the table its first `before` numbers, these rows, and its last `after` numbers."""
    table[before : len(table) - after] = rows
