"""Reading a box of evenly spaced items, and cutting one along the chunks."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bloscpy import _native
from bloscpy._grid.layouts import AnyArray, Box, Layout
from bloscpy._grid.shapes import Shape
from bloscpy._storage.read import FrameState, read_selections

_FRESH_PAGES = 64 << 20

_Piece = tuple[int, tuple[int, int, int], slice]


def _cut(selected: tuple[int, int, int], chunk: int, grid_stride: int) -> list[_Piece]:
    start, step, count = selected
    pieces, position = [], 0
    while position < count:
        along, first = divmod(start + position * step, chunk)
        taken = min(count - position, -(-(chunk - first) // step))
        pieces.append(
            (along * grid_stride, (first, step, taken), slice(position, position + taken))
        )
        position += taken
    return pieces


def by_chunk(layout: Layout, box: Box) -> Iterator[tuple[int, Box, Any]]:
    """Each touched chunk's number, the box within that chunk, and its place in the whole box."""
    for pieces in itertools.product(*map(_cut, box, layout.chunks, layout.strides)):
        numbers, within, places = zip(*pieces, strict=True) if pieces else ((), (), ())
        yield sum(numbers), list(within), (*places, ...)


def tiles(shape: Shape, unit: Shape) -> Iterator[tuple[slice, ...]]:
    """Cut a shape into parts in C order: (3,) by (2,) gives (slice(0, 2),) and (slice(2, 3),)."""
    along = (
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, unit, strict=True)
    )
    return itertools.product(*along)


def touched_share(layout: Layout, within: Box) -> float:
    """The share of a chunk's blocks that a box within it touches."""
    share = 1.0
    for (start, step, count), chunk, block in zip(
        within, layout.chunks, layout.blocks, strict=True
    ):
        spanned = (start + step * (count - 1)) // block - start // block + 1
        share *= min(spanned, count) / math.ceil(chunk / block)
    return share


def read_box(
    state: FrameState,
    layout: Layout,
    box: Box,
    out: AnyArray,
    nthreads: int,
    zeroed: bool = False,
) -> None:
    """If `out` is `zeroed`, chunks of zeros leave it untouched."""
    if not out.nbytes:
        return
    if chunk_map := state.chunk_map():
        _native.read_selection(chunk_map, layout.selection(box, out, zeroed), nthreads)
        return
    selections = (
        (number, layout.selection(within, out[place]), touched_share(layout, within))
        for number, within, place in by_chunk(layout, box)
    )
    read_selections(state, selections, nthreads)


def read_new(state: FrameState, layout: Layout, box: Box, shape: Shape, nthreads: int) -> AnyArray:
    """A large array comes zeroed from the system at no cost, and its zeros take no memory."""
    zeroed = math.prod(shape) * layout.dtype.itemsize >= _FRESH_PAGES
    out = np.zeros(shape, layout.dtype) if zeroed else np.empty(shape, layout.dtype)
    read_box(state, layout, box, out, nthreads, zeroed)
    return out
