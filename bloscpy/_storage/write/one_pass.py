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
    open_tail,
    spelled_out,
    with_sizes,
)
from bloscpy._storage.read import FrameState


def copied_batches(state: FrameState) -> Iterator[Batch]:
    chunksize = state.chunksize
    for number in range(state.count):
        entry = state.entry(number)
        if entry < 0 and chunksize:
            yield Batch(b"", [entry], state.chunk_nbytes(number) or 0)
            continue
        with about_chunk(number):
            data = state.stored(number)
            nbytes = _native.read_chunk_header(_native.readable(data)).nbytes
            if entry < 0:
                data = spelled_out(data)
        yield Batch(data, [len(data)], nbytes)


def write_frame(
    file: IO[bytes], metadata: Metadata, batches: Iterable[Batch], generation: int = 0
) -> None:
    """Write a contiguous frame where a seekable file stands."""
    origin = file.tell()
    file.write(bytes(header_length(metadata.meta)))
    index, sizes = array.array("q"), []
    nbytes = cbytes = 0
    for data, lengths, chunk_nbytes in batches:
        check_chunk_count(len(index) + len(lengths))
        if not chunk_nbytes:
            raise ValueError("a frame cannot hold an empty chunk")
        _write_all(file, data)
        for length in lengths if data else ():
            index.append(length if length < 0 else cbytes)
            cbytes += max(length, 0)
        if not data:
            index.extend(lengths)
        sizes += [chunk_nbytes] * min(len(lengths), 2)
        nbytes += chunk_nbytes * len(lengths)
    chunksize = common_size(sizes, metadata.header.chunksize)
    if not chunksize and min(index, default=0) < 0:
        raise ValueError("special chunks need a frame whose chunks are of one size")
    metadata = with_sizes(metadata, nbytes, chunksize)
    tail = open_tail(metadata, index)
    head, tail = head_and_tail(metadata, tail, cbytes, Seal(generation))
    _write_all(file, tail)
    file.seek(origin)
    _write_all(file, head)
    file.seek(origin + len(head) + cbytes + len(tail))


def _write_all(file: IO[bytes], data: Bytes) -> None:
    """An unbuffered file may take only a part."""
    rest = memoryview(data)
    while rest:
        written = file.write(rest)
        rest = rest[len(rest) if written is None else written :]
