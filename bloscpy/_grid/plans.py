"""Selections of many points, as moves between each chunk's items and the result.

Masks and crossed index lists can select millions of points. Coordinates for them all would take
many times the memory of the items, so these go chunk by chunk and use NumPy within each.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bloscpy import _native
from bloscpy._grid.boxes import by_chunk, tiles
from bloscpy._grid.indexing import Index
from bloscpy._grid.layouts import AnyArray, Box, Layout, whole
from bloscpy._grid.point_sets import PointSet
from bloscpy._grid.shapes import Shape, tile

FEW_POINTS = 1 << 15
"""Coordinates for this many cost about as much memory as a chunk."""

_MASK_PIECE = 1 << 18
_POINTS_PER_LISTED = 16
"""Crossed lists are worth a plan of their own if they select this many points for each entry."""


class Move(NamedTuple):
    """`items[region][key]` belongs at `result[in_result]`. The points' axes come first in both."""

    region: tuple[slice, ...]
    key: Any
    in_result: Any

    def read(self, items: AnyArray, result: AnyArray) -> None:
        part = items[self.region]
        if not isinstance(self.key, np.ndarray):
            result[self.in_result] = part[self.key]
            return
        # The key is a mask. The engine applies it several times as fast as NumPy, and in place.
        part, mask, rows = (
            np.ascontiguousarray(part),
            np.ascontiguousarray(self.key),
            self.in_result[0],
        )
        is_stretch = isinstance(rows, slice)
        if is_stretch and (place := result[self.in_result]).flags.c_contiguous:
            _native.pick_items(place, part, mask)
            return
        count = rows.stop - rows.start if is_stretch else len(rows)
        picked = np.empty((count, *part.shape[mask.ndim :]), part.dtype)
        _native.pick_items(picked, part, mask)
        result[self.in_result] = picked


class Part(NamedTuple):
    """The moves for a box within one chunk. They must be made before the next part is asked for."""

    number: int
    within: Box
    moves: Iterable[Move]


class Plan:
    def __init__(self, layout: Layout, index: Index, points: PointSet) -> None:
        self._layout, self._index, self._points = layout, index, points
        self._others = [axis for axis in range(len(layout.shape)) if axis not in points.axes]
        self.axes = [*points.axes, *self._others]
        """The order in which the moves take a chunk's axes."""

    def arranged(self, items: AnyArray) -> AnyArray:
        """The items of the index, which may be the result or the values, as the moves take them."""
        only_others = (slice(None) if axis in self._others else 0 for axis in range(len(self.axes)))
        return self._index.ascending(items)[(slice(None), *only_others)]

    def parts(self) -> Iterator[Part]:
        raise NotImplementedError

    def _across_others(
        self, offset: int, spans: Box
    ) -> Iterator[tuple[int, Box, tuple[slice, ...]]]:
        """For one chunk along the points' axes, each along the others, and its result's slices."""
        for number, within, place in by_chunk(self._layout, self._index.box):
            for axis, span in zip(self._points.axes, spans, strict=True):
                within[axis] = span
            yield offset + number, within, tuple(place[axis] for axis in self._others)


