"""A frame that is open for writing."""

import os
import threading
import warnings
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

from bloscpy._storage.read import Access, FrameState, Reader, open_reader
from bloscpy._storage.write.drafts import Draft
from bloscpy.errors import BloscError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

_FAILED = "a write failed, and the changes since the last commit were dropped"


class Editor(Access):
    """Threads take turns. A forked child gets the last commit, to read."""

    def __init__(self, draft: Draft, name: str | None = None, address: str | None = None) -> None:
        self._draft: Draft | None = draft
        self.name, self.address = name, address
        self.is_durable = draft.target.is_durable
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
    def state(self) -> FrameState:
        return self._inherited_reader().state if self._is_inherited else self._usable_draft()

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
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
                    draft.target.release()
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
                    draft.target.release()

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
