"""A frame's chunks by number, whether committed or still being edited."""

from typing import Any, NamedTuple

from bloscpy import _native
from bloscpy._native import Bytes, ChunkMap
from bloscpy._storage.format import CHUNK_HEADER_LENGTH, Integers, Metadata, special_chunk
from bloscpy._storage.io import ByteSource, MemorySource
from bloscpy.errors import CorruptDataError

UNKNOWN_END = 1 << 31
"""No chunk is as long."""


class ChunkPlace(NamedTuple):
    """A chunk begins at `start`, and ends no later than `stop`."""

    source: ByteSource
    start: int
    stop: int


class FrameState:
    metadata: Metadata
    is_sealed: bool
    """Whether checksums cover the header, the index and the attributes."""
    layout: Any = None
    """Kept here by the array layer."""
    version: object = None
    """Differs between commits that a reader has seen."""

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

    def chunk_header(self, number: int) -> _native.ChunkHeader:
        source, start, stop = self.place(number)
        return self._check(number, source.read(start, min(start + CHUNK_HEADER_LENGTH, stop)))

    def stored(self, number: int) -> Bytes:
        """The chunk's bytes. They are made up for one that is only an entry in the index."""
        source, start, stop = self.place(number)
        # What follows a chunk may be dead space of any size.
        likely = (self.chunk_nbytes(number) or 1 << 20) * 9 // 8 + 4096
        data = source.read(start, min(start + likely, stop))
        cbytes = self._check(number, data).cbytes
        if len(data) < cbytes:
            data = source.read(start, min(start + cbytes, stop))
        if len(data) < cbytes:
            raise CorruptDataError(f"the chunk is cut: it has {len(data)} of its {cbytes} bytes")
        return data if len(data) == cbytes else memoryview(data)[:cbytes]

    def _check(self, number: int, start_of_chunk: Bytes) -> _native.ChunkHeader:
        header = _native.read_chunk_header(bytes(start_of_chunk[:CHUNK_HEADER_LENGTH]))
        expected = self.chunk_nbytes(number)
        if expected not in (None, header.nbytes):
            raise CorruptDataError(f"it holds {header.nbytes} bytes where {expected} are expected")
        return header
