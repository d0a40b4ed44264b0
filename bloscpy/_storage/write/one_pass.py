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


def copied_batches(contents: FrameState) -> Iterator[Batch]:
    chunksize = contents.chunksize
    for number in range(contents.count):
        entry = contents.entry(number)
        if entry < 0 and chunksize:
            yield Batch(b"", [entry], contents.chunk_nbytes(number) or 0)
            continue
        with about_chunk(number):
            data = contents.stored(number)
            nbytes = _native.read_chunk_header(_native.readable(data)).nbytes
            if entry < 0:
                data = spelled_out(data)
        yield Batch(data, [len(data)], nbytes)


def write_frame(
    file: IO[bytes], description: Metadata, batches: Iterable[Batch], generation: int = 0
) -> None:
    """Write a contiguous frame where a seekable file stands."""
    origin = file.tell()
    file.write(bytes(header_length(description.meta)))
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
    chunksize = common_size(sizes, description.header.chunksize)
    if not chunksize and min(index, default=0) < 0:
        raise ValueError("special chunks need a frame whose chunks are of one size")
    description = with_sizes(description, nbytes, chunksize)
    tail = open_tail(description, index)
    head, tail = head_and_tail(description, tail, cbytes, Seal(generation))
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
