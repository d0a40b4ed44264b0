"""What a NumPy key selects from a frame."""

from typing import Any

import numpy as np

from bloscpy._grid.boxes import read_box, read_new, slab_boxes
from bloscpy._grid.indexing import Index, names_fields
from bloscpy._grid.layouts import AnyArray, Layout
from bloscpy._grid.plans import regular_plan
from bloscpy._grid.points import point_batches
from bloscpy._grid.values import opaque
from bloscpy._storage.read import FrameState

_FIELD_SLAB_NBYTES = 4 << 20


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
    plan = regular_plan(layout, index)
    if plan is None:
        for points in point_batches(layout, index):
            points.read(state, out, nthreads)
        return
    result = plan.arranged(opaque(out))
    for part in plan.parts():
        box = layout.in_array(part.number, part.within)
        items = opaque(read_new(state, layout, box, tuple(n for _, _, n in box), nthreads))
        for move in part.moves:
            result[move.in_result] = move.pick(items.transpose(plan.axes))


def _select_fields(state: FrameState, layout: Layout, names: Any, nthreads: int) -> AnyArray:
    wanted = np.empty(0, layout.dtype)[names]  # Wrong names are refused before anything is read.
    out = np.zeros(layout.shape + wanted.shape[1:], wanted.dtype)
    for box, place in slab_boxes(layout, _FIELD_SLAB_NBYTES) if out.nbytes else ():
        out[place] = read_new(state, layout, box, tuple(n for _, _, n in box), nthreads)[names]
    return out
