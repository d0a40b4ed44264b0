"""The points of integer and boolean arrays, sorted by the chunks and blocks that they lie in."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bloscpy import _native
from bloscpy._grid import boxes
from bloscpy._grid.indexing import Index
from bloscpy._grid.layouts import AnyArray, Layout
from bloscpy._storage.read import FrameState, read_selections


class Points:
    """`order` sorts the points, and keeps the order of those in one block, so the last one wins."""

    def __init__(self, layout: Layout, index: Index) -> None:
        along = [
            -(-chunk // block) for chunk, block in zip(layout.chunks, layout.blocks, strict=True)
        ]
        self._per_chunk = math.prod(along)
        keys, self._in_block = np.zeros((2, index.point_count), np.int64)
        for axis, coordinates in (index.coordinates or {}).items():
            chunk, in_chunk = np.divmod(coordinates, layout.chunks[axis])
            block, in_block = np.divmod(in_chunk, layout.blocks[axis])
            keys += chunk * (layout.strides[axis] * self._per_chunk)
            keys += block * math.prod(along[axis + 1 :])
            self._in_block += in_block * (
                math.prod(layout.blocks[axis + 1 :]) * layout.dtype.itemsize
            )
        self.order = np.argsort(keys, kind="stable")
        keys = keys[self.order]
        firsts = _run_starts(keys)
        self._groups = np.zeros((len(firsts), 3), np.int64)
        self._groups[:-1, 0], self._groups[:-1, 1] = np.divmod(keys[firsts[:-1]], self._per_chunk)
        self._groups[:, 2] = firsts
        self.group_count = len(firsts) - 1

    def _groups_by_chunk(self) -> Iterator[AnyArray]:
        for first, stop in pairwise(_run_starts(self._groups[:-1, 0]).tolist()):
            yield self._groups[first : stop + 1]

    def by_chunk(self) -> Iterator[tuple[int, AnyArray]]:
        """What the points add to a chunk's number, and which points do so."""
        for groups in self._groups_by_chunk():
            yield int(groups[0, 0]), self.order[groups[0, 2] : groups[-1, 2]]

    def _offsets(self, out: AnyArray) -> AnyArray:
        return np.stack([self._in_block[self.order], self.order * out.strides[0]], axis=1)

    def selection(self, layout: Layout, index: Index, out: AnyArray) -> _native.Selection:
        first = layout.selection(index.box, index.ascending(out)[0, ...])
        return first.repeat_at(self._offsets(out), self._groups)

    def read(
        self, state: FrameState, layout: Layout, index: Index, out: AnyArray, nthreads: int
    ) -> None:
        if chunk_map := state.chunk_map():
            _native.read_selection(chunk_map, self.selection(layout, index, out), nthreads)
            return
        points, first = self._offsets(out), index.ascending(out)[0, ...]
        selections = (
            (
                number + int(groups[0, 0]),
                layout.selection(within, first[place]).repeat_at(points, groups),
                boxes.touched_share(layout, within) * (len(groups) - 1),
            )
            for groups in self._groups_by_chunk()
            for number, within, place in boxes.by_chunk(layout, index.box)
        )
        read_selections(state, selections, nthreads)


def _run_starts(keys: AnyArray) -> AnyArray:
    """Where each run of equal keys begins, and where the last one ends."""
    return np.concatenate([[0], np.flatnonzero(keys[1:] != keys[:-1]) + 1, [len(keys)]])
