"""A frame's chunks by number, whether committed or still being edited."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from bloscpy._native import chunks
from bloscpy._native.nd import Bytes, Storage
from bloscpy.errors import BloscError, CorruptDataError
from bloscpy.frame import _format
from bloscpy.frame._format import Description
from bloscpy.frame._sources import MemorySource, Source

Integers = np.ndarray[Any, np.dtype[np.int64]]

CHUNK_HEADER_LENGTH = 32
UNKNOWN_END = 1 << 31
"""No chunk is as long."""

_SPECIAL_CHUNK = struct.Struct("<BBBBiii15xB")
_SPECIAL_ENTRIES = {1: _format.ZEROS, 2: _format.NANS, 4: _format.UNINITIALISED}
_SPECIAL_KINDS = {entry: kind for kind, entry in _SPECIAL_ENTRIES.items()}


class Place(NamedTuple):
    """A chunk begins at `start`, and ends no later than `stop`."""

    source: Source
    start: int
    stop: int


class Contents:
    description: Description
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

    def storage(self) -> Storage | None:
        """For the engine to find any chunk by itself, if it can."""
        raise NotImplementedError

    def _place(self, number: int, entry: int) -> Place:
        raise NotImplementedError

    def place(self, number: int) -> Place:
        entry = self.entry(number)
        if entry >= 0:
            return self._place(number, entry)
        chunk = special_chunk(entry, self.chunk_nbytes(number), self.description.header.typesize)
        return Place(MemorySource(chunk), 0, len(chunk))

    def chunk_header(self, number: int) -> chunks.Header:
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

    def _check(self, number: int, start_of_chunk: Bytes) -> chunks.Header:
        header = chunks.read_header(bytes(start_of_chunk[:CHUNK_HEADER_LENGTH]))
        expected = self.chunk_nbytes(number)
        if expected not in (None, header.nbytes):
            raise CorruptDataError(f"it holds {header.nbytes} bytes where {expected} are expected")
        return header


def special_chunk(entry: int, nbytes: int | None, typesize: int) -> bytes:
    if entry not in _SPECIAL_KINDS:
        raise CorruptDataError("its entry in the index is invalid")
    if nbytes is None:
        raise CorruptDataError("it is only an entry in the index, which gives it no length")
    typesize = typesize if typesize < 256 else 1
    blocksize = min(nbytes, typesize << 16)
    kind = _SPECIAL_KINDS[entry] << 4
    return _SPECIAL_CHUNK.pack(5, 1, 0x05, typesize, nbytes, blocksize, CHUNK_HEADER_LENGTH, kind)


def special_entry(chunk: Bytes) -> int | None:
    """The index entry that can stand for the chunk. C-Blosc2 cannot read such a one from a file."""
    if len(chunk) != CHUNK_HEADER_LENGTH:
        return None
    return _SPECIAL_ENTRIES.get(chunks.read_header(bytes(chunk)).special)


def add_context(error: BloscError, context: str) -> None:
    error.args = (f"{context}: {error}",)


@contextmanager
def about_chunk(number: int) -> Iterator[None]:
    try:
        yield
    except BloscError as error:
        add_context(error, f"chunk {number}")
        raise
