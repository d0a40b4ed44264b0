"""What a NumPy key selects from a frame."""

from typing import Any

import numpy as np

from bloscpy._grid import boxes, indexing
from bloscpy._grid.b2nd import layout_of
from bloscpy._grid.indexing import Index
from bloscpy._grid.points import Points
from bloscpy._storage.read import FrameState


def select(state: FrameState, key: Any, nthreads: int) -> Any:
    layout = layout_of(state)
    if layout.dtype.names and indexing.names_fields(key, layout.dtype):
        np.empty(0, layout.dtype)[key]  # Wrong names are refused before anything is read.
        return select(state, ..., nthreads)[key]
    index = Index(key, layout.shape)
    if index.coordinates is not None:
        out = np.empty(index.items_shape, layout.dtype)
        if out.nbytes:
            Points(layout, index).read(state, layout, index, out, nthreads)
    elif index.is_reversed:
        out = np.empty(index.counts, layout.dtype)
        boxes.read_box(state, layout, index.box, index.ascending(out), nthreads)
    else:
        out = boxes.read_new(state, layout, index.box, index.counts, nthreads)
    return index.to_result(out)
