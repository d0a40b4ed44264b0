"""Reading another library's array in parts, so that it need not fit in memory."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bloscpy import _arguments
from bloscpy._grid import boxes, shapes
from bloscpy._grid.layouts import AnyArray, Layout, whole
from bloscpy._storage.format import Batch

_SLAB_NBYTES = 32 << 20


def slabs_of(source: Any, layout: Layout) -> Iterator[AnyArray]:
    """An array in parts of whole chunks, whose chunks follow each other as the array's do."""
    if isinstance(source, np.ndarray):
        yield source
        return
    items = max(1, _SLAB_NBYTES // layout.dtype.itemsize)
    slab = shapes.tile(layout.shape, layout.chunks, items)
    slabs = Layout(layout.shape, slab, slab, layout.dtype)
    for _, within, place in boxes.by_chunk(slabs, whole(layout.shape)):
        yield checked_part(source[place[:-1]], tuple(n for _, _, n in within), layout.dtype)


def checked_part(items: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> AnyArray:
    """What another library gave for a slice."""
    part: AnyArray = np.asanyarray(items)
    _arguments.check_array(part)
    if part.shape != shape:
        raise ValueError(f"the source gave shape {part.shape} for a slice of shape {shape}")
    return part.astype(dtype, casting="safe", copy=False)


def with_progress(batches: Iterable[Batch], layout: Layout) -> Iterator[Batch]:
    from tqdm.auto import tqdm

    done = 0
    with tqdm(total=layout.nbytes, unit="B", unit_scale=True, unit_divisor=1024) as bar:
        for batch in batches:
            yield batch
            done += len(batch.lengths)
            bar.update(math.ceil(layout.nbytes * done / layout.count) - bar.n)
