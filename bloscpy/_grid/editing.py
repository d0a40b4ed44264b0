"""Changing an array: assignment, appending and resizing."""

import array
import weakref
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from bloscpy._grid import b2nd
from bloscpy._grid.b2nd import layout_of, reshaped_metadata
from bloscpy._grid.boxes import by_chunk, read_new
from bloscpy._grid.chunk_cache import Assignment, ChunkCache
from bloscpy._grid.filling import Filler
from bloscpy._grid.indexing import Index, names_fields
from bloscpy._grid.layouts import AnyArray, Box, Layout, whole
from bloscpy._grid.plans import Part, Plan, regular_plan
from bloscpy._grid.points import point_batches
from bloscpy._grid.shapes import Shape, as_shape, shapes_for_growth
from bloscpy._grid.values import broadcast, converted, opaque, stretched
from bloscpy._storage.format import UNINITIALISED, ZEROS
from bloscpy._storage.write import ROW, Draft, Pending, as_table, columns

_WAITING_PER_SELECTION = 2
"""How many more chunks an assignment to points or fields may leave in memory."""


class ArrayEdits(Pending):
    """The array's side of a draft. Each public method must run inside one of its operations."""

    def __init__(self, draft: Draft, nthreads: int) -> None:
        self._draft = weakref.proxy(draft)  # It owns this, and is freed as soon as it is closed.
        self._nthreads = nthreads
        self._stored = draft.stored_settings
        layout = layout_of(draft.metadata)
        b2nd.check_editable(draft.metadata, layout)
        self._cache = ChunkCache(self._draft, layout, self._stored.settings, nthreads)
        self._filler = Filler(layout, self._stored.settings, self._stored.fill)

    @property
    def _layout(self) -> Layout:
        return self._cache.layout

    def settle(self) -> None:
        if self._cache.has_unwritten:
            self._cache.begin()
            self._cache.write_all()

    def assign(self, key: Any, value: Any) -> None:
        self._cache.begin()
        layout = self._layout
        if names_fields(key, layout.dtype):
            self._write_fields(key, value)
            return
        index = Index(key, layout.shape)
        values = broadcast(value, layout.dtype, index)
        if not values.nbytes:
            return
        if index.points is None:
            self._write_box(index.box, index.ascending(values))
        elif plan := regular_plan(layout, index, layout.chunk_nbytes):
            self._write_points([plan], values)
        else:
            # Chunks are decoded whole here, so sorting the points by block would gain nothing.
            unblocked = Layout(layout.shape, layout.chunks, layout.chunks, layout.dtype)
            self._write_points(point_batches(unblocked, index), values)

    def _write_box(self, box: Box, values: AnyArray, unless: int | None = None) -> None:
        """Chunks whose index entry is `unless` hold the values already."""
        layout, cache = self._layout, self._cache
        for number, within, place in by_chunk(layout, box):
            part = values[place]
            if part.shape == layout.extent(number):
                cache.replace(number, part)
            elif number in cache or self._draft.entry(number) != unless:
                cache.change(number, partial(_to_box, within, part), True)

    def _write_points(self, plans: Iterable[Plan], values: AnyArray) -> None:
        """A chunk is opened once for all the parts that it has in a row."""
        parts = ((plan, part) for plan in plans for part in plan.parts())
        opened = 0
        for number, its_parts in groupby(parts, lambda pair: pair[1].number):
            opened += number not in self._cache
            assignments = partial(_to_points, its_parts, values)
            self._cache.change(number, assignments, opened <= _WAITING_PER_SELECTION)

    def _write_fields(self, names: Any, value: Any) -> None:
        layout = self._layout
        field = np.empty(0, layout.dtype)[names]
        shape = layout.shape + field.shape[1:]
        values = stretched(converted(value, field.dtype), shape)
        parts = by_chunk(layout, whole(layout.shape)) if values.nbytes else ()
        for opened, (number, within, place) in enumerate(parts):
            assignments = partial(_to_fields, layout.dtype, names, within, values[place])
            self._cache.change(number, assignments, opened < _WAITING_PER_SELECTION)

    def append(self, value: Any, axis: int) -> None:
        self._cache.begin()
        old = self._layout.shape
        if not -len(old) <= axis < len(old):
            raise np.exceptions.AxisError(axis, len(old))
        axis %= len(old)
        values = opaque(converted(value, self._layout.dtype))
        before, after = old[:axis], old[axis + 1 :]
        if values.shape == before + after:
            values = values.reshape(*before, 1, *after)
        if values.ndim != len(old) or (
            (values.shape[:axis], values.shape[axis + 1 :]) != (before, after)
        ):
            raise ValueError(
                f"values of shape {values.shape} cannot be appended to shape {old} "
                f"along axis {axis}"
            )
        self._regrid(self._prepared_for((*before, old[axis] + values.shape[axis], *after)), ZEROS)
        box = whole(values.shape)
        box[axis] = old[axis], 1, values.shape[axis]
        if values.nbytes:
            self._write_box(box, values)

    def resize(self, shape: Any) -> None:
        self._cache.begin()
        old = self._layout.shape
        if (shape := as_shape("shape", shape, 0, len(old))) == old:
            return
        new, filler = self._prepared_for(shape), self._filler
        kept = new.with_shape(tuple(map(min, old, shape)))
        # Other writers show the padding again when they grow an array, so it must be zeros.
        for box in _margins(kept, old):
            self._fill_box(box, np.zeros_like(filler.item), ZEROS)
        self._regrid(kept, ZEROS)
        self._regrid(new, filler.entry or UNINITIALISED)
        if not filler.entry:
            for number in _outside(kept, new):
                self._cache.store(number, filler.chunk(new, number))
        for box in _margins(kept, shape):
            self._fill_box(box, filler.item, filler.entry)

    def _fill_box(self, box: Box, item: AnyArray, entry: int | None) -> None:
        self._write_box(box, np.broadcast_to(item, [count for _, _, count in box]), entry)

    def _prepared_for(self, shape: Shape) -> Layout:
        """The layout for a new shape. Chunks that are too small to go on with are replaced."""
        old, open_shapes = self._layout, self._stored.open_shapes
        growing = [new > chunk for new, chunk in zip(shape, old.chunks, strict=True)]
        if 0 in old.chunks + old.blocks:  # Other writers give an empty array such shapes.
            self._rechunk(shape, [not length for length in old.shape], None)
        elif open_shapes and old.is_one_small_chunk and any(growing):
            self._rechunk(shape, growing, None if "blocks" in open_shapes else old.blocks)
        return self._layout.with_shape(shape).checked()

    def _rechunk(self, shape: Shape, growing: list[bool], blocks: Shape | None) -> None:
        old = self._layout
        chosen = shapes_for_growth(
            shape, growing, old.dtype.itemsize, self._stored.settings, blocks
        )
        self._cache.write_all()
        items = read_new(self._draft, old, whole(old.shape), old.shape, self._nthreads)
        self._regrid(old.with_shape((0,) * len(shape)), ZEROS)
        self._regrid(Layout(old.shape, *chosen, old.dtype).checked(), ZEROS)
        if items.nbytes:
            self._write_box(whole(old.shape), opaque(items))

    def _regrid(self, new: Layout, entry: int) -> None:
        """Keep the chunks that both layouts have, and give the others this entry."""
        draft, old, row = self._draft, self._layout, (entry, 0, new.chunk_nbytes)
        if old.grid[1:] == new.grid[1:] or not (old.count and new.count):
            kept = min(old.count, new.count)
            if old.count != new.count:
                draft.splice(kept, old.count, array.array("q", row) * (new.count - kept))
            if kept < old.count:
                self._cache.forget_from(kept)
        else:  # The chunks get other numbers.
            self._cache.write_all()
            self._cache.forget_from(0)
            rows = np.tile(row, (*new.grid, 1))
            shared = tuple(slice(min(pair)) for pair in zip(old.grid, new.grid, strict=True))
            rows[shared] = columns(draft.target.table).reshape(*old.grid, ROW)[shared]
            draft.splice(0, old.count, as_table(rows))
        self._cache.reshape(new)
        draft.describe(reshaped_metadata(draft.metadata, new))


