"""`Frame`: a list of chunks."""

import array
import operator
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self, SupportsIndex, Unpack, overload

import numpy as np

from bloscpy import _arguments, _native, _settings
from bloscpy._arguments import Data
from bloscpy._handle import Handle
from bloscpy._storage.format import (
    ARRAY_LAYERS,
    MAX_HEADER_LENGTH,
    MAX_LAYERS,
    OTHER_OBJECT_LAYERS,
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
from bloscpy._storage.read import FrameState, as_bytes, read_chunk, read_range_into
from bloscpy._storage.write import BufferReader, Draft, Editor, create_editor, open_access
from bloscpy.errors import BloscError, SizeLimitError

_RESERVED_LAYERS = (SETTINGS_LAYER, *ARRAY_LAYERS, *OTHER_OBJECT_LAYERS)


class Frame(Handle):
    """Compressed chunks in a file, a directory or memory. Its items are their contents."""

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
        """An empty frame: in memory without a `path`, and a directory if `sparse`.

        With a `chunksize`, every chunk but the last must hold that many bytes. `meta` is fixed
        from now on, unlike `attrs`.
        """
        checked = check_frame_settings(settings)
        if chunksize is not None:
            chunksize = _arguments.integer("chunksize", chunksize, 1, _native.MAX_NBYTES)
        stored_settings = StoredSettings(checked._replace(nthreads=None), chunksize)
        # Until the first chunk gives a typesize, lossy filters are checked against the widest.
        is_lossy = any(isinstance(entry, tuple) for entry in checked.filters or ())
        header = header_for(stored_settings.settings, 8 if is_lossy else 1)
        header = header._replace(typesize=checked.typesize or 1, chunksize=chunksize or -1)
        layers = {**_pack_meta(meta), **settings_layer(stored_settings)}
        metadata = Metadata(header, layers, pack_attrs(attrs))
        access = create_editor(path, metadata, (), sparse, overwrite)
        return cls._over(access, checked.nthreads)

    @classmethod
    def open(
        cls,
        path: Location,
        mode: str = "r",
        *,
        nthreads: int | None = None,
        storage_options: Options = None,
    ) -> Self:
        """Open any frame as its chunks, as `bloscpy.open` does those that are not arrays."""
        return cls._over(open_access(path, mode, storage_options), nthreads)

    @classmethod
    def from_bytes(cls, buffer: Data, *, nthreads: int | None = None) -> Self:
        """A frame in memory. It can be edited, and `buffer` stays as it is."""
        data = buffer if type(buffer) is bytes else bytes(as_bytes(buffer))
        return cls._over(BufferReader(data), nthreads)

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
        return self._access.state.metadata.header.typesize

    @property
    def meta(self) -> Mapping[str, Any]:
        """The metalayers of the header."""
        layers = self._access.state.metadata.meta
        names = (name for name in layers if name != SETTINGS_LAYER)
        return MappingProxyType({name: unpack_value(layers[name]) for name in names})

    def __len__(self) -> int:
        return self._access.state.count

    @overload
    def __getitem__(self, index: SupportsIndex) -> bytes: ...
    @overload
    def __getitem__(self, index: slice) -> list[bytes]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> bytes | list[bytes]:
        def read(state: FrameState) -> list[bytes]:
            numbers = _numbers(index, state.count)
            return [read_chunk(state, number, self._nthreads) for number in numbers]

        items = self._access.read(read)
        return items if isinstance(index, slice) else items[0]

    def __iter__(self) -> Iterator[bytes]:
        number, version = 0, None
        while items := self[number : number + 1]:
            version = version if number else self._access.state.version
            self._check_same_commit(version)
            yield items[0]
            number += 1

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """A slice of all chunks' contents joined. Only the blocks that it touches are decoded."""

        def read(state: FrameState) -> bytes:
            if not state.chunksize:
                state.chunk_ends()  # The chunks must bear out the size before it is allocated.
            positions = range(state.nbytes)[start:stop]
            content = _native.blank_bytes(len(positions))
            out = np.frombuffer(content, np.uint8)
            read_range_into(state, positions.start, out, self._nthreads)
            return content

        return self._access.read(read)

    def append(self, data: Data) -> None:
        """Add a chunk at the end."""
        self._edit(self._put, None, False, data)

    def insert(self, index: SupportsIndex, data: Data) -> None:
        """Add a chunk before this one."""
        self._edit(self._put, operator.index(index), False, data)

    def __setitem__(self, index: SupportsIndex, data: Data) -> None:
        self._edit(self._put, operator.index(index), True, data)

    def __delitem__(self, index: SupportsIndex | slice) -> None:
        def delete(draft: Draft) -> None:
            _check_editable(draft)
            numbers = _numbers(index, draft.count)
            numbers = numbers[::-1] if numbers.step < 0 else numbers
            if numbers and numbers.step == 1:
                draft.splice(numbers.start, numbers.stop, array.array("q"))
                return
            for number in reversed(numbers):
                draft.splice(number, number + 1, array.array("q"))

        self._edit(delete)

    def _put(self, draft: Draft, index: int | None, replaces: bool, data: Data) -> None:
        _check_editable(draft)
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
        engine = _settings.for_engine(
            settings._replace(typesize=typesize), items, _native.ZEROS_ONLY
        )
        row = draft.put(_native.compress(engine, pointer, self._nthreads), len(pointer))
        if typesize != header.typesize:
            pipeline = header_for(settings, items).pipeline
            header = header._replace(typesize=typesize, pipeline=pipeline)
            draft.describe(draft.metadata._replace(header=header))
        draft.splice(number, number + replaces, row)

    def __repr__(self) -> str:
        try:
            sizes = f": {len(self)} chunks, {self.nbytes} bytes"
        except (ValueError, BloscError):
            sizes = ""
        return f"<bloscpy.Frame {self._where()}{sizes}>"

    def _check_state(self) -> None:
        if isinstance(self._access, Editor):
            _check_editable(self._access.state)


def _numbers(index: SupportsIndex | slice, count: int) -> range:
    if isinstance(index, slice):
        return range(count)[index]
    number = operator.index(index)
    if not -count <= number < count:
        raise IndexError(f"chunk {number} is out of range for a frame of {count} chunks")
    return range(number % count, number % count + 1)


def _check_editable(state: FrameState) -> None:
    if is_array(state.metadata):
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
    if number == draft.count > 0 and draft.chunk_nbytes(number - 1) < chunksize:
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
