"""The commonest read, a small box, in as few Python steps as it takes."""

from typing import Any

import numpy as np

from bloscpy._grid.layouts import Layout
from bloscpy._storage.read import FrameState

_MAX_NBYTES = 32 << 20
_INTEGERS = int, np.int64


def read_small_box(state: FrameState, layout: Layout, key: Any, nthreads: int) -> Any:
    """None for all else, and for any trouble: the general way handles and reports those."""
    chunk_map = state.chunk_map()
    shape = layout.shape
    if type(key) is not tuple:
        key = (key,)
    if chunk_map is None or not layout.count or len(key) > len(shape):
        return None
    bounds: list[int] = []
    dims, nbytes, axis = [], layout.dtype.itemsize, 0
    for item in key:
        length = shape[axis]
        axis += 1
        if type(item) is slice:
            start, stop, step = item.indices(length)
            if step != 1 or (count := stop - start) <= 0:
                return None
            bounds += start, count
            dims.append(count)
            nbytes *= count
        elif isinstance(item, _INTEGERS) and item is not True and item is not False:
            if not -length <= (position := int(item)) < length:
                return None
            bounds += position % length, 1
        else:
            return None
    for length in shape[axis:]:
        bounds += 0, length
        dims.append(length)
        nbytes *= length
    if nbytes > _MAX_NBYTES:
        return None
    return layout.small_reads.read(chunk_map, bounds, dims, nthreads)
