"""A frame that is open for writing."""

import array
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from bloscpy._native.nd import Bytes, Storage
from bloscpy.errors import BloscError, UnsupportedFormatError
from bloscpy.frame import _format, _preferences, _writing
from bloscpy.frame._contents import Contents, Integers, Place, special_entry
from bloscpy.frame._medium import ENTRY, LENGTH, NBYTES, ROW, Medium, Table, columns
from bloscpy.frame._preferences import Preferences
from bloscpy.frame._snapshot import Snapshot
from bloscpy.frame._store import Reader, Store, open_reader

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

_FAILED = "a write failed, and the changes since the last commit were dropped"


class Pending:
    """Changes that the layer above holds back."""

    def settle(self) -> None:
        """Put them in the table."""


class Draft(Contents):
    """The contents as edited. Each change takes effect in one step that no signal can split."""

    def __init__(self, medium: Medium, snapshot: Snapshot) -> None:
        if snapshot.description.header.flags & _format.VARIABLE_BLOCKS:
            raise UnsupportedFormatError("a frame of variable-length blocks cannot be edited")
        self.medium = medium
        self.description = snapshot.description
        self.is_sealed = snapshot.is_sealed
        self.layout = snapshot.layout
        self.is_dirty = self.has_failed = False
        self.pending = Pending()

    @cached_property
    def preferences(self) -> Preferences:
        return _preferences.stored(self.description)

    @property
    def count(self) -> int:
        return len(self.medium.table) // ROW

    @property
    def nbytes(self) -> int:
        return int(self._column(NBYTES).sum())

    @property
    def cbytes(self) -> int:
        """As it would be without dead space."""
        tail = _writing.open_tail(self.description, self._column(ENTRY))
        head = _format.header_length(self.description.meta)
        return head + int(self._column(LENGTH).sum()) + len(tail) + _format.FINGERPRINT_LENGTH

    @property
    def chunksize(self) -> int | None:
        return _writing.common_size(self._column(NBYTES), self.description.header.chunksize)

    def _column(self, which: int) -> Integers:
        return columns(self.medium.table)[:, which]

    def entry(self, number: int) -> int:
        return self.medium.table[ROW * number + ENTRY]

    def chunk_nbytes(self, number: int) -> int:
        return self.medium.table[ROW * number + NBYTES]

    def chunk_ends(self) -> Integers:
        return np.cumsum(self._column(NBYTES))

    def storage(self) -> Storage | None:
        return self.medium.storage()

    def _place(self, number: int, entry: int) -> Place:
        return self.medium.place(entry, self.medium.table[ROW * number + LENGTH])

    def describe(self, description: _format.Description) -> None:
        self.is_dirty = True
        self.description = description

    def put(self, chunk: Bytes, nbytes: int) -> Table:
        """Store a chunk, and return its row."""
        if entry := special_entry(chunk):
            return array.array("q", (entry, 0, nbytes))
        try:
            return array.array("q", (self.medium.put(chunk), len(chunk), nbytes))
        except OSError:
            self.has_failed = True
            raise

    def splice(self, start: int, stop: int, rows: Table, layout: Any = None) -> None:
        """Put rows in the place of these chunks, which are freed unless among the rows."""
        table = self.medium.table
        _format.check_chunk_count((len(table) + len(rows)) // ROW - (stop - start))
        old = table[ROW * start : ROW * stop]
        self.is_dirty = True
        table[ROW * start : ROW * stop] = rows
        self.layout = layout or self.layout
        if old:
            kept = set(rows[ENTRY::ROW])
            for entry, length in zip(old[ENTRY::ROW], old[LENGTH::ROW], strict=True):
                if entry >= 0 and entry not in kept:
                    self.medium.discard(entry, length)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """For steps that leave no state worth committing if they are cut short."""
        had_failed, self.has_failed = self.has_failed, True
        yield
        self.has_failed = had_failed

    def commit(self, closing: bool) -> None:
        self.pending.settle()
        if not self.medium.is_durable:
            return
        with self.all_or_nothing():
            if self.is_dirty:
                chunksize = self.chunksize
                if not chunksize:
                    self._spell_out_specials()
                self.description = _writing.with_sizes(self.description, self.nbytes, chunksize)
                self.medium.commit(self, closing)
                self.is_dirty, self.is_sealed = False, True
            if closing:
                self.medium.finish(self)

    def _spell_out_specials(self) -> None:
        for number in np.flatnonzero(self._column(ENTRY) < 0).tolist():
            chunk = _writing.spelled_out(self.stored(number))
            self.splice(number, number + 1, self.put(chunk, self.chunk_nbytes(number)))


class Editor(Store):
    """Threads take turns. A forked child gets the last commit, to read."""

    def __init__(self, draft: Draft, name: str | None = None, address: str | None = None) -> None:
        self._draft: Draft | None = draft
        self.name, self.address = name, address
        self.is_durable = draft.medium.is_durable
        self._lock = threading.RLock()
        self._refusal = self.failure = ""
        self._is_inherited = False
        self._reader: Reader | None = None
        _editors.add(self)

    @property
    def is_usable(self) -> bool:
        return not self.closed and (self._draft is not None or self._is_inherited)

    def _usable_draft(self) -> Draft:
        draft = self._draft
        self.check_open()
        if draft is None:
            raise BloscError(f"{self.label}: {self._refusal}")
        return draft

    def _inherited_reader(self) -> Reader:
        self.check_open()
        self._reader = self._reader or open_reader(self.address or "")
        return self._reader

    @property
    def contents(self) -> Contents:
        return self._inherited_reader().contents if self._is_inherited else self._usable_draft()

    def read(
        self, function: Callable[[Contents, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        if self._is_inherited:
            return self._inherited_reader().read(function, *arguments)
        return self.edit(_settled, function, arguments)

    def edit(
        self, function: Callable[[Draft, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        with self._lock:
            draft = self._usable_draft()
            try:
                return function(draft, *arguments)
            except BaseException as error:
                self.name_in(error)
                if draft.has_failed:
                    self._draft, self._refusal = None, f"{_FAILED}; open it again"
                    self.failure = _FAILED
                    draft.medium.release()
                    error.add_note(f"{_FAILED.capitalize()}.")
                raise

    def flush(self) -> None:
        if not self._is_inherited:
            self.edit(Draft.commit, False)

    def close(self) -> None:
        with self._lock:
            try:
                if self._draft and self.is_durable:
                    self.edit(Draft.commit, True)
            finally:
                draft, self._draft, self._reader, self.closed = self._draft, None, None, True
                if draft:
                    draft.medium.release()

    def close_dropped(self) -> None:
        if self._draft:
            self.close()
            message = f"{self.name!r} was dropped without close(); its changes were committed"
            warnings.warn(message, ResourceWarning, stacklevel=1)

    def after_fork(self) -> None:
        is_idle = self._lock.acquire(blocking=False)
        self._lock = threading.RLock()
        draft = self._draft
        if draft is None or (is_idle and not self.is_durable):
            return
        self._draft = None  # This closes the descriptor, and leaves the lock to the parent.
        self._is_inherited = self.is_durable and not draft.is_dirty
        self._refusal = (
            "only the process that opened it can write to it"
            if self._is_inherited
            else "it had uncommitted changes when this process was forked; flush() before forking"
        )


def _settled(draft: Draft, function: Callable[..., _Result], arguments: tuple[Any, ...]) -> _Result:
    draft.pending.settle()
    return function(draft, *arguments)


_editors: weakref.WeakSet[Editor] = weakref.WeakSet()


def _after_fork() -> None:
    for editor in list(_editors):
        editor.after_fork()


os.register_at_fork(after_in_child=_after_fork)
