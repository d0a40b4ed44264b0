"""One commit of a frame, as read from its source."""

import numpy as np

from bloscpy import _native
from bloscpy._native import ChunkMap
from bloscpy._storage.format import (
    MAGIC,
    MAX_TAIL_LENGTH,
    TRAILER_END_LENGTH,
    FrameHeader,
    Integers,
    Metadata,
    about_chunk,
    add_context,
    check_chunk_count,
    check_seal,
    describe_non_frame,
    parse_attrs,
    parse_header,
    parse_meta,
    trailer_length,
)
from bloscpy._storage.io import ByteSource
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
    _chunk_ends: Integers | None = None
    _chunk_map: ChunkMap | None = None

    def __init__(self, source: ByteSource, start: bytes) -> None:
        if not start.startswith(MAGIC):
            raise CorruptDataError(describe_non_frame(start))
        header = parse_header(start)
        self.source = source
        self.head = head = _read(source, start, header, 0, header.length)
        tail = _read_tail(source, start, header, head)
        self.seal = check_seal(header, head, tail)
        self.is_sealed = self.seal is not None
        trailer_start = len(tail) - trailer_length(tail)
        attrs = parse_attrs(tail[trailer_start:])
        self.metadata = Metadata(header, parse_meta(head), attrs)
        self._index_chunk = tail[:trailer_start]
        end = tail[-_WATCHED_BYTES:]
        self._watched = (0, head[:_WATCHED_BYTES]), (header.frame_length - len(end), end)
        self.version = self._watched
        self._count = _count_chunks(header, self._index_chunk)

    def is_current(self) -> bool:
        """Whether this is still the last commit. If so, nothing it refers to was overwritten."""
        source = self.source
        if not source.can_change:
            return True
        (_, head), (at, end) = self._watched
        return source.read(0, len(head)) == head and source.read(at, at + len(end)) == end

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
        chunksize = self.metadata.header.chunksize
        return chunksize if chunksize > 0 else None

    @property
    def index(self) -> Integers:
        if self._index is None:
            index = np.empty(self.count, np.int64)
            try:
                if self.count:
                    _native.decompress(
                        self._index_chunk, 0, index.nbytes, _native.writable(index), 1
                    )
            except BloscError as error:
                add_context(error, "the index")
                raise
            self._index = index
        return self._index

    def entry(self, number: int) -> int:
        return int(self.index[number])

    def chunk_nbytes(self, number: int) -> int | None:
        header = self.metadata.header
        return min(header.chunksize, header.nbytes - number * header.chunksize) or None

    def chunk_ends(self) -> Integers:
        if self.chunksize:
            return np.minimum(np.arange(1, self.count + 1) * self.chunksize, self.nbytes)
        if self._chunk_ends is None:
            sizes = []
            for number in range(self.count):
                with about_chunk(number):
                    sizes.append(self.chunk_header(number).nbytes)
            if sum(sizes) != self.nbytes:
                raise CorruptDataError(
                    f"the chunks hold {sum(sizes)} bytes, but the header says {self.nbytes}"
                )
            self._chunk_ends = np.cumsum(sizes, dtype=np.int64)
        return self._chunk_ends

    def chunk_map(self) -> ChunkMap | None:
        if self._chunk_map is None and not (header := self.metadata.header).is_sparse:
            chunk_map = self.source.chunk_map(header.length, header.index_start, self._watched)
            if chunk_map:
                chunk_map.use_index(self.index, 1)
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


def read_commit(source: ByteSource) -> Commit:
    """A commit can come between reading the header and the trailer, so failures are tried again."""
    previous = None
    for _ in range(_MAX_ATTEMPTS):
        start = bytes(source.read(0, source.first_read))
        try:
            commit = Commit(source, start)
        except BloscError:
            if not source.can_change or start == previous:
                raise
        else:
            if commit.is_sealed or commit.is_current():
                return commit
        previous = start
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
    if (
        surplus
        or not count
        or (header.chunksize and count != -(-header.nbytes // header.chunksize))
    ):
        raise CorruptDataError(
            f"an index of {count} chunks does not suit {header.nbytes} bytes "
            f"with chunk size {header.chunksize}"
        )
    check_chunk_count(count)
    # A few bytes of index can name millions of chunks, and each costs time even if it is empty.
    if count > header.nbytes + _MAX_EMPTY_CHUNKS:
        raise CorruptDataError(f"an index of {count} chunks is too long for {header.nbytes} bytes")
    return count
