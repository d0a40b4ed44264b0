"""All of a frame as one array, and the limit on its size."""

import math
from typing import Any

import numpy as np

from bloscpy._grid.b2nd import checked_layout
from bloscpy._grid.boxes import read_new
from bloscpy._grid.layouts import AnyArray, check_fits_numpy, whole
from bloscpy._grid.shapes import Shape
from bloscpy._storage.format import (
    check_holds_plain_items,
    check_stored_shape,
    dtype_from_descr,
    is_array,
    unpack_attr,
)
from bloscpy._storage.read import FrameState, read_range_into
from bloscpy.errors import CorruptDataError, SizeLimitError

TENSOR_ATTR = "__pack_tensor__"

# Chunks are decoded with their padding, which may be this many times the limit, and this much more.
_TOLERATED_PADDING_FACTOR = 16
_TOLERATED_PADDING = 64 << 20


def check_size(state: FrameState, nbytes: int, max_nbytes: int | None) -> None:
    """`nbytes` is the size of what the frame stands for."""
    if max_nbytes is None:
        return
    if nbytes > max_nbytes:
        raise SizeLimitError(f"the array holds {nbytes} bytes, more than max_nbytes={max_nbytes}")
    if state.nbytes > _TOLERATED_PADDING_FACTOR * max_nbytes + _TOLERATED_PADDING:
        raise SizeLimitError(
            f"with their padding the chunks hold {state.nbytes} bytes, "
            f"far more than max_nbytes={max_nbytes}"
        )


def whole_array(state: FrameState, nthreads: int, max_nbytes: int | None) -> AnyArray:
    if is_array(state.metadata):
        layout = checked_layout(state)
        check_size(state, layout.nbytes, max_nbytes)
        return read_new(state, layout, whole(layout.shape), layout.shape, nthreads)
    check_size(state, state.nbytes, max_nbytes)
    shape, dtype = plain_shape_and_dtype(state)
    check_fits_numpy(shape, dtype.itemsize)
    out = np.empty(shape, dtype)
    if out.nbytes:
        read_range_into(state, 0, out.reshape(-1).view(np.uint8), nthreads)
    return out


def plain_shape_and_dtype(state: FrameState) -> tuple[Shape, np.dtype[Any]]:
    """For a frame without the b2nd metalayer."""
    check_holds_plain_items(state.metadata)
    attrs = state.metadata.attrs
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
