"""`Frame`: a list of chunks."""

import array
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self, SupportsIndex, Unpack, overload

from bloscpy import _arguments, _grid, _native, _settings
from bloscpy._arguments import Data
from bloscpy._handle import Handle, handle_over
from bloscpy._storage.format import (
    ARRAY_LAYERS,
    MAX_HEADER_LENGTH,
    MAX_LAYERS,
    RESERVED_OBJECT_LAYERS,
    SETTINGS_LAYER,
    Metadata,
    StoredSettings,
    check_frame_settings,
    check_layer_name,
    header_for,
    is_array,
    pack_attrs,
    pack_value,
    settings_layer,
    unpack_value,
)
from bloscpy._storage.io import Location, Options, Path
from bloscpy._storage.read import FrameState, LongRead, as_bytes, read_chunks, read_range
from bloscpy._storage.write import BufferReader, Draft, create_editor, open_access
from bloscpy.errors import BloscError, SizeLimitError

_RESERVED_LAYERS = (SETTINGS_LAYER, *ARRAY_LAYERS, *RESERVED_OBJECT_LAYERS)
_WIDEST_NUMBER = 8


class Frame(Handle):
    """Compressed chunks in a file, a directory or memory. Its items are their contents, as bytes.

    It is indexed, assigned to and deleted from like a list. Get one from `Frame.create`,
    `Frame.open`, `Frame.from_bytes` or `bloscpy.open`.

    Examples
    --------
    >>> frame = bloscpy.Frame.create()
    >>> frame.append(b"one")
    >>> frame.append(b"two")
    >>> frame[0] = b"first"
    >>> list(frame)
    [b'first', b'two']
    """

    @classmethod
    def create(
        cls,
        path: Path | None = None,
        chunksize: int | None = None,
        sparse: bool = False,
        meta: Mapping[str, Any] | None = None,
        *,
        attrs: Mapping[str, Any] | None = None,
        overwrite: bool = False,
        **settings: Unpack[_settings.Keywords],
    ) -> Self:
        """Make an empty frame, open for writing.

        Parameters
        ----------
        path : path-like, optional
            A local path. Without one the frame is in memory.
        chunksize : int, optional
            How many bytes every chunk but the last must hold.
        sparse : bool
            Make a directory with a file for each chunk.
        meta : mapping, optional
            Up to 15 values with short names. Unlike `attrs`, they are fixed from now on.
        attrs : mapping, optional
            The first attributes.
        overwrite : bool
            Replace a frame that is there.
        **settings
            `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`, `checksum` and
            `nthreads`, as for `compress`. Checksums are on by default.

        Returns
        -------
        Frame

        Raises
        ------
        FileExistsError
            If the path exists and `overwrite` is not set.
        BlockingIOError
            If another handle has the path open for writing.
        TypeError, ValueError
            For an invalid setting or metadata value.

        Examples
        --------
        >>> with bloscpy.Frame.create("new.b2frame", codec="lz4") as frame:
        ...     frame.append(b"data")
        """
        checked = check_frame_settings(settings)
        if chunksize is not None:
            chunksize = _arguments.integer("chunksize", chunksize, 1, _native.MAX_NBYTES)
        stored = StoredSettings(checked._replace(nthreads=None), chunksize)
        # Until the first chunk gives a typesize, lossy filters are checked against the widest.
        is_lossy = any(isinstance(entry, tuple) for entry in checked.filters or ())
        header = header_for(stored.settings, _WIDEST_NUMBER if is_lossy else 1)
        header = header._replace(typesize=checked.typesize or 1, chunksize=chunksize or -1)
        metadata = Metadata(
            header, {**_pack_meta(meta), **settings_layer(stored)}, pack_attrs(attrs)
        )
        return handle_over(
            cls, create_editor(path, metadata, (), sparse, overwrite), checked.nthreads
        )

    @classmethod
    def open(
        cls,
        path: Location,
        mode: str = "r",
        *,
        nthreads: int | None = None,
        storage_options: Options = None,
        max_nbytes: int | None = None,
    ) -> Self:
        """Open any frame as its chunks, even one that holds an array or another kind of object.

        Parameters
        ----------
        path, mode, nthreads, storage_options, max_nbytes
            As for `bloscpy.open`. A frame that holds an array can only be read this way.

        Returns
        -------
        Frame

        Raises
        ------
        OSError, CorruptDataError, UnsupportedFormatError, SizeLimitError
            As `bloscpy.open` does.

        Examples
        --------
        >>> bloscpy.save("a.b2frame", np.arange(4, dtype="u1"), chunks=2)
        >>> len(bloscpy.Frame.open("a.b2frame"))
        2
        """
        return handle_over(cls, open_access(path, mode, storage_options), nthreads, max_nbytes)

    @classmethod
    def from_bytes(cls, buffer: Data, *, nthreads: int | None = None) -> Self:
        """Open a frame that is in memory. It can be edited, and `buffer` stays as it is.

        Parameters
        ----------
        buffer : bytes-like
            A contiguous frame, as from `to_bytes`.
        nthreads : int, optional
            As for `compress`.

        Returns
        -------
        Frame

        Raises
        ------
        CorruptDataError, UnsupportedFormatError
            If the bytes are not a frame that can be read.

        Examples
        --------
        >>> len(bloscpy.Frame.from_bytes(bloscpy.Frame.create().to_bytes()))
        0
        """
        data = buffer if type(buffer) is bytes else bytes(as_bytes(buffer))
        return handle_over(cls, BufferReader(data), nthreads)

    @staticmethod
    def _check_state(is_writable: bool, max_nbytes: int | None, state: FrameState) -> None:
        if is_writable:
            _check_not_array(state.metadata)
        if max_nbytes is not None:
            _grid.check_size(state, state.nbytes, max_nbytes)

    @property
    def nbytes(self) -> int:
        """The size of all chunks' contents."""
        return self._access.read(lambda state: state.nbytes)

    @property
    def chunksize(self) -> int | None:
        """What every chunk but the last holds; None if they vary."""
        return self._access.read(lambda state: state.chunksize)

    @property
    def typesize(self) -> int:
        """The size of an item: as given at creation, or else that of the first chunk's data."""
        return self._access.peek(lambda state: state.metadata.header.typesize)

    @property
    def meta(self) -> Mapping[str, Any]:
        """The metalayers of the header."""
        layers = self._access.peek(lambda state: state.metadata.meta)
        names = (name for name in layers if name != SETTINGS_LAYER)
        return MappingProxyType({name: unpack_value(layers[name]) for name in names})

    def __len__(self) -> int:
        return self._access.peek(lambda state: state.count)

    @overload
    def __getitem__(self, index: SupportsIndex) -> bytes: ...
    @overload
    def __getitem__(self, index: slice) -> list[bytes]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> bytes | list[bytes]:
        items = self._access.read(self._contents, index)
        return items if isinstance(index, slice) else items[0]

    def _contents(self, state: FrameState, index: SupportsIndex | slice) -> list[bytes]:
        return list(read_chunks(state, _numbers(index, state.count), self._nthreads))

    def __iter__(self) -> Iterator[bytes]:
        return self._walk(lambda count: itertools.count())

    def __reversed__(self) -> Iterator[bytes]:
        return self._walk(lambda count: reversed(range(count)))

    def _walk(self, numbers: Callable[[int], Iterable[int]]) -> Iterator[bytes]:
        loop = LongRead(self._access, allows_own_edits=True)
        for number in numbers(loop.read(lambda state: state.count)):
            if not (items := loop.read(self._contents, slice(number, number + 1))):
                return
            yield items[0]

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """Read a slice of all chunks' contents joined. Only the blocks that it touches are decoded.

        Parameters
        ----------
        start, stop : int
            Positions in bytes, as in a slice.

        Returns
        -------
        bytes

        Raises
        ------
        CorruptDataError
            If a chunk that it touches is damaged.

        Examples
        --------
        >>> frame = bloscpy.Frame.create()
        >>> frame.append(b"one"), frame.append(b"two")
        (None, None)
        >>> frame.read(2, 5)
        b'etw'
        """
        return self._access.read(read_range, slice(start, stop), self._nthreads)

    def append(self, data: Data) -> None:
        """Add a chunk at the end.

        Parameters
        ----------
        data : bytes-like or numpy.ndarray
            Its content: not empty, and up to 2 GiB.

        Raises
        ------
        ValueError
            If its size does not suit `chunksize`, or its dtype a lossy filter.
        io.UnsupportedOperation
            If the handle is read-only.

        Examples
        --------
        >>> frame = bloscpy.Frame.create()
        >>> frame.append(np.arange(4, dtype="i2"))
        >>> frame.nbytes
        8
        """
        self._editor().edit_chunks(self._put, None, False, data)

    def insert(self, index: SupportsIndex, data: Data) -> None:
        """Add a chunk before another, as `list.insert` does.

        Parameters
        ----------
        index : int
            The number that the new chunk gets.
        data : bytes-like or numpy.ndarray
            As for `append`.

        Raises
        ------
        ValueError, io.UnsupportedOperation
            As `append` does.

        Examples
        --------
        >>> frame = bloscpy.Frame.create()
        >>> frame.append(b"two")
        >>> frame.insert(0, b"one")
        >>> frame[:]
        [b'one', b'two']
        """
        self._editor().edit_chunks(self._put, operator.index(index), False, data)

    def __setitem__(self, index: SupportsIndex, data: Data) -> None:
        self._editor().edit_chunks(self._put, operator.index(index), True, data)

    def __delitem__(self, index: SupportsIndex | slice) -> None:
        self._editor().edit_chunks(_delete, index)

    def _put(self, draft: Draft, index: int | None, replaces: bool, data: Data) -> None:
        _check_not_array(draft.metadata)
        count = draft.count
        if index is None:
            number = count
        else:
            number = _numbers(index, count).start if replaces else range(count)[index:].start
        pointer, items = _arguments.typed_input(data)
        _check_size(draft, number, replaces, len(pointer))
        settings, header = draft.stored_settings.settings, draft.metadata.header
        typesize = header.typesize
        if not count and (given := _settings.item_size(settings, items)) > 1:
            typesize = given
        engine = _settings.for_shape(
            settings._replace(typesize=typesize),
            items,
            getattr(data, "shape", ()),
            _native.ZEROS_ONLY,
        )
        row = draft.put(_native.compress(engine, pointer, self._nthreads), len(pointer))
        if typesize != header.typesize:
            pipeline = header_for(settings, items).pipeline
            header = header._replace(typesize=typesize, pipeline=pipeline)
            draft.describe(draft.metadata._replace(header=header))
        draft.splice(number, number + replaces, row)

    def __repr__(self) -> str:
        try:
            sizes = self._access.peek(lambda state: f": {state.count} chunks, {state.nbytes} bytes")
        except (ValueError, BloscError):
            sizes = ""
        return f"<bloscpy.Frame {self._where()}{sizes}>"


