"""Chunks that are written in part wait in memory, decoded, for more."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from bloscpy._grid.boxes import read_box
from bloscpy._grid.encoding import Encoder
from bloscpy._grid.layouts import AnyArray, Layout, whole
from bloscpy._grid.values import opaque
from bloscpy._settings import Settings
from bloscpy._storage.format import ZEROS, UnusableSettingsError
from bloscpy._storage.write import Draft

_CACHE_NBYTES = 64 << 20
_CACHE_CHUNKS = 1024

Assignment: TypeAlias = tuple[AnyArray, Any, AnyArray]
"""A view of a chunk's items, a key into it, and the values for that."""


class ChunkCache:
    """The chunks of one draft, as arrays. All that it does is undone with the draft's operation."""

    def __init__(self, draft: Draft, layout: Layout, settings: Settings, nthreads: int) -> None:
        self._draft = draft
        self._settings, self._nthreads = settings._replace(nthreads=nthreads), nthreads
        self.layout = layout
        self._encoder = self._encoder_for(layout)
        self._items: dict[int, AnyArray] = {}
        self._unwritten: dict[int, AnyArray] = {}
        self._unwritten_before: dict[int, AnyArray] = {}

    def _encoder_for(self, layout: Layout) -> Encoder:
        """Made at once, so that settings which do not suit the dtype are refused at once."""
        try:
            return Encoder(layout, self._settings)
        except ValueError as error:
            raise UnusableSettingsError.because(error) from None

    def begin(self) -> None:
        """Call this first in each operation."""
        self._unwritten_before = self._unwritten.copy()
        self._draft.on_undo(
            partial(self._restore, self.layout, self._encoder, self._unwritten_before)
        )

    def _restore(self, layout: Layout, encoder: Encoder, unwritten: dict[int, AnyArray]) -> None:
        self.layout, self._encoder = layout, encoder
        self._items, self._unwritten = unwritten.copy(), unwritten.copy()

    def reshape(self, layout: Layout) -> None:
        if (layout.chunks, layout.blocks) != (self.layout.chunks, self.layout.blocks):
            self._encoder = self._encoder_for(layout)
        self.layout = layout

    def __contains__(self, number: int) -> bool:
        return number in self._items

    @property
    def has_unwritten(self) -> bool:
        return bool(self._unwritten)

    def write_all(self) -> None:
        for number in sorted(self._unwritten):
            self._write_back(number, self._unwritten[number])

    def forget_from(self, first: int) -> None:
        for number in [n for n in self._items if n >= first]:
            self._forget(number)

    def _forget(self, number: int) -> None:
        self._unwritten.pop(number, None)
        self._items.pop(number, None)

    def replace(self, number: int, items: AnyArray) -> None:
        """Store all of a chunk's items."""
        self.store(number, self._encoder.chunk(items))
        self._forget(number)

    def store(self, number: int, chunk: bytes) -> None:
        self._draft.splice(number, number + 1, self._draft.put(chunk, self.layout.chunk_nbytes))

    def _write_back(self, number: int, items: AnyArray) -> None:
        self.store(number, self._encoder.chunk(items[self._valid(number)]))
        self._unwritten.pop(number, None)

    def _valid(self, number: int) -> Any:
        """The key of the items that are not padding."""
        return *map(slice, self.layout.extent(number)), ...

    def change(
        self, number: int, assignments: Callable[[AnyArray], Iterable[Assignment]], may_wait: bool
    ) -> None:
        """Unless it `may_wait` or is here already, the chunk is stored at once."""
        items = self._items.get(number)
        if items is None:
            if may_wait:
                self._make_room()
            items = self._decoded(number)
        # Any other chunk can be had from the draft again, as it was.
        is_only_copy = self._unwritten_before.get(number) is items
        for view, key, values in assignments(items):
            if is_only_copy:
                self._draft.on_undo(partial(view.__setitem__, key, view[key].copy()))
            view[key] = values
        if may_wait or number in self._items:
            self._draft.is_dirty = True
            self._items[number] = self._unwritten[number] = items
        else:
            self._write_back(number, items)

    def _make_room(self) -> None:
        room = min(_CACHE_CHUNKS, _CACHE_NBYTES // self.layout.chunk_nbytes)
        while self._items and len(self._items) >= room:
            oldest = next(iter(self._items))
            if oldest in self._unwritten:
                self._write_back(oldest, self._unwritten[oldest])
            del self._items[oldest]

    def _decoded(self, number: int) -> AnyArray:
        layout = self.layout
        if self._draft.entry(number) == ZEROS:  # Pages that stay zeros take no memory.
            return opaque(np.zeros(layout.chunks, layout.dtype))
        items, extent = opaque(np.empty(layout.chunks, layout.dtype)), layout.extent(number)
        zero = np.zeros((), items.dtype)
        for axis, length in enumerate(extent):  # The padding shows if the array grows.
            items[(slice(None),) * axis + (slice(length, None),)] = zero
        box = layout.in_array(number, whole(extent))
        read_box(self._draft, layout, box, items[self._valid(number)], self._nthreads)
        return items
