"""NumPy's indexing rules: from a key to the items that it selects."""

import math
import operator
from typing import Any

import numpy as np

from bloscpy._grid.layouts import AnyArray, Box
from bloscpy._grid.shapes import Shape

_INVALID = (
    "only integers, slices (`:`), ellipsis (`...`), numpy.newaxis (`None`) "
    "and integer or boolean arrays are valid indices"
)
_FORWARDS, _BACKWARDS = slice(None), slice(None, None, -1)


class Index:
    """A box, repeated at each point if the key has arrays.

    The items are laid out as (*counts), or with points as (points, *counts), where `counts` are
    the box's. The dimensions of the points have start 0 and count 1 in the box.
    """

    __slots__ = (
        *("_dims", "_points_at", "_points_shape", "_reversed"),
        *("box", "coordinates", "counts", "is_mask", "is_scalar", "point_count"),
    )

    def __init__(self, key: Any, shape: Shape) -> None:
        self.box: Box = []
        self.coordinates: dict[int, AnyArray] | None = None
        """By dimension, of each point."""
        self._dims: list[int] = []
        self._reversed: list[int] = []
        self.is_scalar = self.is_mask = False
        key = key if isinstance(key, tuple) else (key,)
        for item in key:
            if type(item) is not slice and type(item) is not int:
                self._parse_any([_classified(item) for item in key], shape)
                break
        else:
            _check_count(len(key), shape)
            for item, length in zip(key, shape, strict=False):
                self._add(item, length)
            for length in shape[len(key) :]:
                self._add(_FORWARDS, length)
            self.is_scalar = not self._dims
        self.counts = tuple([count for _, _, count in self.box])

    def _add(self, item: slice | int, length: int) -> None:
        if not isinstance(item, slice):
            if not -length <= item < length:
                raise _out_of_bounds(item, len(self.box), length)
            self.box.append((item % length, 1, 1))
            return
        start, stop, step = item.indices(length)
        count = len(range(start, stop, step))
        if count <= 1:
            step = 1
        elif step < 0:
            start, step = start + step * (count - 1), -step
            self._reversed.append(len(self.box))
        self.box.append((start, step, count))
        self._dims.append(count)

    def _parse_any(self, key: list[Any], shape: Shape) -> None:
        ellipses = sum(item is Ellipsis for item in key)
        if ellipses > 1:
            raise IndexError("an index can only have a single ellipsis ('...')")
        indexed = sum(map(_dimensions_taken, key))
        _check_count(indexed, shape)
        has_arrays = any(isinstance(item, np.ndarray) for item in key)
        arrays: list[tuple[int | None, AnyArray]] = []
        places = []
        for place, item in enumerate(key if ellipses else [*key, Ellipsis]):
            axis = len(self.box)
            if has_arrays and isinstance(item, np.ndarray | int):
                places.append((place, len(self._dims)))
            if item is None:
                self._dims.append(1)
            elif item is Ellipsis:
                for length in shape[axis : axis + len(shape) - indexed]:
                    self._add(_FORWARDS, length)
            elif isinstance(item, np.ndarray):
                arrays += _coordinates(item, axis, shape)
                self.box += [(0, 1, 1)] * _dimensions_taken(item)
            else:
                self._add(item, shape[axis])
        self.is_scalar = not (ellipses or has_arrays or self._dims)
        if has_arrays:
            self.is_mask = len(key) == 1 and key[0].dtype == bool and indexed == len(shape)
            are_adjacent = places[-1][0] - places[0][0] == len(places) - 1
            self._points_at = places[0][1] if are_adjacent else 0
            self._set_points(arrays, shape)

    def _set_points(self, arrays: list[tuple[int | None, AnyArray]], shape: Shape) -> None:
        shapes = [values.shape for _, values in arrays]
        try:
            self._points_shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise IndexError(
                "shape mismatch: indexing arrays could not be broadcast together with shapes "
                + " ".join(map(str, shapes))
            ) from None
        self.point_count = math.prod(self._points_shape)
        self.coordinates = {}
        for axis, values in arrays:
            if axis is None or not self.point_count:
                continue
            length, low, high = shape[axis], int(values.min()), int(values.max())
            if low < -length or high >= length:
                raise _out_of_bounds(high if high >= length else low, axis, length)
            values = values % length if low < 0 else values
            self.coordinates[axis] = np.broadcast_to(values, self._points_shape).reshape(-1)

    @property
    def shape(self) -> Shape:
        """Of the result."""
        if self.coordinates is None:
            return tuple(self._dims)
        return *self._dims[: self._points_at], *self._points_shape, *self._dims[self._points_at :]

    @property
    def items_shape(self) -> Shape:
        return self.counts if self.coordinates is None else (self.point_count, *self.counts)

    @property
    def is_reversed(self) -> bool:
        return bool(self._reversed)

    def ascending(self, items: AnyArray) -> AnyArray:
        """A view in which each dimension runs as the box's does."""
        if not self._reversed:
            return items
        steps = [_BACKWARDS if d in self._reversed else _FORWARDS for d in range(len(self.box))]
        key: Any = ..., *steps
        view: AnyArray = items[key]
        return view

    def to_result(self, items: AnyArray) -> Any:
        if self.coordinates is None:
            items = items.reshape(self._dims)
            return items[()] if self.is_scalar else items
        return np.moveaxis(items.reshape(*self._points_shape, *self._dims), *self._point_axes())

    def from_result(self, values: AnyArray) -> AnyArray:
        if self.coordinates is not None:
            values = np.moveaxis(values, *self._point_axes()[::-1])
        return values.reshape(self.items_shape)

    def _point_axes(self) -> tuple[range, range]:
        count = len(self._points_shape)
        return range(count), range(self._points_at, self._points_at + count)


