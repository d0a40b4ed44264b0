"""One commit of a frame, as read from its source."""

from contextlib import suppress

import numpy as np

from bloscpy import _native
from bloscpy._native import ChunkMap
from bloscpy._storage.format import (
    CHUNK_HEADER_LENGTH,
    MAGIC,
    MAX_TAIL_LENGTH,
    STORED_ENTRY,
    SUPERSEDED,
    TRAILER_END_LENGTH,
    FrameHeader,
    Integers,
    Metadata,
    add_context,
    check_chunk_count,
    check_seal,
    generation_for,
    non_frame_error,
    parse_attrs,
    parse_header,
    parse_meta,
    trailer_length,
)
from bloscpy._storage.io import ByteSource, is_gone
from bloscpy._storage.read.chunk_sizes import surveyed_sizes
from bloscpy._storage.read.state import UNKNOWN_END, ChunkPlace, FrameState
from bloscpy.errors import BloscError, CorruptDataError

_WATCHED_BYTES = 1024
_SMALL_TAIL = 1 << 20
_MAX_ATTEMPTS = 100
_MAX_EMPTY_CHUNKS = 1 << 16


class Commit(FrameState):
    """Never changes once made, apart from caches, so threads need no lock for it."""

    _index: Integers | None = None
    _sorted_index: Integers | None = None
    _sizes: Integers | None = None
    _chunk_ends: Integers | None = None
    _chunk_map: ChunkMap | None = None
    _version: object = None

    def __init__(self, source: ByteSource, start: bytes) -> None:
        if not start.startswith(MAGIC):
            raise non_frame_error(start)
        header = parse_header(start)
        self.source = source
        self.head = head = _read(source, start, header, 0, header.length)
        tail = _read_tail(source, start, header, head)
        self.seal = check_seal(header, head, tail)
        self.is_sealed = self.seal is not None
        trailer_start = len(tail) - trailer_length(tail)
        self.metadata = Metadata(header, parse_meta(head), parse_attrs(tail[trailer_start:]))
        self.index_chunk = tail[:trailer_start]
        end = tail[-_WATCHED_BYTES:]
        self._watched = (0, head[:_WATCHED_BYTES]), (header.frame_length - len(end), end)
        self._count = _count_chunks(header, self.index_chunk)
        self._is_regular = self._regularity()

    def _regularity(self) -> bool | None:
        """Whether all chunks but the last are full; None if that depends on the last one.

        Old releases of C-Blosc2 let a chunk follow a short one, and still state a chunk size.
        """
        header = self.metadata.header
        if header.chunksize <= 0 or not self._count:
            return header.chunksize > 0
        if self._count * header.chunksize - header.nbytes >= header.chunksize:
            return False
        return self.is_sealed or not header.nbytes % header.chunksize or self._count == 1 or None

    def is_current(self) -> bool:
        """Whether this is still the last commit. If so, nothing it refers to was overwritten."""
        try:
            return self.source.still_has(self._watched)
        except OSError as error:
            if is_gone(error):
                return False
            raise

    @property
    def is_superseded(self) -> bool:
        """Whether the writer has put a new file in this one's place."""
        return self.seal is not None and self.seal.dead_bytes == SUPERSEDED

    @property
    def generation(self) -> int:
        """The number from which a writer counts its commits."""
        sealed = self.seal.generation if self.seal else 0
        return generation_for(self.metadata.header, sealed) if self._count else sealed

    @property
    def is_remote(self) -> bool:
        return self.source.is_remote

    def version(self, except_thread: int | None = None) -> object:
        if self._version is None:
            self._version = self.source.identity(), self._watched
        return self._version

    @property
    def count(self) -> int:
        return self._count

    @property
    def nbytes(self) -> int:
        return self.metadata.header.nbytes

    @property
    def cbytes(self) -> int:
        header = self.metadata.header
        return header.frame_length + header.cbytes * header.is_sparse

    @property
    def chunksize(self) -> int | None:
        header = self.metadata.header
        if self._is_regular is None:
            self._is_regular = self._ends_with(header.nbytes % header.chunksize)
        return header.chunksize if self._is_regular else None

    def _ends_with(self, nbytes: int) -> bool:
        """Whether the last chunk is that short. None is too long, so the others are then full."""
        last = self._count - 1
        with suppress(BloscError):  # Damage to one chunk must leave the others readable.
            if self.entry(last) >= 0:
                source, start, _ = self._place(last, self.entry(last))
                first_bytes = bytes(source.read(start, start + CHUNK_HEADER_LENGTH))
                return _native.read_chunk_header(first_bytes).nbytes == nbytes
            return False
        return True

    @property
    def index(self) -> Integers:
        if self._index is None:
            index = np.empty(self.count, STORED_ENTRY)
            try:
                if self.count:
                    _native.decompress(
                        self.index_chunk, 0, index.nbytes, _native.writable(index), 1
                    )
            except BloscError as error:
                add_context(error, "the index")
                raise
            self._index = index.astype(np.int64, copy=False)
        return self._index

    def entry(self, number: int) -> int:
        return int(self.index[number])

    def chunk_nbytes(self, number: int) -> int | None:
        if chunksize := self.chunksize:
            return min(chunksize, self.nbytes - number * chunksize)
        return int(self._surveyed_sizes()[number]) if self.entry(number) < 0 else None

    def _check_nbytes(self, number: int, nbytes: int) -> None:
        super()._check_nbytes(number, nbytes)
        if nbytes > self.nbytes:
            raise CorruptDataError(f"it claims {nbytes} bytes in a frame of {self.nbytes}")

    def _surveyed_sizes(self) -> Integers:
        if self._sizes is None:
            self._sizes = surveyed_sizes(self, self.index)
        return self._sizes

    def chunk_ends(self) -> Integers:
        if chunksize := self.chunksize:
            return np.minimum(np.arange(1, self.count + 1, dtype=np.int64) * chunksize, self.nbytes)
        if self._chunk_ends is None:
            self._chunk_ends = np.cumsum(self._surveyed_sizes())
        return self._chunk_ends

    def chunk_map(self) -> ChunkMap | None:
        if self._chunk_map is None and not (header := self.metadata.header).is_sparse:
            chunk_map = self.source.chunk_map(header.length, header.index_start)
            if chunk_map:
                chunk_map.use_index(self.index, 1)
                # C-Blosc2 rewrites chunks in place, which shows only if it breaks our seal.
                chunk_map.heads_to_keep = (
                    self._count if self.is_sealed and self.source.can_change else 0
                )
            self._chunk_map = chunk_map
        return self._chunk_map

    def _place(self, number: int, entry: int) -> ChunkPlace:
        header = self.metadata.header
        if header.is_sparse:
            source = self.source.chunk_file(entry)
            return ChunkPlace(source, 0, UNKNOWN_END if source.size is None else source.size)
        if entry >= header.cbytes:
            raise CorruptDataError("it starts after the end of the stored data")
        if self._sorted_index is None:
            self._sorted_index = np.sort(np.append(self.index, header.cbytes))
        following = self._sorted_index[self._sorted_index.searchsorted(entry, "right")]
        return ChunkPlace(self.source, header.length + entry, header.length + int(following))