def _delete(draft: Draft, index: SupportsIndex | slice) -> None:
    _check_not_array(draft.metadata)
    numbers = _numbers(index, draft.count)
    numbers = numbers[::-1] if numbers.step < 0 else numbers
    if numbers and numbers.step == 1:
        draft.splice(numbers.start, numbers.stop, array.array("q"))
        return
    for number in reversed(numbers):
        draft.splice(number, number + 1, array.array("q"))


def _numbers(index: SupportsIndex | slice, count: int) -> range:
    if isinstance(index, slice):
        return range(count)[index]
    number = operator.index(index)
    if not -count <= number < count:
        raise IndexError(f"chunk {number} is out of range for a frame of {count} chunks")
    return range(number % count, number % count + 1)


def _check_not_array(metadata: Metadata) -> None:
    if is_array(metadata):
        raise ValueError("this frame is an array; edit it through bloscpy.open")


def _check_size(draft: Draft, number: int, replaces: bool, nbytes: int) -> None:
    if not nbytes:
        raise ValueError("a chunk cannot be empty")
    chunksize = draft.stored_settings.chunksize
    if chunksize is None:
        return
    is_last = number + replaces == draft.count
    if nbytes > chunksize or (nbytes < chunksize and not is_last):
        raise ValueError(
            f"a chunk of {nbytes} bytes does not suit chunksize={chunksize}; "
            "only the last one may be shorter"
        )
    if number == draft.count > 0 and draft.chunk_nbytes(number - 1) != chunksize:
        raise ValueError(
            f"the last chunk is shorter than chunksize={chunksize}, so nothing can follow it"
        )


def _pack_meta(meta: Mapping[str, Any] | None) -> dict[str, bytes]:
    if meta is not None and not isinstance(meta, Mapping):
        raise TypeError(f"meta must be a mapping, not {type(meta).__name__}")
    layers = {check_layer_name(name): pack_value(value) for name, value in (meta or {}).items()}
    if reserved := next((name for name in layers if name in _RESERVED_LAYERS), None):
        raise ValueError(f"the metalayer name {reserved!r} is reserved")
    if len(layers) >= MAX_LAYERS:
        raise ValueError(f"a frame takes {MAX_LAYERS - 1} metalayers at most")
    if sum(map(len, layers.values())) > (limit := MAX_HEADER_LENGTH // 2):
        raise SizeLimitError(f"the metalayers exceed the limit of {limit} bytes; use attrs")
    return layers
