"""Selections from single chunks whose bytes the engine cannot reach by itself."""

from collections.abc import Iterable

from bloscpy import _native
from bloscpy._native import Bytes
from bloscpy._storage.format import about_chunk
from bloscpy._storage.io import ByteSource, Range
from bloscpy._storage.read.state import UNKNOWN_END, FrameState, likely_cbytes
from bloscpy.errors import CorruptDataError

_CHEAPER_THAN_A_REQUEST = 32 << 10
_MAX_ROUND_BYTES = 32 << 20
_MAX_ROUND_CHUNKS = 1024


def merge(ranges: Iterable[Range], gap: int) -> list[Range]:
    """Sort the ranges and join those at most `gap` apart: (0, 5), (7, 9) with 2 give (0, 9)."""
    merged: list[Range] = []
    for start, stop in sorted(ranges):
        if merged and start <= merged[-1][1] + gap:
            merged[-1] = merged[-1][0], max(merged[-1][1], stop)
        else:
            merged.append((start, stop))
    return merged


class ChunkRead:
    """Reads a selection from one chunk, and leaves the fetching to its caller:

    while ranges := read.needed():
        for start, stop in ranges:
            read.supply(start, stop, fetch(start, stop))
    read.decode(nthreads)

    That takes two rounds for part of a chunk: its head, then the blocks.
    """

    def __init__(self, selection: _native.Selection, length: int | None = None) -> None:
        self._selection = selection
        self._length = UNKNOWN_END if length is None else length
        self._pieces: list[tuple[int, Bytes]] = []

    def needed(self, gap: int = _CHEAPER_THAN_A_REQUEST) -> list[Range]:
        """Byte ranges of the chunk; those less than `gap` apart are merged."""
        return merge(_native.missing_ranges(self._chunk_map(), self._selection), gap)

    def supply(self, start: int, stop: int | None, data: Bytes) -> None:
        """What came for a range. Fewer bytes, or no `stop`, mean that the chunk ends there."""
        end = start + len(data)
        if stop is None or end < stop:
            self._length = min(self._length, end)
        elif end > stop:
            raise CorruptDataError(f"{len(data)} bytes came for a range of {stop - start}")
        pieces: list[tuple[int, Bytes]] = []
        for piece in sorted([*self._pieces, (start, data)], key=lambda p: (p[0], -len(p[1]))):
            if not pieces or piece[0] + len(piece[1]) > pieces[-1][0] + len(pieces[-1][1]):
                pieces.append(piece)
        self._pieces = pieces

    def decode(self, nthreads: int = 1) -> None:
        _native.read_selection(self._chunk_map(), self._selection, nthreads)

    def _chunk_map(self) -> _native.ChunkMap:
        return _native.ChunkMap(self._pieces, 0, self._length)


class _Pending:
    def __init__(self, number: int, source: ByteSource, start: int, read: ChunkRead) -> None:
        self.number, self.source, self.start, self.read = number, source, start, read
        self.ranges: list[Range] = []


def read_selections(
    state: FrameState, selections: Iterable[tuple[int, _native.Selection, float]], nthreads: int
) -> None:
    """Each selection comes with its chunk's number, and the share of its blocks that it touches."""
    waiting: list[_Pending] = []
    waiting_bytes = 0.0
    for number, selection, share in selections:
        with about_chunk(number):
            source, start, stop = state.place(number)
            if chunk_map := source.chunk_map(start, stop):
                _native.read_selection(chunk_map, selection, nthreads)
                continue
        pending = _Pending(number, source, start, ChunkRead(selection, stop - start))
        likely = min(stop - start, likely_cbytes(selection.chunk_nbytes))
        if likely * (1 - share) <= _CHEAPER_THAN_A_REQUEST:
            pending.ranges = [(0, likely)]
        waiting.append(pending)
        waiting_bytes += likely * share + _CHEAPER_THAN_A_REQUEST
        if waiting_bytes >= _MAX_ROUND_BYTES or len(waiting) == _MAX_ROUND_CHUNKS:
            _complete(waiting, nthreads)
            waiting, waiting_bytes = [], 0
    _complete(waiting, nthreads)


def _complete(waiting: list[_Pending], nthreads: int) -> None:
    while waiting:
        for pending in waiting:
            with about_chunk(pending.number):
                pending.ranges = pending.ranges or pending.read.needed()
                if not pending.ranges:
                    pending.read.decode(nthreads)
        waiting = [pending for pending in waiting if pending.ranges]
        wanted: dict[ByteSource, list[tuple[int, int, _Pending]]] = {}
        for pending in waiting:
            ranges = [(pending.start + a, pending.start + b, pending) for a, b in pending.ranges]
            wanted.setdefault(pending.source, []).extend(ranges)
            pending.ranges = []
        _supply(wanted)


def _supply(wanted: dict[ByteSource, list[tuple[int, int, _Pending]]]) -> None:
    """One round of requests for all files, with neighbouring ranges fetched as one."""
    requests = [
        (source, start, stop)
        for source, ranges in wanted.items()
        for start, stop in merge((entry[:2] for entry in ranges), _CHEAPER_THAN_A_REQUEST)
    ]
    replies = zip(requests, requests[0][0].read_together(requests) if requests else (), strict=True)
    for ranges in wanted.values():
        (_, origin, end), reply = next(replies)
        for start, stop, pending in sorted(ranges, key=lambda entry: entry[0]):
            while stop > end:
                (_, origin, end), reply = next(replies)
            data = memoryview(reply)[start - origin : stop - origin]
            pending.read.supply(start - pending.start, stop - pending.start, data)
