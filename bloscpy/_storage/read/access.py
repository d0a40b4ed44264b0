"""The way from a handle to its frame. Every read of chunks goes through `Access.read`."""

import threading
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from bloscpy._storage.format import Metadata, name_file
from bloscpy._storage.io import Url
from bloscpy._storage.read.state import FrameState
from bloscpy.errors import BloscError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


class Access:
    """A `Reader` or an `Editor`."""

    name: str | None = None
    """The path or URL as it may be shown."""
    address: str | Url | None = None
    """Where any process can open it again."""
    closed = False

    @property
    def metadata(self) -> Metadata:
        """The last known, even after closing."""
        raise NotImplementedError

    def peek(self, function: Callable[[FrameState], _Result]) -> _Result:
        """For what the header says. It neither reads chunks nor looks for a later commit."""
        raise NotImplementedError

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        """Run a function over the latest state, which holds still for it. It may run again."""
        raise NotImplementedError

    def require(self, check: Callable[[FrameState], None]) -> None:
        """Run a check on the present state, and on every commit of others that is read later."""
        self.peek(check)

    def refresh(self) -> None:
        pass

    def close(self) -> None:
        raise NotImplementedError

    @property
    def label(self) -> str:
        return "the frame" if self.name is None else repr(self.name)

    def closed_error(self) -> ValueError:
        return ValueError(f"{self.label} is closed")

    def check_open(self) -> None:
        if self.closed:
            raise self.closed_error()

    def name_in(self, error: BaseException) -> None:
        """Have the error say which file it is about."""
        if self.name is not None:
            name_file(error, self.name)


class LongRead:
    """A read in several steps, such as a loop. All see the same state, or else one fails."""

    def __init__(self, access: Access, allows_own_edits: bool = False) -> None:
        """With `allows_own_edits`, this thread may edit between steps, as in a loop over a list."""
        self._access = access
        self._thread = threading.get_ident() if allows_own_edits else None
        # The state is kept so that its file is, whose identity no other can then take.
        self._first, self._version, self.metadata = access.read(
            lambda state: (state, state.version(self._thread), state.metadata)
        )

    def read(
        self, function: Callable[[FrameState, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        def step(state: FrameState) -> _Result:
            if state.version(self._thread) != self._version:
                raise BloscError("a writer changed it while it was being read")
            return function(state, *arguments)

        return self._access.read(step)