def _to_box(within: Box, values: AnyArray, items: AnyArray) -> list[Assignment]:
    return [(items, _slices(within), values)]


def _to_points(
    parts: Iterable[tuple[Plan, Part]], values: AnyArray, items: AnyArray
) -> Iterator[Assignment]:
    for plan, part in parts:
        view, arranged = items[_slices(part.within)].transpose(plan.axes), plan.arranged(values)
        for move in part.moves:
            yield view[(*move.region, ...)], move.key, arranged[move.in_result]


def _to_fields(
    dtype: np.dtype[Any], names: Any, within: Box, values: AnyArray, items: AnyArray
) -> list[Assignment]:
    return [(items.view(dtype)[names], _slices(within), values)]


def _slices(box: Box) -> tuple[Any, ...]:
    return *(slice(start, start + step * count, step) for start, step, count in box), ...


def _margins(inner: Layout, shape: Shape) -> list[Box]:
    """The parts of a larger shape that lie outside `inner`, but in its chunks."""
    if not inner.count:
        return []
    axes = zip(inner.grid, inner.chunks, shape, strict=True)
    covered = whole(tuple(min(along * chunk, length) for along, chunk, length in axes))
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


def edits_of(draft: Draft, nthreads: int) -> ArrayEdits:
    if not isinstance(draft.pending, ArrayEdits):
        draft.pending = ArrayEdits(draft, nthreads)
    return draft.pending
