"""All of a frame as one array."""

import math
from typing import Any

import numpy as np

from bloscpy._grid import b2nd, boxes, layouts
from bloscpy._grid.layouts import AnyArray
from bloscpy._grid.shapes import Shape
from bloscpy._storage.format import (
    OTHER_OBJECT_LAYERS,
    check_stored_shape,
    dtype_from_descr,
    is_array,
    unpack_attr,
)
from bloscpy._storage.read import FrameState, read_range_into
from bloscpy.errors import CorruptDataError, SizeLimitError, UnsupportedFormatError

TENSOR_ATTR = "__pack_tensor__"
_TOLERATED_PADDING = 64 << 20


def _check_size(nbytes: int, max_nbytes: int | None) -> None:
    if max_nbytes is not None and nbytes > max_nbytes:
        raise SizeLimitError(f"the array holds {nbytes} bytes, more than max_nbytes={max_nbytes}")


def whole_array(contents: FrameState, nthreads: int, max_nbytes: int | None) -> AnyArray:
    if is_array(contents.description):
        layout = b2nd.layout_of(contents)
        _check_size(layout.nbytes, max_nbytes)
        if max_nbytes is not None and contents.nbytes > 16 * max_nbytes + _TOLERATED_PADDING:
            raise SizeLimitError(
                f"with their padding the chunks hold {contents.nbytes} bytes, "
                f"far more than max_nbytes={max_nbytes}"
            )
        return boxes.read_new(contents, layout, layouts.whole(layout.shape), layout.shape, nthreads)
    _check_size(contents.nbytes, max_nbytes)
    shape, dtype = plain_shape_and_dtype(contents)
    out = np.empty(shape, dtype)
    if out.nbytes:
        read_range_into(contents, 0, out.reshape(-1).view(np.uint8), nthreads)
    return out


def plain_shape_and_dtype(contents: FrameState) -> tuple[Shape, np.dtype[Any]]:
    _, meta, attrs = contents.description
    if other := next((name for name in OTHER_OBJECT_LAYERS if name in meta), None):
        raise UnsupportedFormatError(
            f"the frame holds an object of kind {other!r}, not an array; use Frame.open"
        )
    if TENSOR_ATTR not in attrs:
        if not contents.chunksize:
            contents.chunk_ends()  # The chunks must bear out the size before it is allocated.
        return (contents.nbytes,), np.dtype(np.uint8)
    tensor = unpack_attr(attrs, TENSOR_ATTR)
    if not isinstance(tensor, tuple | list) or len(tensor) != 3:
        raise CorruptDataError(f"the attribute {TENSOR_ATTR} is invalid")
    dtype = dtype_from_descr(tensor[2])
    shape = check_stored_shape(tensor[1], dtype)
    if math.prod(shape) * dtype.itemsize != contents.nbytes:
        raise CorruptDataError(f"shape {shape} does not suit a frame of {contents.nbytes} bytes")
    return shape, dtype
