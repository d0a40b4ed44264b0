"""What a NumPy key selects from a frame."""

from typing import Any

import numpy as np

from bloscpy._grid.boxes import read_box, read_new, tiles
from bloscpy._grid.indexing import Index, names_fields
from bloscpy._grid.layouts import AnyArray, Layout
from bloscpy._grid.plans import regular_plan
from bloscpy._grid.points import point_batches
from bloscpy._grid.shapes import tile
from bloscpy._grid.values import opaque
from bloscpy._storage.read import FrameState

_CACHED_PER_THREAD_NBYTES = 512 << 10
"""Local items are decoded a few blocks at a time, and are still in the cache when picked from."""


def select(state: FrameState, layout: Layout, key: Any, nthreads: int) -> Any:
    if layout.dtype.names and names_fields(key, layout.dtype):
        return _select_fields(state, layout, key, nthreads)
    index = Index(key, layout.shape)
    if index.points is not None:
        out = np.empty(index.items_shape, layout.dtype)
        if out.nbytes:
            _read_points(state, layout, index, out, nthreads)
    elif index.is_reversed:
        out = np.empty(index.counts, layout.dtype)
        read_box(state, layout, index.box, index.ascending(out), nthreads)
    else:
        out = read_new(state, layout, index.box, index.counts, nthreads)
    return index.to_result(out)


def _read_points(
    state: FrameState, layout: Layout, index: Index, out: AnyArray, nthreads: int
) -> None:
    """Many points of a regular kind are picked from decoded chunks, others from single blocks."""
    part_nbytes = layout.chunk_nbytes if state.is_remote else nthreads * _CACHED_PER_THREAD_NBYTES
    plan = regular_plan(layout, index, part_nbytes)
    if plan is None:
        for points in point_batches(layout, index):
            points.read(state, out, nthreads)
        return
    result = plan.arranged(opaque(out))
    room = np.empty(layout.chunk_nbytes, np.uint8)  # One for all, since new pages are dear.
    for part in plan.parts():
        items = np.ndarray([count for _, _, count in part.within], result.dtype, room)
        read_box(state, layout, layout.in_array(part.number, part.within), items, nthreads)
        for move in part.moves:
            move.read(items.transpose(plan.axes), result)


def _select_fields(state: FrameState, layout: Layout, names: Any, nthreads: int) -> AnyArray:
    wanted = np.empty(0, layout.dtype)[names]  # Wrong names are refused before anything is read.
    out = np.zeros(layout.shape + wanted.shape[1:], wanted.dtype)
    if not out.nbytes:
        return out
    items = nthreads * _CACHED_PER_THREAD_NBYTES // layout.dtype.itemsize
    unit = layout.chunks if state.is_remote else tile(layout.chunks, layout.blocks, max(items, 1))
    for number in range(layout.count):
        for region in tiles(layout.extent(number), unit):
            box = layout.in_array(
                number, [(part.start, 1, part.stop - part.start) for part in region]
            )
            records = read_new(state, layout, box, tuple(count for _, _, count in box), nthreads)
            place: Any = *(slice(start, start + count) for start, _, count in box), ...
            out[place] = records[names]
    return out
