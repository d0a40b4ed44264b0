"""A frame's chunks by number, whether committed or still being edited."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from bloscpy import _native
from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import CHUNK_HEADER_LENGTH, Integers, Metadata, special_chunk
from bloscpy._storage.io import ByteSource, MemorySource, Request
from bloscpy.errors import BloscError, CorruptDataError

UNKNOWN_END = 1 << 31
"""No chunk is as long."""

_USUAL_CHUNK_NBYTES = 1 << 20
_MAX_PREFETCHED_NBYTES = 32 << 20
_MAX_PREFETCHED_CHUNKS = 256


class ChunkPlace(NamedTuple):
    """A chunk begins at `start`, and ends no later than `stop`."""

    source: ByteSource
    start: int
    stop: int


def likely_cbytes(nbytes: int) -> int:
    """Enough for nearly any chunk of this content, however badly it compressed."""
    return nbytes + nbytes // 8 + 4096


class FrameState:
    """A `Commit` or a `Draft`."""

    metadata: Metadata
    is_sealed: bool
    """Whether checksums cover the header, the index and the attributes."""

    @property
    def count(self) -> int:
        raise NotImplementedError

    @property
    def nbytes(self) -> int:
        raise NotImplementedError

    @property
    def cbytes(self) -> int:
        raise NotImplementedError

    @property
    def chunksize(self) -> int | None:
        """What every chunk but the last holds, if there is such a size."""
        raise NotImplementedError

    @property
    def is_remote(self) -> bool:
        return False

    def version(self, except_thread: int | None = None) -> object:
        """Equal only for the same chunks, apart from the uncommitted edits of one thread."""
        raise NotImplementedError

    def entry(self, number: int) -> int:
        raise NotImplementedError

    def chunk_nbytes(self, number: int) -> int | None:
        """None if only the chunk itself can tell."""
        raise NotImplementedError

    def chunk_ends(self) -> Integers:
        """Where each chunk's content ends in the frame's."""
        raise NotImplementedError

    def chunk_map(self) -> ChunkMap | None:
        """For the engine to find any chunk by itself, if it can."""
        raise NotImplementedError

    def _place(self, number: int, entry: int) -> ChunkPlace:
        raise NotImplementedError

    def place(self, number: int) -> ChunkPlace:
        entry = self.entry(number)
        if entry >= 0:
            return self._place(number, entry)
        chunk = special_chunk(entry, self.chunk_nbytes(number), self.metadata.header.typesize)
        return ChunkPlace(MemorySource(chunk), 0, len(chunk))

    def _first_request(self, number: int, length: int | None = None) -> Request:
        """What follows a chunk may be dead space of any size, so this does not ask for all."""
        source, start, stop = self.place(number)
        length = length or likely_cbytes(self.chunk_nbytes(number) or _USUAL_CHUNK_NBYTES)
        return source, start, min(start + length, stop)

    def prefetched(
        self, numbers: Iterable[int], length: int | None = None
    ) -> Iterator[tuple[int, Bytes | None]]:
        """Each number with the start of its chunk, if that is worth fetching together with others.

        `stored` and `chunk_header` take such a start.
        """
        remaining = iter(numbers)
        if not self.is_remote:
            yield from ((number, None) for number in remaining)
            return
        each = length or max(self.metadata.header.chunksize, 0) or _USUAL_CHUNK_NBYTES
        at_once = min(_MAX_PREFETCHED_NBYTES // each + 1, _MAX_PREFETCHED_CHUNKS)
        while group := list(islice(remaining, at_once)):
            starts: dict[int, Bytes] = {}
            with suppress(BloscError):  # It comes up again for the chunk that it is about.
                stored = [number for number in group if self.entry(number) >= 0]
                if requests := [self._first_request(number, length) for number in stored]:
                    starts = dict(zip(stored, requests[0][0].read_together(requests), strict=True))
            yield from ((number, starts.pop(number, None)) for number in group)

    def chunk_header(self, number: int, fetched: Bytes | None = None) -> _native.ChunkHeader:
        if fetched is None:
            source, start, stop = self._first_request(number, CHUNK_HEADER_LENGTH)
            fetched = source.read(start, stop)
        header = _native.read_chunk_header(bytes(fetched[:CHUNK_HEADER_LENGTH]))
        self._check_nbytes(number, header.nbytes)
        return header

    def _check_nbytes(self, number: int, nbytes: int) -> None:
        expected = self.chunk_nbytes(number)
        if expected not in (None, nbytes):
            raise CorruptDataError(f"it holds {nbytes} bytes where {expected} are expected")

    def stored(self, number: int, fetched: Bytes | None = None) -> Bytes:
        """The chunk's bytes. They are made up for one that is only an entry in the index."""
        if fetched is None:
            source, start, stop = self._first_request(number)
            fetched = source.read(start, stop)
        cbytes = self.chunk_header(number, fetched).cbytes
        if len(fetched) < cbytes:
            source, start, stop = self._first_request(number, cbytes)
            fetched = source.read(start, stop)
        if len(fetched) < cbytes:
            raise CorruptDataError(f"the chunk is cut: it has {len(fetched)} of its {cbytes} bytes")
        return fetched if len(fetched) == cbytes else memoryview(fetched)[:cbytes]
