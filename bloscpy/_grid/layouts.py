"""How an array lies in chunks and blocks."""

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from bloscpy import _native
from bloscpy._grid import shapes
from bloscpy._grid.shapes import Shape
from bloscpy._settings import Settings
from bloscpy._storage.format import check_chunk_count, fits_numpy
from bloscpy.errors import SizeLimitError

AnyArray: TypeAlias = np.ndarray[Any, Any]
Box: TypeAlias = list[tuple[int, int, int]]
"""For each dimension the start, the positive step and the count of the selected coordinates."""


def check_fits_numpy(shape: Shape, itemsize: int) -> None:
    if not fits_numpy(shape, itemsize):
        raise SizeLimitError(f"shape {shape} is too large for a NumPy array")


class Layout:
    """Never changes once made."""

    def __init__(self, shape: Shape, chunks: Shape, blocks: Shape, dtype: np.dtype[Any]) -> None:
        self.shape, self.chunks, self.blocks, self.dtype = shape, chunks, blocks, dtype
        chunk_nbytes, count = dtype.itemsize, 1
        grid, strides = [], []
        for length, chunk, block in zip(shape[::-1], chunks[::-1], blocks[::-1], strict=True):
            chunk_nbytes *= -(-chunk // block) * block if block else 0
            strides.append(count)
            grid.append(-(-length // chunk) if chunk else 0)
            count *= grid[-1]
        self.chunk_nbytes = chunk_nbytes
        self.count = count if dtype.itemsize else 0
        self.grid = tuple(grid[::-1])
        self.strides = tuple(strides[::-1])

    @property
    def block_nbytes(self) -> int:
        return math.prod(self.blocks) * self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def is_one_small_chunk(self) -> bool:
        """Whether default chunks came out too small to go on with, should the array grow."""
        return self.count <= 1 and self.chunk_nbytes < shapes.SMALL_CHUNK_NBYTES

    def with_shape(self, shape: Shape) -> "Layout":
        return Layout(shape, self.chunks, self.blocks, self.dtype)

    def checked(self) -> "Layout":
        if self.chunk_nbytes > _native.MAX_NBYTES or max(self.chunks, default=0) >= 1 << 31:
            raise SizeLimitError(
                f"chunks of shape {self.chunks} take {self.chunk_nbytes} bytes; "
                f"the limit is {_native.MAX_NBYTES}"
            )
        if self.block_nbytes > _native.MAX_BLOCKSIZE:
            raise SizeLimitError(
                f"blocks of shape {self.blocks} take {self.block_nbytes} bytes; "
                f"the limit is {_native.MAX_BLOCKSIZE}"
            )
        check_fits_numpy(self.shape, self.dtype.itemsize)
        check_chunk_count(self.count)
        return self

    def selection(self, box: Box, items: AnyArray, zeroed: bool = False) -> _native.Selection:
        """`items` has the box's shape, which is not empty."""
        axes = [
            (chunk, block, grid_stride, *selected, stride)
            for chunk, block, grid_stride, selected, stride in zip(
                self.chunks, self.blocks, self.strides, box, items.strides, strict=True
            )
        ]
        return _native.Selection(axes, self.chunk_nbytes, items, zeroed)

    @cached_property
    def small_reads(self) -> _native.SmallReads:
        axes = list(zip(self.chunks, self.blocks, self.strides, strict=True))
        return _native.SmallReads(axes, self.chunk_nbytes, self.dtype)

    def origin(self, number: int) -> Shape:
        axes = zip(self.strides, self.grid, self.chunks, strict=True)
        return tuple(number // stride % along * chunk for stride, along, chunk in axes)

    def in_array(self, number: int, within: Box) -> Box:
        """A box within a chunk, in the coordinates of the array."""
        axes = zip(self.origin(number), within, strict=True)
        return [(origin + start, step, count) for origin, (start, step, count) in axes]

    def extent(self, number: int) -> Shape:
        """The shape of the part of the array that a chunk holds."""
        axes = zip(self.origin(number), self.chunks, self.shape, strict=True)
        return tuple(min(chunk, length - start) for start, chunk, length in axes)


def choose_layout(
    shape: Shape,
    dtype: np.dtype[Any],
    settings: Settings,
    chunks: Any = None,
    blocks: Any = None,
    source_chunks: Shape | None = None,
) -> Layout:
    """For a new array, from the user's `chunks` and `blocks`, if any."""
    chosen = shapes.choose_shapes(shape, dtype.itemsize, settings, chunks, blocks, source_chunks)
    return Layout(shape, *chosen, dtype).checked()


def whole(shape: Shape) -> Box:
    return [(0, 1, length) for length in shape]
