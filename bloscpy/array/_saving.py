"""Whole arrays, to and from files and buffers."""

import io
import math
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import lru_cache
from typing import IO, Any, Unpack

import numpy as np

from bloscpy import _arguments, _grid, _settings
from bloscpy._arguments import Data
from bloscpy._grid import AnyArray, Encoder, Layout, Shape, ShapeLike, whole_array
from bloscpy._settings import Settings
from bloscpy._storage.format import Metadata, check_frame_settings, pack_attrs
from bloscpy._storage.io import PATH_TYPES, Location, Options, replacing
from bloscpy._storage.read import Reader, as_bytes, open_reader, read_buffer
from bloscpy._storage.write import write_frame
from bloscpy.array._array import Array, OneCommit

_MAX_ADOPTED_CHUNK = 32 << 20


def save(
    path: Location,
    array: Any,
    chunks: ShapeLike | None = None,
    blocks: ShapeLike | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    progress: bool = False,
    **settings: Unpack[_settings.Keywords],
) -> None:
    """Store an array with its dtype and shape. An existing file is replaced atomically.

    An object with `shape`, `dtype` and slicing, such as a Zarr or HDF5 array, is read in parts, so
    it may be larger than memory. `path` may also be a seekable binary file.
    """
    if not isinstance(path, PATH_TYPES) and not hasattr(path, "write"):
        raise TypeError(f"save takes a path and then the array, not {type(path).__name__} first")
    write = _prepare(array, chunks, blocks, attrs, progress, settings)
    if isinstance(path, PATH_TYPES):
        with replacing(path) as file:
            write(file)
    elif "a" in str(getattr(path, "mode", "")) or not path.seekable():
        raise ValueError("the file must be seekable, and not in append mode; or write pack(array)")
    else:
        write(path)


def pack(
    array: Any,
    chunks: ShapeLike | None = None,
    blocks: ShapeLike | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    **settings: Unpack[_settings.Keywords],
) -> bytes:
    """The bytes that `save` would write."""
    file = io.BytesIO()
    _prepare(array, chunks, blocks, attrs, False, settings)(file)
    return file.getvalue()


def _prepare(
    array: Any,
    chunks: ShapeLike | None,
    blocks: ShapeLike | None,
    attrs: Mapping[str, Any] | None,
    progress: bool,
    keywords: Mapping[str, object],
) -> Callable[[IO[bytes]], None]:
    """Check everything before a file is touched."""
    settings = check_frame_settings(keywords)
    _arguments.boolean("progress", progress)
    source = _as_source(array)
    shape = tuple(map(int, source.shape))
    shapes = [
        None if given is None else _grid.as_shape(name, given, 1, len(shape))
        for name, given in (("chunks", chunks), ("blocks", blocks))
    ]
    settings = settings._replace(nthreads=_settings.thread_count(settings.nthreads))
    # Structured dtypes that are equal can still be spelled differently.
    plan = _plan if source.dtype.names is None else _plan.__wrapped__
    layout, metadata, encoder = plan(shape, source.dtype, settings, *shapes, _chunks_of(source))
    if attrs is not None:
        metadata = metadata._replace(attrs=pack_attrs(attrs))

    def write(file: IO[bytes]) -> None:
        if hasattr(source, "__dask_graph__") and hasattr(source, "numblocks"):
            from bloscpy.array import _dask

            batches = _dask.batches(source, layout, check_frame_settings(keywords))
        else:
            batches = encoder.batches(_grid.slabs_of(source, layout))
        with closing(batches):
            shown = _grid.with_progress(batches, layout) if progress else batches
            write_frame(file, metadata, shown)

    return write


@lru_cache(maxsize=32, typed=True)
def _plan(
    shape: Shape, dtype: np.dtype[Any], settings: Settings, *shapes: Shape | None
) -> tuple[Layout, Metadata, Encoder]:
    layout = _grid.choose_layout(shape, dtype, settings, *shapes)
    return layout, _grid.array_metadata(layout, settings, {}), Encoder(layout, settings)


def _as_source(array: Any) -> Any:
    """An ndarray, or an object that gives one for each slice."""
    if isinstance(array, Array) and array.ndim:
        return OneCommit(array)
    if not isinstance(array, np.ndarray):
        shape = getattr(array, "shape", None)
        has_dtype = isinstance(getattr(array, "dtype", None), np.dtype)
        if has_dtype and shape and hasattr(array, "__getitem__") and not hasattr(array, "iloc"):
            _arguments.check_dtype(array.dtype)
            if not all(hasattr(length, "__index__") for length in shape):
                raise ValueError(f"the array's shape {shape} is not known")
            return array
        array = np.asanyarray(array)
    _arguments.check_array(array)
    return np.asarray(array)


def _chunks_of(source: Any) -> Shape | None:
    """The source's own chunks. Ours are multiples of them, so that each is decoded once."""
    chunks = getattr(source, "chunks", None)
    if not isinstance(chunks, tuple) or len(chunks) != len(source.shape):
        return None
    lengths = [chunk[0] if isinstance(chunk, tuple) and chunk else chunk for chunk in chunks]
    if not all(isinstance(length, int) and length > 0 for length in lengths):
        return None
    fitted = tuple(min(a, int(b) or a) for a, b in zip(lengths, source.shape, strict=True))
    return fitted if math.prod(fitted) * source.dtype.itemsize <= _MAX_ADOPTED_CHUNK else None


def load(
    path: Location,
    *,
    nthreads: int | None = None,
    max_nbytes: int | None = None,
    storage_options: Options = None,
) -> AnyArray:
    """The array in a file, a sparse frame's directory, a file object or at a URL.

    A frame of plain bytes gives a 1-d array of `uint8`. An array of more than `max_nbytes` is
    refused before anything is allocated.
    """
    return _read_all(open_reader(path, storage_options), nthreads, max_nbytes)


def unpack(buffer: Data, *, nthreads: int | None = None, max_nbytes: int | None = None) -> AnyArray:
    """The array in a frame that is in memory, as from `pack`."""
    return _read_all(read_buffer(as_bytes(buffer)), nthreads, max_nbytes)


def _read_all(reader: Reader, nthreads: int | None, max_nbytes: int | None) -> AnyArray:
    try:
        if max_nbytes is not None:
            max_nbytes = _arguments.integer("max_nbytes", max_nbytes, 0)
        return reader.read(whole_array, _settings.thread_count(nthreads), max_nbytes)
    finally:
        reader.close()
