"""NumPy's rules for the values of an assignment."""

from typing import Any

import numpy as np

from bloscpy._grid.indexing import Index
from bloscpy._grid.layouts import AnyArray
from bloscpy._grid.shapes import Shape


def converted(value: Any, dtype: np.dtype[Any]) -> AnyArray:
    """What NumPy would store for the value, in the value's own shape."""
    if isinstance(value, np.ndarray) and value.dtype == dtype:
        return np.asarray(value)
    if isinstance(value, list | tuple):
        shape = np.array(value, dtype).shape if dtype.names else None
        if shape is None:
            return np.array(value, dtype)
    elif not np.isscalar(value):
        value = np.asarray(value)
        shape = value.shape
    else:
        shape = ()
    items = np.zeros(shape, dtype)  # Padding between fields is stored too.
    items[...] = value
    return items


def broadcast(value: Any, dtype: np.dtype[Any], index: Index) -> AnyArray:
    """The value for an assignment, in the index's layout."""
    if index.is_scalar:
        item = np.zeros(1, dtype)
        item[0] = value
        return opaque(item).reshape(index.counts)
    values = converted(value, dtype)
    if index.is_mask and values.ndim > 1:
        raise TypeError(
            "NumPy boolean array indexing assignment requires a 0 or 1-dimensional input, "
            f"input has {values.ndim} dimensions"
        )
    return index.from_result(opaque(stretched(values, index.shape)))


def stretched(values: AnyArray, shape: Shape) -> AnyArray:
    """Broadcast as in an assignment, which also drops leading dimensions of length 1."""
    given = values.shape
    while values.ndim > len(shape) and len(values) == 1:
        values = values[0, ...]
    try:
        return values if values.shape == shape else np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"could not broadcast input array from shape {given} into shape {shape}"
        ) from None


def opaque(items: AnyArray) -> AnyArray:
    """A view that is copied as bytes, since a copy by fields leaves their padding undefined."""
    return items.view(f"V{items.itemsize}") if items.dtype.names and items.itemsize else items
