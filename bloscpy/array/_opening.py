"""`open` and `create`."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import DTypeLike

from bloscpy import _arguments, _grid, _settings
from bloscpy._grid import Encoder, Filler, PartShape, ShapeLike
from bloscpy._handle import handle_over
from bloscpy._storage.format import (
    MAX_HEADER_LENGTH,
    StoredSettings,
    check_frame_settings,
    is_array,
    pack_attrs,
    shapes_left_open,
)
from bloscpy._storage.io import Location, Options, Path
from bloscpy._storage.write import create_editor, open_access
from bloscpy.array._array import Array
from bloscpy.frame import Frame


def open(
    path: Location,
    mode: str = "r",
    *,
    nthreads: int | None = None,
    storage_options: Options = None,
    max_nbytes: int | None = None,
) -> Array | Frame:
    """Open a frame, to read or change parts of it.

    Parameters
    ----------
    path : path-like, URL or binary file
        A file, a sparse frame's directory, an fsspec URL, a `UPath` or a file object.
    mode : {"r", "r+"}
        "r+" allows changes, needs a local path, and locks it against other writers.
    nthreads : int, optional
        As for `compress`.
    storage_options : mapping, optional
        Passed to fsspec.
    max_nbytes : int, optional
        Refuse a frame that holds more, now or after any later commit that a read finds.

    Returns
    -------
    Array or Frame
        An `Array` if the frame holds one.

    Raises
    ------
    OSError
        If the file cannot be opened. `BlockingIOError` if another handle is writing to it.
    CorruptDataError
        If it is damaged, or no frame.
    UnsupportedFormatError
        If it is another kind of object, such as a saved expression of python-blosc2.
    SizeLimitError
        If it holds more than `max_nbytes`.

    Examples
    --------
    >>> bloscpy.save("a.b2frame", np.arange(6))
    >>> with bloscpy.open("a.b2frame", "r+") as array:
    ...     array[0] = 9
    ...     array[:3].tolist()
    [9, 1, 2]
    """
    access = open_access(path, mode, storage_options)
    kind: type[Array | Frame] = Array if is_array(access.metadata) else Frame
    return handle_over(kind, access, nthreads, max_nbytes)


def create(
    path: Path | None,
    shape: ShapeLike,
    dtype: DTypeLike,
    fill_value: Any = 0,
    chunks: PartShape | None = None,
    blocks: PartShape | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    sparse: bool = False,
    overwrite: bool = False,
    **settings: Unpack[_settings.Keywords],
) -> Array:
    """Make a new array, open for writing.

    Parameters
    ----------
    path : path-like or None
        A local path, or None to keep the array in memory.
    shape : int or sequence of int
        Give length 0 to a dimension that will grow.
    dtype : dtype-like
        Any of fixed size.
    fill_value : scalar
        The value of items that were never written. 0 means zero bytes for every dtype.
    chunks, blocks, attrs
        As for `save`.
    sparse : bool
        Make a directory with a file for each chunk.
    overwrite : bool
        Replace a frame that is there.
    **settings
        `codec`, `clevel`, `filters`, `typesize`, `blocksize`, `split`, `checksum` and `nthreads`,
        as for `save`. They are stored, and later changes use them.

    Returns
    -------
    Array

    Raises
    ------
    FileExistsError
        If the path exists and `overwrite` is not set.
    BlockingIOError
        If another handle has the path open for writing.
    TypeError, ValueError
        For an invalid shape, dtype or setting.

    Examples
    --------
    >>> with bloscpy.create("new.b2frame", (1000, 1000), "f4", np.nan) as array:
    ...     array[:10] = 1.5
    """
    checked = check_frame_settings(settings)
    no_items = np.empty(0, dtype)  # This gives strings a width, and turns a subarray into shape.
    _arguments.check_array(no_items)
    lengths = _grid.as_shape("shape", shape, 0) + no_items.shape[1:]
    layout = _grid.choose_layout(lengths, no_items.dtype, checked, chunks, blocks)
    Encoder(layout, checked)  # Settings that do not suit the dtype are refused now.
    fill = _fill_bytes(fill_value, layout.dtype)
    stored = StoredSettings(checked, None, fill, shapes_left_open(chunks, blocks))
    metadata = _grid.array_metadata(layout, stored, pack_attrs(attrs))
    batches = Filler(layout, checked, fill).batches(layout)
    editor = create_editor(path, metadata, batches, sparse, overwrite)
    return handle_over(Array, editor, checked.nthreads)


def _fill_bytes(value: Any, dtype: np.dtype[Any]) -> bytes | None:
    """None for zeros, which is what 0 means for every dtype, as in `numpy.zeros`."""
    if value is None or (type(value) is int and value == 0):
        return None
    item = _grid.converted(_arguments.loaded(value), dtype)
    if item.ndim:
        raise ValueError(f"fill_value must be one item, not of shape {item.shape}")
    fill = _grid.opaque(item).tobytes()
    if len(fill) > MAX_HEADER_LENGTH // 2:
        raise ValueError(f"a fill_value may take {MAX_HEADER_LENGTH // 2} bytes at most")
    return fill if any(fill) else None
