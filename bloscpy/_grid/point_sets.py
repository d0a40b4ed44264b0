"""The points that the arrays in a key select. Coordinates are made only for those asked for."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from bloscpy._grid.layouts import AnyArray
from bloscpy._grid.shapes import Shape


class PointSet:
    """The points are numbered in C order of `shape`, the arrays' common shape."""

    def __init__(self, keys: list[tuple[int, AnyArray]], array_shape: Shape) -> None:
        """Each key is an array of integers or of bool, with the first axis that it indexes."""
        self._keys, self._array_shape = keys, array_shape
        for axis, key in keys:
            if key.dtype == bool:
                _check_mask(key, axis, array_shape)
        shapes = [(int(np.count_nonzero(k)),) if k.dtype == bool else k.shape for _, k in keys]
        try:
            self.shape: Shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise IndexError(
                "shape mismatch: indexing arrays could not be broadcast together with shapes "
                + " ".join(map(str, shapes))
            ) from None
        self.count = math.prod(self.shape)
        self.axes = [a for axis, key in keys for a in range(axis, axis + dimensions_taken(key))]
        self._has_negatives = False
        for axis, key in keys if self.count else ():
            if key.dtype != bool:
                self._check_bounds(key, axis)

    def _check_bounds(self, key: AnyArray, axis: int) -> None:
        length, low, high = self._array_shape[axis], int(key.min()), int(key.max())
        if low < -length or high >= length:
            raise out_of_bounds(high if high >= length else low, axis, length)
        self._has_negatives |= low < 0

    @property
    def mask(self) -> AnyArray | None:
        """The key, if it is a single boolean array."""
        (_, key), *others = self._keys
        return key if key.dtype == bool and key.ndim and not others else None

    @cached_property
    def lists(self) -> dict[int, AnyArray]:
        """By axis, the coordinates as given: not broadcast, and perhaps negative."""
        found: dict[int, AnyArray] = {}
        for axis, key in self._keys:
            if key.dtype != bool:
                found[axis] = key
            elif key.ndim:
                found.update(enumerate(key.nonzero(), axis))
        return found

    def from_start(self, axis: int, coordinates: AnyArray) -> AnyArray:
        wide = coordinates.astype(np.int64, copy=False)
        return wide % self._array_shape[axis] if self._has_negatives else wide

    def coordinates(self, which: slice | AnyArray) -> dict[int, AnyArray]:
        """By axis, of the points with these numbers."""
        found = {}
        for axis, given in self.lists.items():
            is_flat = given.shape == self.shape and (given.ndim == 1 or given.flags.c_contiguous)
            flat = given.reshape(-1) if is_flat else np.broadcast_to(given, self.shape).flat
            found[axis] = self.from_start(axis, flat[which])
        return found


def dimensions_taken(item: Any) -> int:
    """How many axes a part of a key indexes."""
    if item is None or item is Ellipsis:
        return 0
    return item.ndim if isinstance(item, np.ndarray) and item.dtype == bool else 1


def out_of_bounds(position: int, axis: int, length: int) -> IndexError:
    return IndexError(f"index {position} is out of bounds for axis {axis} with size {length}")


def _check_mask(mask: AnyArray, first_axis: int, shape: Shape) -> None:
    for axis, length in enumerate(mask.shape, first_axis):
        if length not in (shape[axis], 0):
            raise IndexError(
                f"boolean index did not match indexed array along axis {axis}; size of axis is "
                f"{shape[axis]} but size of corresponding boolean axis is {length}"
            )
