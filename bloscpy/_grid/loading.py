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


def whole_array(state: FrameState, nthreads: int, max_nbytes: int | None) -> AnyArray:
    if is_array(state.metadata):
        layout = b2nd.layout_of(state)
        _check_size(layout.nbytes, max_nbytes)
        if max_nbytes is not None and state.nbytes > 16 * max_nbytes + _TOLERATED_PADDING:
            raise SizeLimitError(
                f"with their padding the chunks hold {state.nbytes} bytes, "
                f"far more than max_nbytes={max_nbytes}"
            )
        return boxes.read_new(state, layout, layouts.whole(layout.shape), layout.shape, nthreads)
    _check_size(state.nbytes, max_nbytes)
    shape, dtype = plain_shape_and_dtype(state)
    out = np.empty(shape, dtype)
    if out.nbytes:
        read_range_into(state, 0, out.reshape(-1).view(np.uint8), nthreads)
    return out


def plain_shape_and_dtype(state: FrameState) -> tuple[Shape, np.dtype[Any]]:
    _, meta, attrs = state.metadata
    if other := next((name for name in OTHER_OBJECT_LAYERS if name in meta), None):
        raise UnsupportedFormatError(
            f"the frame holds an object of kind {other!r}, not an array; use Frame.open"
        )
    if TENSOR_ATTR not in attrs:
        if not state.chunksize:
            state.chunk_ends()  # The chunks must bear out the size before it is allocated.
        return (state.nbytes,), np.dtype(np.uint8)
    tensor = unpack_attr(attrs, TENSOR_ATTR)
    if not isinstance(tensor, tuple | list) or len(tensor) != 3:
        raise CorruptDataError(f"the attribute {TENSOR_ATTR} is invalid")
    dtype = dtype_from_descr(tensor[2])
    shape = check_stored_shape(tensor[1], dtype)
    if math.prod(shape) * dtype.itemsize != state.nbytes:
        raise CorruptDataError(f"shape {shape} does not suit a frame of {state.nbytes} bytes")
    return shape, dtype
