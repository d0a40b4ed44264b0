"""Any points at all, sorted by the chunks and blocks that they lie in."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bloscpy import _native
from bloscpy._grid import plans
from bloscpy._grid.boxes import by_chunk, touched_share
from bloscpy._grid.indexing import Index
from bloscpy._grid.layouts import AnyArray, Layout, whole
from bloscpy._grid.plans import Move, Part, Plan, run_starts
from bloscpy._grid.point_sets import PointSet
from bloscpy._storage.read import FrameState, read_selections

_WORKING_NBYTES_PER_POINT = 200
"""Twice what sorting takes, so that a batch needs half as much memory as the result."""
_BUCKETS = 256


def _blocks_along(layout: Layout) -> list[int]:
    return [-(-chunk // block) for chunk, block in zip(layout.chunks, layout.blocks, strict=True)]


def _block_numbers(layout: Layout, coordinates: dict[int, AnyArray], count: int) -> AnyArray:
    """For each point, the number of its block in the whole array."""
    along, numbers = _blocks_along(layout), np.zeros(count, np.int64)
    for axis, values in coordinates.items():
        if layout.grid[axis] > 1:
            chunk = values // layout.chunks[axis]
            numbers += chunk * (layout.strides[axis] * math.prod(along))
            values = values - chunk * layout.chunks[axis]
        if along[axis] > 1:
            numbers += values // layout.blocks[axis] * math.prod(along[axis + 1 :])
    return numbers


def _places_in_blocks(layout: Layout, coordinates: dict[int, AnyArray], count: int) -> AnyArray:
    """For each point, the byte at which it lies in its block."""
    places = np.zeros(count, np.int64)
    for axis, values in coordinates.items():
        for length in (layout.chunks[axis], layout.blocks[axis]):
            if length < layout.shape[axis]:
                # NumPy divides by a constant many times faster than it takes a remainder.
                values = values - values // length * length
        places += values * (math.prod(layout.blocks[axis + 1 :]) * layout.dtype.itemsize)
    return places


class SortedPoints(Plan):
    """Some of an index's points. Those in one block keep their order, so the last one wins."""

    def __init__(self, layout: Layout, index: Index, which: AnyArray | None = None) -> None:
        """`which` has their numbers, ascending, unless they are all."""
        assert index.points is not None
        super().__init__(layout, index, index.points)
        self._coordinates = index.points.coordinates(slice(None) if which is None else which)
        count = index.points.count if which is None else len(which)
        numbers = _block_numbers(layout, self._coordinates, count)
        self._is_sorted = bool((numbers[1:] >= numbers[:-1]).all())
        self._order = np.arange(count) if self._is_sorted else _stable_order(numbers)
        self._rows = self._order if which is None else self._in_order(which)
        numbers = self._in_order(numbers)
        firsts = run_starts(numbers)
        per_chunk = math.prod(_blocks_along(layout))
        self._groups = np.zeros((len(firsts), 3), np.int64)
        self._groups[:-1, 0], self._groups[:-1, 1] = np.divmod(numbers[firsts[:-1]], per_chunk)
        self._groups[:, 2] = firsts
        self.group_count = len(firsts) - 1

    def _in_order(self, per_point: AnyArray, part: slice = slice(None)) -> AnyArray:
        return per_point[part] if self._is_sorted else per_point.take(self._order[part])

    def _groups_by_chunk(self) -> Iterator[AnyArray]:
        for first, stop in pairwise(run_starts(self._groups[:-1, 0]).tolist()):
            yield self._groups[first : stop + 1]

    def parts(self) -> Iterator[Part]:
        chunks = self._layout.chunks
        spans = whole(tuple(chunks[axis] for axis in self._points.axes))
        for groups in self._groups_by_chunk():
            ours = slice(groups[0, 2], groups[-1, 2])
            origin = self._layout.origin(int(groups[0, 0]))
            key = tuple(
                self._in_order(along, ours) - origin[axis]
                for axis, along in self._coordinates.items()
            )
            # A key of True alone selects one point that has no coordinates.
            rows = self._rows[ours] if key else 0
            for number, within, place in self._across_others(int(groups[0, 0]), spans):
                yield Part(number, within, [Move((), (*key, ...), (rows, *place, ...))])

    def _offsets(self, out: AnyArray) -> AnyArray:
        places = _places_in_blocks(self._layout, self._coordinates, len(self._order))
        return np.stack([self._in_order(places), self._rows * out.strides[0]], axis=1)

    def selection(self, out: AnyArray) -> _native.Selection:
        first = self._layout.selection(self._index.box, self._index.ascending(out)[0, ...])
        return first.repeat_at(self._offsets(out), self._groups)

    def read(self, state: FrameState, out: AnyArray, nthreads: int) -> None:
        if chunk_map := state.chunk_map():
            _native.read_selection(chunk_map, self.selection(out), nthreads)
            return
        layout, index = self._layout, self._index
        offsets, first = self._offsets(out), index.ascending(out)[0, ...]
        selections = (
            (
                number + int(groups[0, 0]),
                layout.selection(within, first[place]).repeat_at(offsets, groups),
                touched_share(layout, within) * (len(groups) - 1),
            )
            for groups in self._groups_by_chunk()
            for number, within, place in by_chunk(layout, index.box)
        )
        read_selections(state, selections, nthreads)


