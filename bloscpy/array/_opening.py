"""`open` and `create`."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import DTypeLike

from bloscpy import _arguments, _grid, _settings
from bloscpy._grid import Encoder, Filler, ShapeLike
from bloscpy._storage.format import MAX_HEADER_LENGTH, check_frame_settings, is_array, pack_attrs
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
) -> Array | Frame:
    """An `Array` if the frame holds one, or else a `Frame`.

    `path` is a file, a sparse frame's directory, a binary file object or an fsspec URL. With
    `mode="r+"`, which needs a local path, it can be changed, and is locked against other writers.
    """
    access = open_access(path, mode, storage_options)
    kind: type[Array | Frame] = Array if is_array(access.state.metadata) else Frame
    return kind._over(access, nthreads)


def create(
    path: Path | None,
    shape: ShapeLike,
    dtype: DTypeLike,
    fill_value: Any = 0,
    chunks: ShapeLike | None = None,
    blocks: ShapeLike | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    sparse: bool = False,
    overwrite: bool = False,
    **settings: Unpack[_settings.Keywords],
) -> Array:
    """A new array of `fill_value`, open for writing: in memory if `path` is None.

    Give length 0 to a dimension that will grow. `sparse` makes a directory with a file per chunk.
    """
    checked = check_frame_settings(settings)
    no_items = np.empty(0, dtype)  # This gives strings a width, and turns a subarray into shape.
    _arguments.check_array(no_items)
    lengths = _grid.as_shape("shape", shape, 0) + no_items.shape[1:]
    layout = _grid.choose_layout(lengths, no_items.dtype, checked, chunks, blocks)
    Encoder(layout, checked)  # Settings that do not suit the dtype are refused now.
    fill = _fill_bytes(fill_value, layout.dtype)
    metadata = _grid.array_metadata(layout, checked, pack_attrs(attrs), fill)
    batches = Filler(layout, checked, fill).batches(layout)
    access = create_editor(path, metadata, batches, sparse, overwrite)
    return Array._over(access, checked.nthreads)


def _fill_bytes(value: Any, dtype: np.dtype[Any]) -> bytes | None:
    """None for zeros, which is what 0 means for every dtype, as in `numpy.zeros`."""
    if value is None or (type(value) is int and value == 0):
        return None
    item = _grid.converted(value, dtype)
    if item.ndim:
        raise ValueError(f"fill_value must be one item, not of shape {item.shape}")
    fill = _grid.opaque(item).tobytes()
    if len(fill) > MAX_HEADER_LENGTH // 2:
        raise ValueError(f"a fill_value may take {MAX_HEADER_LENGTH // 2} bytes at most")
    return fill if any(fill) else None
