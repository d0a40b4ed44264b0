"""What `save` takes: NumPy's arrays, and those of other libraries."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from bloscpy import _arguments
from bloscpy._grid import Shape
from bloscpy.array._array import Array

_MAX_ADOPTED_CHUNK = 32 << 20


class _Sliced:
    """An object with a shape, a dtype and slicing, such as an HDF5 dataset or a table."""

    def __init__(self, array: Any) -> None:
        self._array, self._ndim = array, len(array.shape)
        # A dtype with a shape of its own adds dimensions that cannot be sliced.
        self.shape = (*map(int, array.shape), *array.dtype.shape)
        self.dtype = array.dtype.base
        chunks = getattr(array, "chunks", None) or getattr(array, "chunkshape", None)
        self.chunks = (*chunks, *array.dtype.shape) if isinstance(chunks, tuple) else None

    def __getitem__(self, key: tuple[slice, ...]) -> Any:
        sliced = self._ndim
        try:
            items = self._array[key[:sliced]]
        except (TypeError, IndexError, ValueError, KeyError) as refusal:
            try:  # A table and its columns take a slice of rows, but no tuple.
                items, sliced = self._array[key[0]], 1
            except Exception:
                raise refusal from None
        if sliced == len(key):
            return items
        return np.asanyarray(items)[(slice(None),) * sliced + key[sliced:]]


def as_source(array: Any) -> Any:
    """An ndarray, a Dask array, or an object that gives an ndarray for each tuple of slices."""
    if isinstance(array, Array):
        return array._in_parts()
    if not isinstance(array, np.ndarray):
        shape = getattr(array, "shape", None)
        has_dtype = isinstance(getattr(array, "dtype", None), np.dtype)
        if has_dtype and shape and hasattr(array, "__getitem__") and not hasattr(array, "iloc"):
            _arguments.check_dtype(array.dtype)
            if not all(hasattr(length, "__index__") for length in shape):
                raise ValueError(f"the array's shape {shape} is not known")
            return array if _arguments.is_dask_array(array) else _Sliced(array)
        array = np.asanyarray(_arguments.loaded(array))
    _arguments.check_array(array)
    return np.asarray(array)


def chunks_of(source: Any) -> Shape | None:
    """The source's own chunks. Ours are multiples of them, so that each is decoded once."""
    chunks = getattr(source, "chunks", None)
    if not isinstance(chunks, tuple) or len(chunks) != len(source.shape):
        return None
    lengths = [chunk[0] if isinstance(chunk, tuple) and chunk else chunk for chunk in chunks]
    if not all(isinstance(length, int | np.integer) and length > 0 for length in lengths):
        return None
    pairs = zip(map(int, lengths), map(int, source.shape), strict=True)
    fitted = tuple(min(chunk, length or chunk) for chunk, length in pairs)
    return fitted if math.prod(fitted) * source.dtype.itemsize <= _MAX_ADOPTED_CHUNK else None


def next_dtype(tried: list[np.dtype[Any]], found: np.dtype[Any]) -> np.dtype[Any]:
    """For a source with a part of dtype `found`, which fits none of the dtypes tried so far.

    A stated dtype can be wrong, as that of a packed netCDF variable is, so the slices decide.
    """
    with suppress(TypeError):
        dtype = found if len(tried) == 1 else np.promote_types(found, tried[-1])
        if dtype not in tried[1:]:
            return dtype
    raise TypeError(
        f"the source has parts of dtype {tried[-1]} and {found}, which no dtype holds without loss"
    )
