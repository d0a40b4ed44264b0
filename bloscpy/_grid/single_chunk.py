"""One N-d chunk outside any frame, for containers that keep their own index, such as Zarr."""

from typing import Any

import numpy as np

from bloscpy._grid import boxes
from bloscpy._grid.encoding import Encoder
from bloscpy._grid.indexing import Index
from bloscpy._grid.layouts import AnyArray, Layout
from bloscpy._grid.points import SortedPoints
from bloscpy._grid.shapes import Shape
from bloscpy._native import Bytes
from bloscpy._settings import Settings
from bloscpy._storage.read import ChunkRead


def encode_chunk(items: AnyArray, chunks: Shape, blocks: Shape, settings: Settings) -> bytes:
    """The chunk as b2nd lays it out. Items that fall short of `chunks` are padded with zeros."""
    return Encoder(Layout(chunks, chunks, blocks, items.dtype).checked(), settings).chunk(items)


class SelectionRead:
    """What a NumPy key selects from one chunk, with the fetching left to the caller:

    while ranges := read.needed():
        for start, stop in ranges:
            read.supply(start, stop, fetch(start, stop))
    items = read.result()
    """

    def __init__(self, key: Any, chunks: Shape, blocks: Shape, dtype: np.dtype[Any]) -> None:
        layout = Layout(chunks, chunks, blocks, dtype).checked()
        self._index = index = Index(key, chunks)
        self._out = np.empty(index.items_shape, dtype)
        self._read = None
        self.share = 0.0
        """Of the chunk's blocks that are touched. If it is large, supply all at once."""
        if not self._out.nbytes:
            return
        self.share = boxes.touched_share(layout, index.box)
        if index.points is None:
            selection = layout.selection(index.box, index.ascending(self._out))
        else:
            points = SortedPoints(layout, index)
            selection = points.selection(self._out)
            self.share *= points.group_count
        self._read = ChunkRead(selection)

    def needed(self, gap: int = 4096) -> list[tuple[int, int]]:
        """Byte ranges of the chunk; those no more than `gap` apart are merged."""
        return self._read.needed(gap) if self._read else []

    def supply(self, start: int, stop: int | None, data: Bytes) -> None:
        """What came for a range. Fewer bytes, or no `stop`, mean that the chunk ends there."""
        if self._read:
            self._read.supply(start, stop, data)

    def result(self, nthreads: int = 1) -> Any:
        if self._read:
            self._read.decode(nthreads)
        return self._index.to_result(self._out)
