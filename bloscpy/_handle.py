"""What `Frame` and `Array` have in common."""

import io
import warnings
import weakref
from collections.abc import Callable, Iterator, MutableMapping
from types import TracebackType
from typing import Any, Self, TypeVar, TypeVarTuple

from bloscpy import _settings
from bloscpy._storage.format import unpack_attr, with_attr
from bloscpy._storage.io import Options
from bloscpy._storage.read import Access, FrameState, Verification, open_reader, verify_chunks
from bloscpy._storage.write import BufferReader, Draft, Editor, copied_batches, write_frame
from bloscpy.errors import BloscError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


class Handle:
    _access: Access
    _nthreads: int
    _given_nthreads: int | None

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise TypeError("use bloscpy.open, bloscpy.create or Frame.create to get one")

    @classmethod
    def _over(cls, access: Access, nthreads: int | None) -> Self:
        handle = cls.__new__(cls)
        handle._access, handle._given_nthreads = access, nthreads
        try:
            handle._nthreads = _settings.thread_count(nthreads)
            handle._check_state()
        except BaseException as error:
            access.name_in(error)
            access.close()
            raise
        if isinstance(access, Editor) and access.is_durable:
            weakref.finalize(handle, access.close_dropped)
        return handle

    def _check_state(self) -> None:
        pass

    def _editor(self) -> Editor:
        access = self._access
        if isinstance(access, BufferReader):
            access = self._access = access.editor()
        if not isinstance(access, Editor):
            access.check_open()
            raise io.UnsupportedOperation(f"{access.label} is read-only; open it with mode='r+'")
        return access

    def _edit(
        self, function: Callable[[Draft, *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        return self._editor().edit(function, *arguments)

    def _check_same_commit(self, version: object) -> None:
        if self._access.state.version != version:
            raise BloscError(f"{self._access.label}: a writer changed it while it was being read")

    @property
    def attrs(self) -> MutableMapping[str, Any]:
        """Named values that are stored with the data, and committed with it."""
        return Attributes(self)

    @property
    def cbytes(self) -> int:
        """The stored size, metadata included."""
        return self._access.read(lambda state: state.cbytes)

    @property
    def closed(self) -> bool:
        return self._access.closed

    def verify(self) -> Verification:
        """Decode every chunk, and list those that are damaged or have no checksum."""
        return self._access.read(verify_chunks, self._nthreads)

    def to_bytes(self) -> bytes:
        """A contiguous frame with the same contents and no dead space."""
        return self._access.read(_to_bytes)

    def refresh(self) -> None:
        """Move a read-only handle to the last commit."""
        self._access.refresh()

    def flush(self) -> None:
        """Commit all changes, atomically and durably."""
        self._access.check_open()
        if isinstance(self._access, Editor):
            self._access.flush()

    def close(self) -> None:
        """Commit, and release the file."""
        access = self._access
        if isinstance(access, Editor) and access.failure and not access.closed:
            access.close()
            warnings.warn(f"{access.label}: {access.failure}", RuntimeWarning, stacklevel=2)
        access.close()

    def __enter__(self) -> Self:
        self._access.check_open()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None and isinstance(self._access, Editor) and self._access.failure:
            self._access.close()
        self.close()

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[object, ...]]:
        access = self._access
        access.check_open()
        if isinstance(access, BufferReader) or (
            isinstance(access, Editor) and not access.is_durable
        ):
            return from_bytes, (type(self), self.to_bytes(), self._given_nthreads)
        if isinstance(access, Editor) or access.address is None:
            raise TypeError("only a handle opened with mode='r' from a path or URL can be pickled")
        return reopen, (type(self), access.address, access.options, self._given_nthreads)

    def _where(self) -> str:
        access = self._access
        place = "in memory" if access.name is None else repr(access.name)
        return f"{place} closed" if access.closed else place


_Handle = TypeVar("_Handle", bound=Handle)


def reopen(kind: type[_Handle], address: str, options: Options, nthreads: int | None) -> _Handle:
    return kind._over(open_reader(address, options), nthreads)


def from_bytes(kind: type[_Handle], data: bytes, nthreads: int | None) -> _Handle:
    return kind._over(BufferReader(data), nthreads)


def _to_bytes(state: FrameState) -> bytes:
    file = io.BytesIO()
    write_frame(file, state.metadata, copied_batches(state))
    return file.getvalue()


class Attributes(MutableMapping[str, Any]):
    """Values are copies: to change a list or a dict, assign it again."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle

    def __getitem__(self, name: str) -> Any:
        access = self._handle._access
        attrs = access.state.metadata.attrs
        try:
            return unpack_attr(attrs, name)
        except BloscError as error:
            access.name_in(error)
            raise

    def __setitem__(self, name: str, value: object) -> None:
        def change(draft: Draft) -> None:
            attrs = with_attr(draft.metadata.attrs, name, value)
            draft.describe(draft.metadata._replace(attrs=attrs))

        self._handle._edit(change)

    def __delitem__(self, name: str) -> None:
        def change(draft: Draft) -> None:
            attrs = dict(draft.metadata.attrs)
            del attrs[name]
            draft.describe(draft.metadata._replace(attrs=attrs))

        self._handle._edit(change)

    def __contains__(self, name: object) -> bool:
        return name in self._handle._access.state.metadata.attrs

    def __iter__(self) -> Iterator[str]:
        return iter(self._handle._access.state.metadata.attrs)

    def __len__(self) -> int:
        return len(self._handle._access.state.metadata.attrs)

    def __repr__(self) -> str:
        return repr(dict(self))
