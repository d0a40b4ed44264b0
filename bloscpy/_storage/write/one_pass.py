"""A whole frame, written in one pass."""

import array
from collections.abc import Iterable, Iterator
from typing import IO

from bloscpy import _native
from bloscpy._native import Bytes
from bloscpy._storage.format import (
    Batch,
    Metadata,
    Seal,
    about_chunk,
    check_chunk_count,
    common_size,
    head_and_tail,
    header_length,
    pack_index,
    spelled_out,
    with_sizes,
)
from bloscpy._storage.read import FrameState


def copied_batches(state: FrameState) -> Iterator[Batch]:
    chunksize = state.chunksize
    for number, fetched in state.prefetched(range(state.count)):
        entry = state.entry(number)
        if entry < 0 and chunksize:
            yield Batch(b"", [entry], state.chunk_nbytes(number) or 0)
            continue
        with about_chunk(number):
            data = state.stored(number, fetched)
            nbytes = _native.read_chunk_header(_native.readable(data)).nbytes
            if entry < 0:
                data = spelled_out(data)
        yield Batch(data, [len(data)], nbytes)


class FrameWriter:
    """Writes a contiguous frame where a seekable file stands."""

    def __init__(self, file: IO[bytes], metadata: Metadata) -> None:
        self._file, self._metadata = file, metadata
        self._origin = file.tell()
        self._index = array.array("q")
        self._sizes: list[int] = []
        self._nbytes = self._cbytes = 0
        _write_all(file, bytes(header_length(metadata.meta)))

    def add(self, batch: Batch) -> None:
        data, lengths, chunk_nbytes = batch
        check_chunk_count(len(self._index) + len(lengths))
        if not chunk_nbytes:
            raise ValueError("a frame cannot hold an empty chunk")
        _write_all(self._file, data)
        for length in lengths if data else ():
            self._index.append(length if length < 0 else self._cbytes)
            self._cbytes += max(length, 0)
        if not data:
            self._index.extend(lengths)
        self._sizes += [chunk_nbytes] * min(len(lengths), 2)  # Two show as much as more would.
        self._nbytes += chunk_nbytes * len(lengths)

    def finish(self, generation: int = 0) -> None:
        """This leaves the file standing at the frame's end."""
        chunksize = common_size(self._sizes, self._metadata.header.chunksize)
        if not chunksize and min(self._index, default=0) < 0:
            raise ValueError("special chunks need a frame whose chunks are of one size")
        metadata = with_sizes(self._metadata, self._nbytes, chunksize)
        head, tail = head_and_tail(
            metadata, pack_index(self._index), self._cbytes, Seal(generation)
        )
        _write_all(self._file, tail)
        self._file.seek(self._origin)
        _write_all(self._file, head)
        self._file.seek(self._origin + len(head) + self._cbytes + len(tail))


def write_frame(
    file: IO[bytes], metadata: Metadata, batches: Iterable[Batch], generation: int = 0
) -> None:
    writer = FrameWriter(file, metadata)
    for batch in batches:
        writer.add(batch)
    writer.finish(generation)


def _write_all(file: IO[bytes], data: Bytes) -> None:
    """An unbuffered file may take only a part."""
    rest = memoryview(data)
    while rest:
        written = file.write(rest)
        rest = rest[len(rest) if written is None else written :]
