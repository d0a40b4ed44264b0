"""A frame as edited since its last commit."""

import array
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import (
    FINGERPRINT_LENGTH,
    VARIABLE_BLOCKS,
    Integers,
    Metadata,
    StoredSettings,
    check_chunk_count,
    common_size,
    header_length,
    open_tail,
    read_stored_settings,
    special_entry,
    spelled_out,
    with_sizes,
)
from bloscpy._storage.read import ChunkPlace, Commit, FrameState
from bloscpy._storage.write.tables import ENTRY, LENGTH, NBYTES, ROW, Table, columns
from bloscpy._storage.write.targets import CommitTarget
from bloscpy.errors import UnsupportedFormatError


class Pending:
    """Changes that the layer above holds back."""

    def settle(self) -> None:
        """Put them in the table."""


class Draft(FrameState):
    """The contents as edited. Each change takes effect in one step that no signal can split."""

    def __init__(self, target: CommitTarget, commit: Commit) -> None:
        if commit.metadata.header.flags & VARIABLE_BLOCKS:
            raise UnsupportedFormatError("a frame of variable-length blocks cannot be edited")
        self.target = target
        self.metadata = commit.metadata
        self.is_sealed = commit.is_sealed
        self.layout = commit.layout
        self.is_dirty = self.has_failed = False
        self.pending = Pending()

    @cached_property
    def stored_settings(self) -> StoredSettings:
        return read_stored_settings(self.metadata)

    @property
    def count(self) -> int:
        return len(self.target.table) // ROW

    @property
    def nbytes(self) -> int:
        return int(self._column(NBYTES).sum())

    @property
    def cbytes(self) -> int:
        """As it would be without dead space."""
        tail = open_tail(self.metadata, self._column(ENTRY))
        head = header_length(self.metadata.meta)
        return head + int(self._column(LENGTH).sum()) + len(tail) + FINGERPRINT_LENGTH

    @property
    def chunksize(self) -> int | None:
        return common_size(self._column(NBYTES), self.metadata.header.chunksize)

    def _column(self, which: int) -> Integers:
        return columns(self.target.table)[:, which]

    def entry(self, number: int) -> int:
        return self.target.table[ROW * number + ENTRY]

    def chunk_nbytes(self, number: int) -> int:
        return self.target.table[ROW * number + NBYTES]

    def chunk_ends(self) -> Integers:
        return np.cumsum(self._column(NBYTES))

    def chunk_map(self) -> ChunkMap | None:
        return self.target.chunk_map()

    def _place(self, number: int, entry: int) -> ChunkPlace:
        return self.target.place(entry, self.target.table[ROW * number + LENGTH])

    def describe(self, metadata: Metadata) -> None:
        self.is_dirty = True
        self.metadata = metadata

    def put(self, chunk: Bytes, nbytes: int) -> Table:
        """Store a chunk, and return its row."""
        if entry := special_entry(chunk):
            return array.array("q", (entry, 0, nbytes))
        try:
            return array.array("q", (self.target.put(chunk), len(chunk), nbytes))
        except OSError:
            self.has_failed = True
            raise

    def splice(self, start: int, stop: int, rows: Table, layout: Any = None) -> None:
        """Put rows in the place of these chunks, which are freed unless among the rows."""
        table = self.target.table
        check_chunk_count((len(table) + len(rows)) // ROW - (stop - start))
        old = table[ROW * start : ROW * stop]
        self.is_dirty = True
        table[ROW * start : ROW * stop] = rows
        self.layout = layout or self.layout
        if old:
            kept = set(rows[ENTRY::ROW])
            for entry, length in zip(old[ENTRY::ROW], old[LENGTH::ROW], strict=True):
                if entry >= 0 and entry not in kept:
                    self.target.discard(entry, length)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """For steps that leave no state worth committing if they are cut short."""
        had_failed, self.has_failed = self.has_failed, True
        yield
        self.has_failed = had_failed

    def commit(self, closing: bool) -> None:
        self.pending.settle()
        if not self.target.is_durable:
            return
        with self.all_or_nothing():
            if self.is_dirty:
                chunksize = self.chunksize
                if not chunksize:
                    self._spell_out_specials()
                self.metadata = with_sizes(self.metadata, self.nbytes, chunksize)
                self.target.commit(self, closing)
                self.is_dirty, self.is_sealed = False, True
            if closing:
                self.target.finish(self)

    def _spell_out_specials(self) -> None:
        for number in np.flatnonzero(self._column(ENTRY) < 0).tolist():
            chunk = spelled_out(self.stored(number))
            self.splice(number, number + 1, self.put(chunk, self.chunk_nbytes(number)))