def read_commit(source: ByteSource, start: bytes | None = None) -> Commit:
    """`start` is the source's first read, if that has been made.

    A commit can come between reading the header and the trailer, so failures are tried again.
    """
    for _ in range(_MAX_ATTEMPTS):
        start = start or bytes(source.read(0, source.first_read))
        try:
            commit = Commit(source, start)
        except BloscError:
            if source.still_has([(0, start)]):
                raise
        else:
            if commit.is_sealed or commit.is_current():
                return commit
        start = None
    raise changing_error()


def changing_error() -> BloscError:
    return BloscError("a writer keeps changing the file faster than it can be read; try again")


def _read(source: ByteSource, known: bytes, header: FrameHeader, start: int, stop: int) -> bytes:
    data = known[start:stop] if stop <= len(known) else bytes(source.read(start, stop))
    if len(data) != stop - start:
        raise CorruptDataError(
            f"the frame is cut: it ends before the {header.frame_length} bytes that its header "
            "gives, as after an unfinished download or copy"
        )
    return data


def _read_tail(source: ByteSource, known: bytes, header: FrameHeader, head: bytes) -> bytes:
    """The index and the trailer."""
    start, stop = header.index_start, header.frame_length
    if stop - start > _SMALL_TAIL:
        end = _read(source, known, header, stop - TRAILER_END_LENGTH, stop)
        check_seal(header, head, end, whole=False)
    if stop - start > MAX_TAIL_LENGTH:
        raise CorruptDataError(
            f"the frame claims an index and trailer of {stop - start} bytes; "
            f"the limit is {MAX_TAIL_LENGTH}"
        )
    return _read(source, known, header, start, stop)


def _count_chunks(header: FrameHeader, index_chunk: bytes) -> int:
    if header.nbytes < 0 or header.typesize < 1 or header.cbytes < 0:
        raise CorruptDataError("the frame's header has a negative size, or no typesize")
    if not header.nbytes:
        return 0
    if not 0 <= header.chunksize <= _native.MAX_NBYTES:
        raise CorruptDataError(f"the frame's header has the invalid chunk size {header.chunksize}")
    try:
        count, surplus = divmod(_native.read_chunk_header(index_chunk).nbytes, 8)
    except BloscError as error:
        add_context(error, "the index")
        raise
    if surplus or not count or 0 < count * header.chunksize < header.nbytes:
        raise CorruptDataError(
            f"an index of {count} chunks does not suit {header.nbytes} bytes "
            f"with chunk size {header.chunksize}"
        )
    check_chunk_count(count)
    # A few bytes of index can name millions of chunks, and each costs time even if it is empty.
    if count > header.nbytes + _MAX_EMPTY_CHUNKS:
        raise CorruptDataError(f"an index of {count} chunks is too long for {header.nbytes} bytes")
    return count
