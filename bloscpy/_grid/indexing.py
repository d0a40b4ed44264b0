"""NumPy's indexing rules: from a key to the items that it selects."""

import operator
from typing import Any

import numpy as np

from bloscpy._grid.layouts import AnyArray, Box
from bloscpy._grid.point_sets import PointSet, dimensions_taken, out_of_bounds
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
        *("_dims", "_points_at", "_reversed"),
        *("box", "counts", "is_mask", "is_scalar", "points"),
    )

    def __init__(self, key: Any, shape: Shape) -> None:
        self.box: Box = []
        self.points: PointSet | None = None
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
                raise out_of_bounds(item, len(self.box), length)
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
        indexed = sum(map(dimensions_taken, key))
        _check_count(indexed, shape)
        has_arrays = any(isinstance(item, np.ndarray) for item in key)
        arrays: list[tuple[int, AnyArray]] = []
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
                arrays.append((axis, item))
                self.box += [(0, 1, 1)] * dimensions_taken(item)
            else:
                self._add(item, shape[axis])
        self.is_scalar = not (ellipses or has_arrays or self._dims)
        if has_arrays:
            self.is_mask = len(key) == 1 and key[0].dtype == bool and indexed == len(shape)
            are_adjacent = places[-1][0] - places[0][0] == len(places) - 1
            self._points_at = places[0][1] if are_adjacent else 0
            self.points = PointSet(arrays, shape)

    @property
    def shape(self) -> Shape:
        """Of the result."""
        if self.points is None:
            return tuple(self._dims)
        return *self._dims[: self._points_at], *self.points.shape, *self._dims[self._points_at :]

    @property
    def items_shape(self) -> Shape:
        return self.counts if self.points is None else (self.points.count, *self.counts)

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
        if self.points is None:
            items = items.reshape(self._dims)
            return items[()] if self.is_scalar else items
        return np.moveaxis(
            items.reshape(*self.points.shape, *self._dims), *self._point_axes(self.points)
        )

    def from_result(self, values: AnyArray) -> AnyArray:
        if self.points is not None:
            values = np.moveaxis(values, *self._point_axes(self.points)[::-1])
        return values.reshape(self.items_shape)

    def _point_axes(self, points: PointSet) -> tuple[range, range]:
        count = len(points.shape)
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
        # Narrow integers are widened later, a few at a time.
        is_usable = values.dtype.kind in "iu" and values.dtype != np.uint64
        return int(values) if not values.ndim else values if is_usable else values.astype(np.intp)
    is_array = isinstance(item, np.ndarray)
    raise IndexError(
        "arrays used as indices must be of integer (or boolean) type" if is_array else _INVALID
    )


def _check_count(indexed: int, shape: Shape) -> None:
    if indexed > len(shape):
        raise IndexError(
            f"too many indices for array: array is {len(shape)}-dimensional, "
            f"but {indexed} were indexed"
        )


def names_fields(key: object, dtype: np.dtype[Any]) -> bool:
    if dtype.names is None:
        return False
    is_list = isinstance(key, list) and bool(key) and all(isinstance(name, str) for name in key)
    return is_list or isinstance(key, str)
