"""A frame's content as one run of bytes."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bloscpy import _native
from bloscpy._storage.format import about_chunk
from bloscpy._storage.read import fetching
from bloscpy._storage.read.state import FrameState

_Out = np.ndarray[Any, np.dtype[np.uint8]]


def read_chunks(state: FrameState, numbers: Iterable[int], nthreads: int) -> Iterator[bytes]:
    """The content of each."""
    for number, fetched in state.prefetched(numbers):
        with about_chunk(number):
            chunk = _native.readable(state.stored(number, fetched))
            content = _native.blank_bytes(_native.inspect_chunk(chunk).nbytes)
            _native.decompress(chunk, 0, len(content), content, nthreads)
        yield content


def _overlaps(state: FrameState, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """The chunks that a range touches: their numbers, and where their contents begin and end."""
    if size := state.chunksize:
        nbytes = state.nbytes
        for number in range(start // size, -(-stop // size)):
            yield number, number * size, min((number + 1) * size, nbytes)
        return
    ends = state.chunk_ends()
    for number in range(ends.searchsorted(start, "right"), ends.searchsorted(stop) + 1):
        yield number, int(ends[number - 1]) if number else 0, int(ends[number])


def read_range(state: FrameState, wanted: slice, nthreads: int) -> bytes:
    if not state.chunksize:
        state.chunk_ends()  # The chunks must bear out the size before it is allocated.
    positions = range(state.nbytes)[wanted]
    content = _native.blank_bytes(max(positions.stop - positions.start, 0))
    read_range_into(state, positions.start, np.frombuffer(content, np.uint8), nthreads)
    return content


def read_range_into(state: FrameState, start: int, out: _Out, nthreads: int) -> None:
    """The range must lie within the content. `out` may be a read-only view of blank bytes."""
    if len(out):
        fetching.read_selections(state, _selections(state, start, out, nthreads), nthreads)


def _selections(
    state: FrameState, start: int, out: _Out, nthreads: int
) -> Iterator[tuple[int, _native.Selection, float]]:
    """Each chunk is a 1-d array of bytes. Those with no blocks to select are decoded here."""
    stop = start + len(out)
    covered = [number for number, b, e in _overlaps(state, start, stop) if start <= b and e <= stop]
    whole_chunks = state.prefetched(covered)
    for number, begin, end in _overlaps(state, start, stop):
        first, last = max(begin, start) - begin, min(end, stop) - begin
        part = out[begin + first - start : begin + last - start]
        with about_chunk(number):
            header = None if len(part) == end - begin else state.chunk_header(number)
            if header is None or header.special or header.variable_blocks:
                fetched = next(whole_chunks)[1] if header is None else None
                chunk = _native.readable(state.stored(number, fetched))
                _native.decompress(chunk, first, last, _native.readable(part), nthreads)
                continue
        axis = end - begin, header.blocksize, 1, first, 1, len(part), 1
        yield number, _native.Selection([axis], end - begin, part), len(part) / (end - begin)
