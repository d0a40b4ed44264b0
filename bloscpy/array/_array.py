"""`Array`: an N-dimensional array that stays compressed."""

import datetime
import math
import numbers
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from bloscpy import _arguments, _grid
from bloscpy._grid import (
    AnyArray,
    ArrayEdits,
    Layout,
    Shape,
    ShapeLike,
    StoredArray,
    edits_of,
    read_small_box,
)
from bloscpy._handle import Handle
from bloscpy._storage.format import Metadata
from bloscpy._storage.read import FrameState, LongRead
from bloscpy.errors import BloscError

_ITERATION_NBYTES = 32 << 20


class Array(Handle):
    """An array in a frame, indexed as NumPy's are. Reads return new NumPy arrays.

    Only the blocks that an index touches are fetched and decoded. A change is made whole or not at
    all, and lasts from the next `flush` or `close`. Get one from `bloscpy.open` or `create`.

    `==` and `!=` compare by item with numbers and arrays, and by identity with other handles.

    Examples
    --------
    >>> array = bloscpy.create(None, (2, 3), "i4")
    >>> array[1] = 7
    >>> array[:, ::2].tolist()
    [[0, 0], [7, 7]]
    """

    _known: tuple[object, Layout | None] = None, None
    """The metalayers last seen, and the layout that they give."""

    @staticmethod
    def _check_state(is_writable: bool, max_nbytes: int | None, state: FrameState) -> None:
        _grid.check_size(state, _grid.checked_layout(state).nbytes, max_nbytes)

    def _layout_in(self, metadata: Metadata) -> Layout:
        meta, layout = self._known
        if meta is not metadata.meta or layout is None:
            layout = _grid.layout_of(metadata)
            self._known = metadata.meta, layout
        return layout

    @property
    def _layout(self) -> Layout:
        """It stays known after closing."""
        return self._layout_in(self._access.metadata)

    @property
    def shape(self) -> Shape:
        """The length of each dimension."""
        return self._layout.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the items."""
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
        """The number of dimensions."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of items."""
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        """The size when decoded."""
        return self._layout.nbytes

    @property
    def fill_value(self) -> Any:
        """What `resize` puts in new places."""
        return _grid.fill_value_of(self._access.peek(lambda state: state.metadata), self.dtype)

    def __len__(self) -> int:
        if not (shape := self.shape):
            raise TypeError("len() of unsized object")
        return shape[0]

    def __getitem__(self, key: Any) -> Any:
        items = self._access.read(self._select, key)
        if items is NotImplemented:
            # An array in the key is read outside the handle's turn, since it may read this one.
            return self._access.read(self._select_any, _arguments.loaded(key))
        return items

    def _select(self, state: FrameState, key: Any) -> Any:
        items = read_small_box(state, self._layout_in(state.metadata), key, self._nthreads)
        if items is not None:
            return items if items.ndim else items[()]
        return self._select_any(state, key) if _arguments.is_plain_key(key) else NotImplemented

    def _select_any(self, state: FrameState, key: Any) -> Any:
        return _grid.select(state, self._layout_in(state.metadata), key, self._nthreads)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._edit(ArrayEdits.assign, key, value)

    def _edit(self, operation: Callable[..., None], *arguments: Any) -> None:
        editor = self._editor()
        # Another library's array is read before the turn is taken, since it may read this one.
        arguments = _arguments.loaded(arguments)
        editor.edit_chunks(lambda draft: operation(edits_of(draft, self._nthreads), *arguments))

    def append(self, values: Any, axis: int = 0) -> None:
        """Grow along an axis.

        Parameters
        ----------
        values : array_like
            Shaped like the array in all other axes. They may lack `axis`, and are then one row.
        axis : int
            The dimension that grows.

        Raises
        ------
        ValueError, TypeError
            If the values do not fit, cannot be cast or have masked items. Nothing changes.
        io.UnsupportedOperation
            If the handle is read-only.

        Examples
        --------
        >>> log = bloscpy.create(None, (0, 2), "i4")
        >>> log.append([1, 2])
        >>> log.append([[3, 4], [5, 6]])
        >>> log.shape
        (3, 2)
        """
        self._edit(ArrayEdits.append, values, _arguments.integer("axis", axis, -sys.maxsize))

    def resize(self, shape: ShapeLike) -> None:
        """Grow or shrink any dimensions. Items keep their places; new ones get `fill_value`.

        Parameters
        ----------
        shape : int or sequence of int
            The new shape, with as many dimensions as before.

        Raises
        ------
        SizeLimitError
            If the shape needs more chunks than a frame can hold.
        io.UnsupportedOperation
            If the handle is read-only.

        Examples
        --------
        >>> array = bloscpy.create(None, 1, "i4", fill_value=9)
        >>> array[0] = 1
        >>> array.resize(3)
        >>> array[:].tolist()
        [1, 9, 9]
        """
        self._edit(ArrayEdits.resize, shape)

    def _in_parts(self, allows_own_edits: bool = False) -> StoredArray:
        return StoredArray(LongRead(self._access, allows_own_edits), self._nthreads)

    def __iter__(self) -> Iterator[Any]:
        if not self.ndim:
            raise TypeError("iteration over a 0-d array")
        return self._rows(1)

    def __reversed__(self) -> Iterator[Any]:
        if not self.ndim:
            raise TypeError("iteration over a 0-d array")
        return self._rows(-1)

    def _rows(self, direction: int) -> Iterator[Any]:
        source = self._in_parts(allows_own_edits=True)
        row_nbytes = math.prod(source.shape[1:]) * source.dtype.itemsize
        step = max(1, min(source.chunks[0], _ITERATION_NBYTES // max(row_nbytes, 1)))
        for start in range(0, source.shape[0], step)[::direction]:
            yield from source[start : start + step][::direction]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> AnyArray:
        if copy is False:
            raise ValueError("a compressed array cannot be viewed without a copy")
        return np.asarray(self[...], dtype)

    def __eq__(self, other: object) -> Any:
        return self[...] == other if self._compares_by_item(other) else NotImplemented

    def __ne__(self, other: object) -> Any:
        return self[...] != other if self._compares_by_item(other) else NotImplemented

    __hash__ = object.__hash__

    def _compares_by_item(self, other: object) -> bool:
        """Anything that no item could equal, such as None, is just unequal to the handle."""
        if isinstance(other, str | bytes):
            return self.dtype.kind in "SUVMm"  # NumPy reads text as a date.
        kinds = numbers.Number, Sequence, datetime.date, datetime.timedelta
        is_array = _arguments.is_array_like(other) and not isinstance(other, Handle)
        return is_array or isinstance(other, kinds)

    def __repr__(self) -> str:
        layout = self._layout
        try:
            ratio = f", ratio {layout.nbytes / self._access.peek(lambda state: state.cbytes):.3g}"
        except (ValueError, BloscError):
            ratio = ""
        return (
            f"<bloscpy.Array {self._where()}: shape {layout.shape}, dtype {layout.dtype}, "
            f"chunks {layout.chunks}, blocks {layout.blocks}{ratio}>"
        )
