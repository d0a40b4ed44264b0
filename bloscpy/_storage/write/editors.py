"""A frame that is open for writing. Every operation on it goes through `Editor._take_turn`."""

import threading
import warnings
import weakref
from collections.abc import Callable, Mapping
from typing import TypeVar, TypeVarTuple

from bloscpy._storage.format import Metadata, check_chunks_may_change
from bloscpy._storage.read import Access, FrameState, Reader, open_reader
from bloscpy._storage.write.drafts import Draft
from bloscpy._system import after_fork
from bloscpy.errors import BloscError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

_FAILED = "a write failed, and the changes since the last commit were dropped"


class _ReentryError(BloscError, RuntimeError):
    """A signal handler or a finaliser used a handle in the middle of another call on it."""


class Editor(Access):
    """Threads take turns. A forked child gets the last commit, to read."""

    def __init__(self, draft: Draft, name: str | None = None, address: str | None = None) -> None:
        self._draft: Draft | None = draft
        self._metadata = draft.metadata
        self.name, self.address = name, address
        self.is_durable = draft.target.is_durable
        self.failure = ""
        self._refusal = ""
        self._lock = threading.RLock()
        self._is_busy = False
        self._owes_flush = self._owes_close = False
        self._is_inherited = False
        self._reader: Reader | None = None
        _editors.add(self)

    @property
    def metadata(self) -> Metadata:
        with self._lock:
            holder = self._draft or self._reader
            return holder.metadata if holder else self._metadata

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

    def peek(self, function: Callable[[FrameState], _Result]) -> _Result:
        if self._is_inherited:
            return self._inherited_reader().peek(function)
        with self._lock:
            return function(self._usable_draft())

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        if self._is_inherited:
            return self._inherited_reader().read(function, *arguments)

        def read(draft: Draft) -> _Result:
            draft.settle()
            return function(draft, *arguments)

        return self._take_turn(read)

    def edit_chunks(
        self, function: Callable[[Draft, *_Arguments], None], *arguments: *_Arguments
    ) -> None:
        def edit(draft: Draft) -> None:
            check_chunks_may_change(draft.metadata)
            draft.count_edit()
            function(draft, *arguments)

        self._take_turn(lambda draft: draft.all_or_nothing(edit, draft))

    def edit_attrs(self, change: Callable[[Mapping[str, bytes]], Mapping[str, bytes]]) -> None:
        def edit(draft: Draft) -> None:
            draft.describe(draft.metadata._replace(attrs=change(draft.metadata.attrs)))

        self._take_turn(lambda draft: draft.all_or_nothing(edit, draft))

    def flush(self) -> None:
        with self._lock:
            if self._is_busy:
                self._owes_flush = True
            elif not self._is_inherited:
                self._take_turn(lambda draft: draft.commit(False))

    def close(self) -> None:
        with self._lock:
            if self._is_busy:
                self._owes_close = True
            elif self._draft:
                self._take_turn(self._commit_and_close)
            else:
                self._reader, self.closed = None, True

    def _commit_and_close(self, draft: Draft) -> None:
        try:
            if self.is_durable:
                draft.commit(True)
        finally:
            self.closed = True
            self._give_up(draft)

    def _take_turn(self, work: Callable[[Draft], _Result]) -> _Result:
        """The lock keeps other threads out. Only `_is_busy` keeps this one from coming in twice."""
        with self._lock:
            if self._is_busy:
                raise _ReentryError(
                    "the handle is in the middle of another call, which this one has interrupted"
                )
            try:
                self._is_busy = True
                draft = self._usable_draft()
                try:
                    return work(draft)
                except BaseException as error:
                    if draft.has_failed:
                        self._refusal, self.failure = f"{_FAILED}; open it again", _FAILED
                        self._give_up(draft)
                        error.add_note(f"{_FAILED.capitalize()}.")
                    self.name_in(error)
                    raise
            finally:
                self._is_busy = False
                if self._owes_flush or self._owes_close:
                    self._do_what_was_deferred()

    def _do_what_was_deferred(self) -> None:
        owes_close, self._owes_flush, self._owes_close = self._owes_close, False, False
        if owes_close:
            self.close()
        elif self._draft:
            self.flush()

    def _give_up(self, draft: Draft) -> None:
        if self._draft:
            self._draft, self._metadata = None, draft.metadata
            draft.target.release()

    def close_dropped(self) -> None:
        if self._draft:
            self.close()
            message = f"{self.name!r} was dropped without close(); its changes were committed"
            warnings.warn(message, ResourceWarning, stacklevel=1)

    def after_fork(self) -> None:
        is_idle = self._lock.acquire(blocking=False) and not self._is_busy
        self._lock = threading.RLock()
        self._is_busy = self._owes_flush = self._owes_close = False
        draft = self._draft
        if draft is None or (is_idle and not self.is_durable):
            return
        # This closes the descriptor, and leaves the lock to the parent.
        self._draft, self._metadata = None, draft.metadata
        self._is_inherited = self.is_durable and not draft.is_dirty
        self._refusal = (
            "only the process that opened it can write to it"
            if self._is_inherited
            else "it had uncommitted changes when this process was forked; flush() before forking"
        )


_editors: weakref.WeakSet[Editor] = weakref.WeakSet()


def _tell_editors_of_fork() -> None:
    for editor in list(_editors):
        editor.after_fork()


after_fork(_tell_editors_of_fork)