def _classified(item: Any) -> Any:
    """An int, a slice, None, an ellipsis, or an array of bool or intp."""
    if item is None or item is Ellipsis or isinstance(item, slice):
        return item
    if hasattr(item, "__index__") and not isinstance(item, bool | np.bool_ | np.ndarray):
        try:
            return operator.index(item)
        except TypeError:
            pass
    values = np.asarray(item)
    if values.dtype == bool:
        return values
    if values.dtype.kind in "iu" or not (values.size or isinstance(item, np.ndarray)):
        return values.astype(np.intp, copy=False) if values.ndim else int(values)
    is_array = isinstance(item, np.ndarray)
    raise IndexError(
        "arrays used as indices must be of integer (or boolean) type" if is_array else _INVALID
    )


def _dimensions_taken(item: Any) -> int:
    if item is None or item is Ellipsis:
        return 0
    return item.ndim if isinstance(item, np.ndarray) and item.dtype == bool else 1


def _coordinates(item: AnyArray, axis: int, shape: Shape) -> list[tuple[int | None, AnyArray]]:
    if item.dtype != bool:
        return [(axis, item)]
    if not item.ndim:
        return [(None, np.zeros(int(item), np.intp))]
    for d, length in enumerate(item.shape, axis):
        if length not in (shape[d], 0):
            raise IndexError(
                f"boolean index did not match indexed array along axis {d}; size of axis is "
                f"{shape[d]} but size of corresponding boolean axis is {length}"
            )
    return list(enumerate(item.nonzero(), axis))


def _check_count(indexed: int, shape: Shape) -> None:
    if indexed > len(shape):
        raise IndexError(
            f"too many indices for array: array is {len(shape)}-dimensional, "
            f"but {indexed} were indexed"
        )


def _out_of_bounds(position: int, axis: int, length: int) -> IndexError:
    return IndexError(f"index {position} is out of bounds for axis {axis} with size {length}")


def names_fields(key: object, dtype: np.dtype[Any]) -> bool:
    if dtype.names is None:
        return False
    is_list = isinstance(key, list) and bool(key) and all(isinstance(name, str) for name in key)
    return is_list or isinstance(key, str)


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
    values, shape = converted(value, dtype), index.shape
    given = values.shape
    if index.is_mask and values.ndim > 1:
        raise TypeError(
            "NumPy boolean array indexing assignment requires a 0 or 1-dimensional input, "
            f"input has {values.ndim} dimensions"
        )
    while values.ndim > len(shape) and len(values) == 1:
        values = values[0, ...]
    try:
        values = values if values.shape == shape else np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"could not broadcast input array from shape {given} into shape {shape}"
        ) from None
    return index.ascending(index.from_result(opaque(values)))


def opaque(items: AnyArray) -> AnyArray:
    """A view that is copied as bytes, since a copy by fields leaves their padding undefined."""
    return items.view(f"V{items.itemsize}") if items.dtype.names and items.itemsize else items