def _stable_order(numbers: AnyArray) -> AnyArray:
    """NumPy sorts 16-bit keys by counting, in a fraction of the time."""
    if len(numbers) > _BUCKETS and (spread := numbers - numbers.min()).max() < 1 << 16:
        numbers = spread.astype(np.uint16)
    return np.argsort(numbers, kind="stable")


def point_batches(layout: Layout, index: Index) -> Iterator[SortedPoints]:
    """Each has its own part of the array, so that few blocks are decoded twice."""
    points = index.points
    assert points is not None
    result_nbytes = math.prod(index.items_shape) * layout.dtype.itemsize
    room = max(plans.FEW_POINTS, result_nbytes // _WORKING_NBYTES_PER_POINT)
    if points.count <= room:
        yield SortedPoints(layout, index)
        return
    buckets, counts = _buckets(layout, points, room)
    first = 0
    while first < _BUCKETS:
        width = max(int(counts[first:].cumsum().searchsorted(room, "right")), 1)
        for which in _numbers_in(buckets, first, first + width - 1, room):
            yield SortedPoints(layout, index, which)
        first += width


def _buckets(layout: Layout, points: PointSet, room: int) -> tuple[AnyArray, AnyArray]:
    """One byte for each point that says roughly where it lies, and how many have each value."""
    blocks_per_bucket = -(-layout.count * math.prod(_blocks_along(layout)) // _BUCKETS)
    buckets, counts = np.empty(points.count, np.uint8), np.zeros(_BUCKETS, np.int64)
    for start in range(0, points.count, room):
        piece = buckets[start : start + room]
        numbers = _block_numbers(layout, points.coordinates(slice(start, start + room)), len(piece))
        piece[:] = numbers // blocks_per_bucket if blocks_per_bucket > 1 else numbers
        counts += np.bincount(piece, minlength=_BUCKETS)
    return buckets, counts


def _numbers_in(buckets: AnyArray, first: int, last: int, room: int) -> Iterator[AnyArray]:
    """The points of these buckets, ascending, in arrays of under twice `room`."""
    found: list[AnyArray] = []
    count = 0
    for start in range(0, len(buckets), room):
        piece = buckets[start : start + room]
        found.append(np.flatnonzero((piece >= first) & (piece <= last)) + start)
        count += len(found[-1])
        if count > room or (count and start + room >= len(buckets)):
            yield np.concatenate(found)
            found, count = [], 0
