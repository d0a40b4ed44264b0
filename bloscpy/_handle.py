"""What `Frame` and `Array` have in common."""

import io
import warnings
import weakref
from collections.abc import Callable, Iterator, MutableMapping
from functools import partial
from types import TracebackType
from typing import Any, Self, TypeVar

from bloscpy import _arguments, _settings
from bloscpy._storage.format import (
    Attrs,
    attr_names,
    has_attr,
    packed_values,
    unpack_attr,
    with_attrs,
)
from bloscpy._storage.io import Options, Url
from bloscpy._storage.read import (
    Access,
    FrameState,
    Verification,
    content_token,
    open_reader,
    verify_chunks,
)
from bloscpy._storage.write import BufferReader, Editor, copied_batches, write_frame
from bloscpy.errors import BloscError


class Handle:
    """Handles are equal only to themselves."""

    _access: Access
    _nthreads: int
    _given_nthreads: int | None
    _max_nbytes: int | None

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise TypeError("use bloscpy.open, bloscpy.create or Frame.create to get one")

    @staticmethod
    def _check_state(is_writable: bool, max_nbytes: int | None, state: FrameState) -> None:
        """Refuse a frame that this kind of handle cannot stand for."""
        raise NotImplementedError

    def _editor(self) -> Editor:
        access = self._access
        if isinstance(access, BufferReader):
            access = self._access = access.editor()
        if not isinstance(access, Editor):
            access.check_open()
            raise io.UnsupportedOperation(f"{access.label} is read-only; open it with mode='r+'")
        return access

    @property
    def attrs(self) -> MutableMapping[str, Any]:
        """Named values that are stored with the data, and committed with it.

        Values may be None, numbers, strings, bytes, dates and times, lists, tuples, sets, dicts
        and NumPy arrays. Each read gives a copy: to change a list or a dict, assign it again.
        """
        return Attributes(self)

    @property
    def cbytes(self) -> int:
        """The stored size in bytes, metadata included."""
        return self._access.read(lambda state: state.cbytes)

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._access.closed

    def verify(self) -> Verification:
        """Decode every chunk, and list those that are damaged or have no checksum.

        Returns
        -------
        bloscpy.frame.Verification
            True if nothing is damaged.

        Raises
        ------
        CorruptDataError
            If the index or an attribute is damaged.

        Examples
        --------
        >>> bloscpy.create(None, 3, "i4").verify().damaged
        []
        """
        return self._access.read(verify_chunks, self._nthreads)

    def to_bytes(self) -> bytes:
        """Copy the frame into one buffer, without dead space.

        Returns
        -------
        bytes
            A contiguous frame, for `unpack` or `Frame.from_bytes`.

        Raises
        ------
        CorruptDataError
            If a chunk's header is damaged.

        Examples
        --------
        >>> bloscpy.unpack(bloscpy.create(None, 3, "i4", 7).to_bytes()).tolist()
        [7, 7, 7]
        """
        return self._access.read(_to_bytes)

    def refresh(self) -> None:
        """Move a read-only handle to the last commit of whatever file its path now names.

        Reads follow a writer's commits by themselves. This also updates the shape and the
        attributes without a read, and moves on to a file that `save` has put in this one's place.

        Raises
        ------
        OSError, BloscError
            As `open` does. The handle then stays as it was.

        Examples
        --------
        >>> bloscpy.save("a.b2frame", [1])
        >>> array = bloscpy.open("a.b2frame")
        >>> with bloscpy.open("a.b2frame", "r+") as writer:
        ...     writer.append(2)
        >>> array.refresh()
        >>> array.shape
        (2,)
        """
        self._access.refresh()

    def flush(self) -> None:
        """Commit all changes, atomically and durably.

        From a signal handler that has interrupted a call on this handle, the commit is put off
        until that call ends.

        Raises
        ------
        OSError
            If the disk fails, or the file has been replaced or changed by another program. The
            changes since the last commit are then dropped.

        Examples
        --------
        >>> with bloscpy.create("log.b2frame", 0, "i4", overwrite=True) as log:
        ...     log.append([1, 2])
        ...     log.flush()
        ...     bloscpy.load("log.b2frame").tolist()
        [1, 2]
        """
        self._access.check_open()
        if isinstance(self._access, Editor):
            self._access.flush()

    def close(self) -> None:
        """Commit, and release the file. So does leaving a `with` block.

        Raises
        ------
        OSError
            As `flush` does. The handle is closed even so.

        Examples
        --------
        >>> array = bloscpy.create(None, 3, "i4")
        >>> array.close()
        >>> array.closed
        True
        """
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
        is_editor = isinstance(access, Editor)
        if isinstance(access, BufferReader) or (
            isinstance(access, Editor) and not access.is_durable
        ):
            return from_bytes, (type(self), self.to_bytes(), self._given_nthreads)
        address = access.address
        if is_editor or address is None:
            raise TypeError("only a handle opened with mode='r' from a path or URL can be pickled")
        place = (address.text, address.options) if isinstance(address, Url) else (address, None)
        return reopen, (type(self), *place, self._given_nthreads, self._max_nbytes)

    def __dask_tokenize__(self) -> object:
        """Dask takes objects with equal tokens for equal."""
        address = self._access.address
        # The same content at another place may come to differ before the graph is computed.
        place = address.label if isinstance(address, Url) else address
        return type(self).__name__, place, self._access.read(content_token)

    def _where(self) -> str:
        access = self._access
        place = "in memory" if access.name is None else repr(access.name)
        return f"{place} closed" if access.closed else place


