"""Chunks of the fill value."""

import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from bloscpy._grid.encoding import Encoder
from bloscpy._grid.layouts import Layout
from bloscpy._grid.shapes import Shape
from bloscpy._grid.values import opaque
from bloscpy._settings import Settings
from bloscpy._storage.format import NANS, ZEROS, Batch, Metadata, special_entry, stored_fill

_NANS = (b"\0\0\xc0\x7f", b"\0\0\0\0\0\0\xf8\x7f")


def fill_value_of(metadata: Metadata, dtype: np.dtype[Any]) -> Any:
    return np.ndarray((), dtype, stored_fill(metadata) or bytes(dtype.itemsize))[()]


class Filler:
    """Chunks that hold only the fill value."""

    def __init__(self, layout: Layout, settings: Settings, fill: bytes | None) -> None:
        self.item = opaque(np.ndarray((), layout.dtype, fill or bytes(layout.dtype.itemsize)))
        self.entry = ZEROS if not fill else NANS if fill in _NANS else None
        """What stands for them in the index, unless they must be stored."""
        self._settings = settings
        self._chunks: dict[tuple[Shape, ...], bytes] = {}

    def chunk(self, layout: Layout, number: int) -> bytes:
        extent = layout.extent(number)
        if (shapes := (extent, layout.chunks, layout.blocks)) not in self._chunks:
            items = np.broadcast_to(self.item, extent)
            self._chunks[shapes] = Encoder(layout, self._settings).chunk(items)
        return self._chunks[shapes]

    def batches(self, layout: Layout) -> Iterator[Batch]:
        if self.entry and layout.count:
            yield Batch(b"", array.array("q", [self.entry]) * layout.count, layout.chunk_nbytes)
            return
        for number in range(layout.count):
            chunk = self.chunk(layout, number)
            is_zeros = special_entry(chunk)  # A lossy filter can leave nothing of the value.
            yield Batch(b"" if is_zeros else chunk, [is_zeros or len(chunk)], layout.chunk_nbytes)
