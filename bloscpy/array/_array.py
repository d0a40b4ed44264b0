"""`Array`: an N-dimensional array that stays compressed."""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from bloscpy import _arguments, _grid
from bloscpy._grid import AnyArray, Layout, Shape, ShapeLike, array_draft, layout_of, select
from bloscpy._handle import Handle
from bloscpy._storage.format import stored_fill
from bloscpy.errors import BloscError

_ITERATION_NBYTES = 32 << 20


class Array(Handle):
    """An array in a frame, indexed as NumPy's are. Reads return new NumPy arrays.

    Only the blocks that an index touches are fetched and decoded. Changes last from the next
    `flush` or `close`.
    """

    _last_layout: Layout

    def _check_state(self) -> None:
        self._last_layout = layout_of(self._access.state)

    @property
    def _layout(self) -> Layout:
        """It stays known after closing."""
        if self._access.is_usable:
            self._check_state()
        return self._last_layout

    @property
    def shape(self) -> Shape:
        return self._layout.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._layout.dtype

    @property
    def chunks(self) -> Shape:
        """The shape of the parts that are stored, and rewritten, as a whole."""
        return self._layout.chunks

    @property
    def blocks(self) -> Shape:
        """The shape of the parts of a chunk that are read and decoded as a whole."""
        return self._layout.blocks

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        """The size when decoded."""
        return self._layout.nbytes

    @property
    def fill_value(self) -> Any:
        """What `resize` puts in new places."""
        fill = stored_fill(self._access.state.metadata)
        return np.ndarray((), self.dtype, fill or bytes(self.dtype.itemsize))[()]

    def __len__(self) -> int:
        if not (shape := self.shape):
            raise TypeError("len() of unsized object")
        return shape[0]

    def __getitem__(self, key: Any) -> Any:
        commit = self._access.commit
        items = _grid.read_small_box(commit, key, self._nthreads) if commit else None
        if items is None:
            return self._access.read(select, key, self._nthreads)
        return items if items.ndim else items[()]

    def __setitem__(self, key: Any, value: Any) -> None:
        editor, value = self._editor(), _loaded(value)
        editor.edit(lambda draft: array_draft(draft, self._nthreads).assign(key, value))

    def append(self, values: Any, axis: int = 0) -> None:
        """Grow along an axis. `values` may also lack that axis, and is then a single row."""
        editor, values = self._editor(), _loaded(values)
        axis = _arguments.integer("axis", axis, -(1 << 63))
        editor.edit(lambda draft: array_draft(draft, self._nthreads).append(values, axis))

    def resize(self, shape: ShapeLike) -> None:
        """Grow or shrink any dimensions. Items keep their places; new ones get `fill_value`."""
        self._edit(lambda draft: array_draft(draft, self._nthreads).resize(shape))

    def close(self) -> None:
        """Commit, and release the file."""
        if self._access.is_usable:
            self._last_layout = self._access.state.layout or self._last_layout
        super().close()

    def __iter__(self) -> Iterator[Any]:
        if not self.ndim:
            raise TypeError("iteration over a 0-d array")
        return self._rows()

    def _rows(self) -> Iterator[Any]:
        source, layout = OneCommit(self), self._layout
        row_nbytes = math.prod(layout.shape[1:]) * layout.dtype.itemsize
        step = max(1, min(layout.chunks[0], _ITERATION_NBYTES // max(row_nbytes, 1)))
        for start in range(0, source.shape[0], step):
            yield from source[start : start + step]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> AnyArray:
        if copy is False:
            raise ValueError("a compressed array cannot be viewed without a copy")
        return np.asarray(self[...], dtype)

    def __dask_tokenize__(self) -> object:
        """Dask takes arrays with equal tokens for equal."""
        access = self._access
        version = access.state.version
        return (access.address, version) if access.address and version else os.urandom(16)

    def __repr__(self) -> str:
        layout = self._layout
        try:
            ratio = f", ratio {layout.nbytes / self._access.state.cbytes:.3g}"
        except (ValueError, BloscError):
            ratio = ""
        return (
            f"<bloscpy.Array {self._where()}: shape {layout.shape}, dtype {layout.dtype}, "
            f"chunks {layout.chunks}, blocks {layout.blocks}{ratio}>"
        )


class OneCommit:
    """For reading an array in several parts, which must all come from the same commit."""

    def __init__(self, array: Array) -> None:
        self._array = array
        # A read moves a handle on if there is a later commit, so this one does it beforehand.
        layout, self._version = array._access.read(lambda c: (layout_of(c), c.version))
        self.shape, self.dtype, self.chunks = layout.shape, layout.dtype, layout.chunks

    def __getitem__(self, key: Any) -> Any:
        items = self._array[key]
        self._array._check_same_commit(self._version)
        return items


def _loaded(value: Any) -> Any:
    """Another library's array is read before the lock is taken, since it may read this one."""
    is_lazy = hasattr(value, "__array__") and not isinstance(value, np.ndarray | np.generic)
    return np.asarray(value) if is_lazy else value