_Handle = TypeVar("_Handle", bound=Handle)


def handle_over(
    kind: type[_Handle], access: Access, nthreads: int | None, max_nbytes: int | None = None
) -> _Handle:
    """The handle owns `access` from here on, and closes it if it is refused."""
    handle = kind.__new__(kind)
    handle._access, handle._given_nthreads = access, nthreads
    try:
        handle._nthreads = _settings.thread_count(nthreads)
        handle._max_nbytes = max_nbytes = _arguments.size_limit(max_nbytes)
        access.require(partial(kind._check_state, isinstance(access, Editor), max_nbytes))
    except BaseException as error:
        access.name_in(error)
        access.close()
        raise
    if isinstance(access, Editor) and access.is_durable:
        weakref.finalize(handle, access.close_dropped)
    return handle


def reopen(
    kind: type[_Handle],
    address: str,
    options: Options,
    nthreads: int | None,
    max_nbytes: int | None = None,
) -> _Handle:
    """Pickles name this function, and `from_bytes`."""
    return handle_over(kind, open_reader(address, options), nthreads, max_nbytes)


def from_bytes(kind: type[_Handle], data: bytes, nthreads: int | None) -> _Handle:
    return handle_over(kind, BufferReader(data), nthreads)


def _to_bytes(state: FrameState) -> bytes:
    file = io.BytesIO()
    write_frame(file, state.metadata, copied_batches(state))
    return file.getvalue()


_Result = TypeVar("_Result")


class Attributes(MutableMapping[str, Any]):
    """Values are copies: to change a list or a dict, assign it again."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle

    def _look(self, function: Callable[[Attrs], _Result]) -> _Result:
        access = self._handle._access
        attrs = access.peek(lambda state: state.metadata.attrs)
        try:
            return function(attrs)
        except BloscError as error:
            access.name_in(error)
            raise

    def __getitem__(self, name: str) -> Any:
        return self._look(lambda attrs: unpack_attr(attrs, name))

    def __setitem__(self, name: str, value: object) -> None:
        self.update({name: value})

    def update(self, other: Any = (), /, **more: Any) -> None:
        """Set all of them, or none."""
        editor, packed = self._handle._editor(), packed_values(dict(other, **more))
        if packed:
            editor.edit_attrs(lambda attrs: with_attrs(attrs, packed))

    def __delitem__(self, name: str) -> None:
        self._handle._editor().edit_attrs(lambda attrs: with_attrs(attrs, {}, [name]))

    def clear(self) -> None:
        self._handle._editor().edit_attrs(lambda attrs: {})

    def __contains__(self, name: object) -> bool:
        return self._look(lambda attrs: has_attr(attrs, name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._look(attr_names))

    def __len__(self) -> int:
        return len(self._look(attr_names))

    def __repr__(self) -> str:
        return repr(dict(self))
