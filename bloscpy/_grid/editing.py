"""Changing an array. Chunks that are written in part wait in memory, decoded, for more."""

import array
import weakref
from functools import cached_property
from typing import Any

import numpy as np

from bloscpy._grid import b2nd, boxes, indexing, layouts, shapes
from bloscpy._grid.encoding import Encoder
from bloscpy._grid.filling import Filler
from bloscpy._grid.indexing import Index, opaque
from bloscpy._grid.layouts import AnyArray, Box, Layout
from bloscpy._grid.points import Points
from bloscpy._grid.shapes import Shape
from bloscpy._storage.format import UNINITIALISED, ZEROS
from bloscpy._storage.read import read_chunk
from bloscpy._storage.write import ROW, Draft, Pending, as_table, columns

_CACHE_NBYTES = 64 << 20
_CACHE_CHUNKS = 1024


class ArrayDraft(Pending):
    def __init__(self, draft: Draft, nthreads: int) -> None:
        self._draft = weakref.proxy(draft)  # It owns this, and is freed as soon as it is closed.
        self._nthreads = nthreads
        self._settings = draft.stored_settings.settings._replace(nthreads=nthreads)
        self._described = b2nd.layout_of(draft)
        self._filler = Filler(self._described, self._settings, draft.stored_settings.fill)
        self._cache: dict[int, AnyArray] = {}
        self._unwritten: set[int] = set()

    @property
    def _layout(self) -> Layout:
        layout: Layout = self._draft.layout
        return layout

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self._layout, self._settings)

    def settle(self) -> None:
        for number in sorted(self._unwritten):
            self._write_back(number)
        if self._described is not self._layout:
            self._draft.describe(b2nd.reshaped_metadata(self._draft.metadata, self._layout))
            self._described = self._layout

    def _store(self, number: int, chunk: bytes) -> None:
        self._draft.splice(number, number + 1, self._draft.put(chunk, self._layout.chunk_nbytes))

    def _write_back(self, number: int) -> None:
        valid: Any = *map(slice, self._layout.extent(number)), ...
        self._store(number, self._encoder.chunk(self._cache[number][valid]))
        self._unwritten.remove(number)

    def _forget(self, number: int) -> None:
        self._unwritten.discard(number)
        self._cache.pop(number, None)

    def _open(self, number: int) -> AnyArray:
        """A chunk's items, to be changed in place."""
        layout, cache = self._layout, self._cache
        if number not in cache:
            room = min(_CACHE_CHUNKS, _CACHE_NBYTES // layout.chunk_nbytes)
            while cache and len(cache) >= room:
                oldest = next(iter(cache))
                if oldest in self._unwritten:
                    self._write_back(oldest)
                del cache[oldest]
            items = np.zeros(layout.chunks, self._filler.item.dtype)
            extent = layout.extent(number)
            box = [(start, 1, n) for start, n in zip(layout.origin(number), extent, strict=True)]
            valid: Any = *map(slice, extent), ...
            boxes.read_box(self._draft, layout, box, items[valid], self._nthreads, True)
            cache[number] = items
        self._draft.is_dirty = True
        self._unwritten.add(number)
        return cache[number]

    def assign(self, key: Any, value: Any) -> None:
        layout = self._layout
        if indexing.names_fields(key, layout.dtype):
            self.settle()
            box = layouts.whole(layout.shape)
            items = boxes.read_new(self._draft, layout, box, layout.shape, self._nthreads)
            items[key] = value
            key, value = ..., items
        index = Index(key, layout.shape)
        values = indexing.broadcast(value, layout.dtype, index)
        if values.nbytes and index.coordinates is None:
            self._write_box(index.box, values)
        elif values.nbytes:
            self._write_points(index, values)

    def _write_box(self, box: Box, values: AnyArray, unless: int | None = None) -> None:
        """Chunks whose index entry is `unless` hold the values already."""
        layout = self._layout
        for number, within, place in boxes.by_chunk(layout, box):
            part = values[place]
            if part.shape == layout.extent(number):
                self._store(number, self._encoder.chunk(part))
                self._forget(number)
            elif number in self._cache or self._draft.entry(number) != unless:
                self._open(number)[_slices(within)] = part

    def _write_points(self, index: Index, values: AnyArray) -> None:
        layout, coordinates = self._layout, index.coordinates or {}
        others = [axis for axis in range(len(layout.shape)) if axis not in coordinates]
        values = values.reshape(len(values), *(index.counts[axis] for axis in others))
        for offset, which in Points(layout, index).by_chunk():
            local = [along[which] % layout.chunks[axis] for axis, along in coordinates.items()]
            for number, within, place in boxes.by_chunk(layout, index.box):
                items = self._open(number + offset).transpose(*coordinates, *others)
                target: Any = *local, *_slices([within[axis] for axis in others])
                items[target] = values[(which, *(place[axis] for axis in others))]

    def append(self, value: Any, axis: int) -> None:
        old = self._layout
        if not -len(old.shape) <= axis < len(old.shape):
            raise np.exceptions.AxisError(axis, len(old.shape))
        axis %= len(old.shape)
        values = opaque(indexing.converted(value, old.dtype))
        before, after = old.shape[:axis], old.shape[axis + 1 :]
        if values.shape == before + after:
            values = values.reshape(*before, 1, *after)
        if values.ndim != len(old.shape) or (
            (values.shape[:axis], values.shape[axis + 1 :]) != (before, after)
        ):
            raise ValueError(
                f"values of shape {values.shape} cannot be appended to shape {old.shape} "
                f"along axis {axis}"
            )
        new = self._reshaped((*before, old.shape[axis] + values.shape[axis], *after))
        box = layouts.whole(values.shape)
        box[axis] = old.shape[axis], 1, values.shape[axis]
        try:
            self._regrid(new, ZEROS)
            if values.nbytes:
                self._write_box(box, values)
        except BaseException:
            if not self._draft.has_failed:
                with self._draft.all_or_nothing():
                    self._regrid(Layout(old.shape, new.chunks, new.blocks, old.dtype), ZEROS)
            raise

    def resize(self, shape: Any) -> None:
        old = self._layout
        new = self._reshaped(shapes.as_shape("shape", shape, 0, len(old.shape)))
        kept = Layout(tuple(map(min, old.shape, new.shape)), new.chunks, new.blocks, old.dtype)
        if new.shape == old.shape:
            return
        filler = self._filler
        self.settle()
        # Chunks that are cut are read first, so that a damaged one stops nothing half-way.
        for box in _margins(kept, old.shape) + _margins(kept, new.shape):
            for number, _, _ in boxes.by_chunk(old, list(map(_clipped, box, old.shape))):
                if number not in self._cache and self._draft.entry(number) >= 0:
                    read_chunk(self._draft, number, self._nthreads)
        with self._draft.all_or_nothing():
            # Other writers show the padding again when they grow an array, so it must be zeros.
            for box in _margins(kept, old.shape):
                self._fill_box(box, np.zeros_like(filler.item), ZEROS)
            self._regrid(kept, ZEROS)
            self._regrid(new, filler.entry or UNINITIALISED)
            if not filler.entry:
                for number in _outside(kept, new):
                    self._store(number, filler.chunk(new, number))
            for box in _margins(kept, new.shape):
                self._fill_box(box, filler.item, filler.entry)

    def _fill_box(self, box: Box, item: AnyArray, entry: int | None) -> None:
        self._write_box(box, np.broadcast_to(item, [count for _, _, count in box]), entry)

    def _reshaped(self, shape: Shape) -> Layout:
        old = self._layout
        chunks, blocks = old.chunks, old.blocks
        if 0 in chunks + blocks:  # Other writers give an empty array such shapes.
            growing = tuple(
                new if length else 0 for length, new in zip(old.shape, shape, strict=True)
            )
            chunks, blocks = shapes.choose_shapes(growing, old.dtype.itemsize, self._settings)
        return Layout(shape, chunks, blocks, old.dtype).checked()

    def _regrid(self, new: Layout, entry: int) -> None:
        """Keep the chunks that both layouts have, and give the others this entry."""
        old, row = self._layout, (entry, 0, new.chunk_nbytes)
        if old.grid[1:] == new.grid[1:] or not (old.count and new.count):
            kept = min(old.count, new.count)
            self._draft.splice(kept, old.count, array.array("q", row) * (new.count - kept), new)
            for number in [n for n in self._cache if n >= kept] if kept < old.count else ():
                self._forget(number)
            return
        self.settle()
        self._cache.clear()
        rows = np.tile(row, (*new.grid, 1))
        shared = tuple(slice(min(pair)) for pair in zip(old.grid, new.grid, strict=True))
        rows[shared] = columns(self._draft.target.table).reshape(*old.grid, ROW)[shared]
        self._draft.splice(0, old.count, as_table(rows), new)


def _slices(box: Box) -> tuple[Any, ...]:
    return *(slice(start, start + step * count, step) for start, step, count in box), ...


def _clipped(selected: tuple[int, int, int], length: int) -> tuple[int, int, int]:
    """The same chunks of an array that may be shorter."""
    start = min(selected[0], length - 1)
    return start, 1, min(selected[2], length - start)


def _margins(inner: Layout, shape: Shape) -> list[Box]:
    """The parts of a larger shape that lie outside `inner`, but in its chunks."""
    if not inner.count:
        return []
    axes = zip(inner.grid, inner.chunks, shape, strict=True)
    covered = layouts.whole(tuple(min(along * chunk, length) for along, chunk, length in axes))
    return [
        [*covered[:axis], (length, 1, covered[axis][2] - length), *covered[axis + 1 :]]
        for axis, length in enumerate(inner.shape)
        if length < covered[axis][2]
    ]


def _outside(inner: Layout, outer: Layout) -> list[int]:
    """The numbers of the chunks that only the larger layout has."""
    if not outer.count:
        return []
    is_new = np.ones(outer.grid, bool)
    is_new[tuple(map(slice, inner.grid))] = False
    numbers: list[int] = np.flatnonzero(is_new).tolist()
    return numbers


def array_draft(draft: Draft, nthreads: int) -> ArrayDraft:
    if not isinstance(draft.pending, ArrayDraft):
        draft.pending = ArrayDraft(draft, nthreads)
    return draft.pending