class MaskPlan(Plan):
    """The result lists the selected items in C order, in which chunks may take turns.

    A run is a stretch of the mask that spans every axis from the last one that is cut into chunks.
    Each run has a cursor: the place in the result of its next selected item.
    """

    def __init__(self, layout: Layout, index: Index, points: PointSet, part_nbytes: int) -> None:
        super().__init__(layout, index, points)
        chunk, block = layout.chunks[points.axes[0]], layout.blocks[points.axes[0]]
        self._band_height = max(1, -(-part_nbytes * chunk // (layout.chunk_nbytes * block))) * block

    def _regions(self, shape: Shape, chunks: Shape) -> Iterator[tuple[slice, ...]]:
        """In C order. Each is a band of whole blocks along the first axis of one chunk."""
        for (rows,) in tiles(shape[:1], chunks[:1]):
            for start in range(rows.start, rows.stop, self._band_height):
                band = slice(start, min(start + self._band_height, rows.stop))
                yield from ((band, *rest) for rest in tiles(shape[1:], chunks[1:]))

    def parts(self) -> Iterator[Part]:
        mask, axes, layout = self._points.mask, self._points.axes, self._layout
        assert mask is not None
        chunks = tuple(layout.chunks[axis] for axis in axes)
        cut = max((d for d, chunk in enumerate(chunks) if chunk < mask.shape[d]), default=0)
        band_start, done, cursors = -1, 0, np.zeros((), np.intp)
        for region in self._regions(mask.shape, chunks):
            if cut and region[0].start != band_start:  # One band has cursors at a time.
                band_start = region[0].start
                counts = _counts_by_run(mask[region[0]], cut)
                cursors = done + counts.cumsum().reshape(counts.shape) - counts
                done += int(counts.sum())
            if not (within_chunk := mask[region]).any():
                continue
            ours = _of_runs(cursors, (slice(None), *region[1:]))
            before = ours.copy()
            steps = zip(region, chunks, axes, strict=True)
            offset = sum(part.start // chunk * layout.strides[axis] for part, chunk, axis in steps)
            spans = whole(within_chunk.shape)
            spans[0] = region[0].start % chunks[0], 1, len(within_chunk)
            for number, within, place in self._across_others(offset, spans):
                ours[...] = before  # The moves advance them, for each chunk along other axes anew.
                yield Part(number, within, _mask_moves(within_chunk, ours, place))


def _of_runs(cursors: AnyArray, region: tuple[slice, ...]) -> AnyArray:
    """A view of the cursors of the runs that a region of the mask touches."""
    key: Any = *region[: cursors.ndim], ...
    view: AnyArray = cursors[key]
    return view


def _counts_by_run(mask: AnyArray, cut: int) -> AnyArray:
    if math.prod(mask.shape[:cut]) == 1:  # Without an axis, NumPy counts many times faster.
        return np.full(mask.shape[:cut], np.count_nonzero(mask), np.intp)
    counts: AnyArray = np.count_nonzero(mask, tuple(range(cut, mask.ndim)))
    return counts


def _mask_moves(mask: AnyArray, cursors: AnyArray, place: tuple[slice, ...]) -> Iterator[Move]:
    cut = cursors.ndim
    for region in tiles(mask.shape, tile(mask.shape, (1,) * mask.ndim, _MASK_PIECE)):
        piece, starts = mask[region], _of_runs(cursors, region)
        counts = _counts_by_run(piece, cut)
        if not (total := int(counts.sum())):
            continue
        if starts.size == 1:
            rows: slice | AnyArray = slice(starts.item(), starts.item() + total)
        else:
            flat = counts.reshape(-1)
            rows = np.repeat(starts.reshape(-1) - (flat.cumsum() - flat), flat) + np.arange(total)
        yield Move(region, piece, (rows, *place))
        starts += counts


class _ListPart(NamedTuple):
    """The entries of the lists along one axis of the result that lie in one chunk."""

    offset: int
    positions: AnyArray
    spans: dict[int, tuple[int, int, int]]
    within_span: dict[int, AnyArray]


class CrossedPlan(Plan):
    """Lists that each run along one axis of the result, as from `numpy.ix_`."""

    def arranged(self, items: AnyArray) -> AnyArray:
        rows = super().arranged(items)
        return rows.reshape(*self._points.shape, *rows.shape[1:])

    def parts(self) -> Iterator[Part]:
        points = self._points
        sides = [list(self._cut_side(side)) for side in range(len(points.shape))]
        for crossing in itertools.product(*sides):
            spans = {axis: span for part in crossing for axis, span in part.spans.items()}
            keys = {axis: key for part in crossing for axis, key in part.within_span.items()}
            key = tuple(keys[axis] for axis in points.axes)
            rows = _as_key([part.positions for part in crossing])
            offset = sum(part.offset for part in crossing)
            for number, within, place in self._across_others(
                offset, [spans[a] for a in points.axes]
            ):
                yield Part(number, within, [Move((), key, (*rows, *place))])

    def _cut_side(self, side: int) -> Iterator[_ListPart]:
        points, layout = self._points, self._layout
        length, after = points.shape[side], len(points.shape) - 1 - side
        lists = {
            axis: points.from_start(axis, np.broadcast_to(given.reshape(-1), length))
            for axis, given in points.lists.items()
            if _side_of(given, points.shape) == side
        }
        offsets = np.zeros(length, np.int64)
        for axis, along in lists.items():
            offsets += along // layout.chunks[axis] * layout.strides[axis]
        order = np.argsort(offsets, kind="stable")  # Stable, so that the last of equal points wins.
        for first, stop in pairwise(run_starts(offsets[order]).tolist()):
            part = _ListPart(int(offsets[order[first]]), order[first:stop], {}, {})
            for axis, along in lists.items():
                local = along[part.positions] % layout.chunks[axis]
                low = int(local.min())
                part.spans[axis] = low, 1, int(local.max()) + 1 - low
                part.within_span[axis] = (local - low).reshape(-1, *(1,) * after)
            yield part


def _side_of(given: AnyArray, shape: Shape) -> int | None:
    """The one axis of the points' shape along which a list runs; None if there are several."""
    sides = [side for side, n in enumerate(given.shape, len(shape) - given.ndim) if n > 1]
    return None if len(sides) > 1 else max(sides, default=0)


def _as_key(positions: list[AnyArray]) -> tuple[Any, ...]:
    """Sorted lists keep their positions together, and slices copy much faster."""
    if all(along[-1] - along[0] + 1 == len(along) for along in positions):
        return tuple(slice(along[0], along[-1] + 1) for along in positions)
    return np.ix_(*positions)


def run_starts(keys: AnyArray) -> AnyArray:
    """Where each run of equal keys begins, and where the last one ends."""
    return np.concatenate([[0], np.flatnonzero(keys[1:] != keys[:-1]) + 1, [len(keys)]])


def regular_plan(layout: Layout, index: Index, part_nbytes: int) -> Plan | None:
    """None if the points are few, or have no pattern that a plan could use.

    A mask is cut into parts of about `part_nbytes` of items, and at most a chunk.
    """
    points = index.points
    if points is None or points.count <= FEW_POINTS:
        return None
    if points.mask is not None:
        return MaskPlan(layout, index, points, part_nbytes)
    are_crossed = all(_side_of(given, points.shape) is not None for given in points.lists.values())
    if are_crossed and points.count >= _POINTS_PER_LISTED * sum(points.shape):
        return CrossedPlan(layout, index, points)
    return None
