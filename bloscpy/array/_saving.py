"""Whole arrays, to files and buffers."""

import io
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from functools import lru_cache
from typing import IO, Any, Unpack

import numpy as np

from bloscpy import _arguments, _grid, _settings
from bloscpy._grid import Encoder, Layout, OtherDtypeError, PartShape, Shape
from bloscpy._settings import Settings
from bloscpy._storage.format import (
    Batch,
    Metadata,
    StoredSettings,
    check_frame_settings,
    pack_attrs,
    shapes_left_open,
)
from bloscpy._storage.io import Location, Options, is_pipe, parse_location
from bloscpy._storage.write import FrameWriter, replacing_frame
from bloscpy.array._sources import as_source, chunks_of, next_dtype


def save(
    path: Location,
    array: Any,
    chunks: PartShape | None = None,
    blocks: PartShape | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    progress: bool = False,
    storage_options: Options = None,
    **settings: Unpack[_settings.Keywords],
) -> None:
    """Store an array with its dtype and shape. An existing file is replaced atomically.

    Parameters
    ----------
    path : path-like, URL or binary file
        A local path, an fsspec URL, a `UPath`, or a file object that can seek.
    array : array_like
        Of any fixed-size dtype. An object with `shape`, `dtype` and slicing (HDF5, netCDF, Zarr,
        PyTables, Dask) is read in parts, so it may be larger than memory.
    chunks : sequence of int, optional
        The shape of the parts that are written as a whole. -1 or None is the whole axis.
    blocks : sequence of int, optional
        The shape of the parts of a chunk that are read as a whole. Small ones suit small crops.
    attrs : mapping, optional
        Named values to store with the array.
    progress : bool
        Show a progress bar.
    storage_options : mapping, optional
        Passed to fsspec.
    **settings
        `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`, `checksum` and `nthreads`,
        as for `compress`. Checksums are on by default, and `blocksize` only guides `blocks`.

    Raises
    ------
    TypeError
        If the array holds Python objects, or has masked items.
    ValueError
        For an invalid shape or setting.
    OSError
        If the file cannot be written. `BlockingIOError` if a handle is writing to it.

    Examples
    --------
    >>> field = np.linspace(0, 1, 10_000).reshape(100, 100)
    >>> bloscpy.save("field.b2frame", field, chunks=(10, -1), attrs={"units": "K"})
    """
    place = parse_location(path, storage_options)
    if place is None and not hasattr(path, "write"):
        raise TypeError(f"save takes a path and then the array, not {type(path).__name__} first")
    saving = _Saving(array, chunks, blocks, attrs, progress, settings)
    if place is not None:
        with replacing_frame(place) as file:
            saving.write(file)
        return
    given: Any = path
    if "a" in str(getattr(given, "mode", "")) or not given.seekable() or is_pipe(given):
        raise ValueError("the file must be seekable, and not in append mode; or write pack(array)")
    saving.write(given)


def pack(
    array: Any,
    chunks: PartShape | None = None,
    blocks: PartShape | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    **settings: Unpack[_settings.Keywords],
) -> bytes:
    """Compress an array, with its dtype and shape, into the bytes of a frame.

    Parameters
    ----------
    array, chunks, blocks, attrs
        As for `save`.
    **settings
        `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`, `checksum` and `nthreads`,
        as for `save`.

    Returns
    -------
    bytes
        For `unpack`, or to be written to a file as they are.

    Raises
    ------
    TypeError, ValueError
        As `save` does.

    Examples
    --------
    >>> bloscpy.unpack(bloscpy.pack(np.arange(3), codec="lz4")).tolist()
    [0, 1, 2]
    """
    file = io.BytesIO()
    _Saving(array, chunks, blocks, attrs, False, settings).write(file)
    return file.getvalue()


class _Saving:
    """Making one checks everything, before any file is touched."""

    def __init__(
        self,
        array: Any,
        chunks: PartShape | None,
        blocks: PartShape | None,
        attrs: Mapping[str, Any] | None,
        progress: bool,
        keywords: Mapping[str, object],
    ) -> None:
        self._settings = check_frame_settings(keywords)
        self._shows_progress = _arguments.boolean("progress", progress)
        self._source = source = as_source(array)
        shape = tuple(map(int, source.shape))
        self._shapes = (
            shape,
            _grid.as_part_shape("chunks", chunks, len(shape)),
            _grid.as_part_shape("blocks", blocks, len(shape)),
            chunks_of(source),
        )
        self._attrs = {} if attrs is None else pack_attrs(attrs)
        self._plan_for(source.dtype)

    def _plan_for(self, dtype: np.dtype[Any]) -> None:
        settings = self._settings._replace(nthreads=_settings.thread_count(self._settings.nthreads))
        # Structured dtypes that are equal can still be spelled differently.
        plan = _plan if dtype.names is None else _plan.__wrapped__
        self._layout, self._metadata, self._encoder = plan(dtype, settings, *self._shapes)

    def write(self, file: IO[bytes]) -> None:
        """If the source turns out to have another dtype than it states, this starts again."""
        origin = reached = file.tell()
        tried: list[np.dtype[Any]] = []
        while True:
            try:
                self._write_once(file)
                break
            except OtherDtypeError as error:
                found = error.found
            tried.append(self._layout.dtype)
            self._plan_for(next_dtype(tried, found))
            reached = max(reached, file.tell())
            file.seek(origin)
        if (end := file.tell()) < reached:
            if file.seek(0, io.SEEK_END) == reached:  # Nothing of the caller's follows.
                file.truncate(end)
            file.seek(end)

    def _write_once(self, file: IO[bytes]) -> None:
        layout = self._layout
        writer = FrameWriter(file, self._metadata._replace(attrs=self._attrs))
        watched = _with_progress(writer.add, layout) if self._shows_progress else None
        with watched or nullcontext(writer.add) as add:
            if _arguments.is_dask_array(self._source):
                from bloscpy.array import _dask

                _dask.compress(self._source, layout, self._settings, add)
            else:
                with closing(
                    self._encoder.batches(_grid.slabs_of(self._source, layout))
                ) as batches:
                    for batch in batches:
                        add(batch)
        writer.finish()


@lru_cache(maxsize=32, typed=True)
def _plan(
    dtype: np.dtype[Any],
    settings: Settings,
    shape: Shape,
    chunks: Shape | None,
    blocks: Shape | None,
    source_chunks: Shape | None,
) -> tuple[Layout, Metadata, Encoder]:
    layout = _grid.choose_layout(shape, dtype, settings, chunks, blocks, source_chunks)
    stored = StoredSettings(settings, open_shapes=shapes_left_open(chunks, blocks))
    return layout, _grid.array_metadata(layout, stored, {}), Encoder(layout, settings)


@contextmanager
def _with_progress(
    add: Callable[[Batch], None], layout: Layout
) -> Iterator[Callable[[Batch], None]]:
    from tqdm.auto import tqdm

    done = 0

    def add_and_count(batch: Batch) -> None:
        nonlocal done
        add(batch)
        done += len(batch.lengths)
        bar.update(math.ceil(layout.nbytes * done / layout.count) - bar.n)

    with tqdm(total=layout.nbytes, unit="B", unit_scale=True, unit_divisor=1024) as bar:
        yield add_and_count
