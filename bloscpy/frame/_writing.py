"""A whole frame in one pass, and the header and tail that any commit writes."""

import array
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from bloscpy import _settings
from bloscpy._native import chunks, memory
from bloscpy._native.nd import Bytes
from bloscpy.frame import _format, _seal
from bloscpy.frame._contents import Contents, Integers, about_chunk, special_entry
from bloscpy.frame._format import Description
from bloscpy.frame._seal import Seal

# As C-Blosc2 has it, which decodes a block of the index for every chunk that it looks up.
_INDEX_SETTINGS = _settings.Settings(codec="blosclz", blocksize=16 << 10, split=False)


class Batch(NamedTuple):
    """Chunks one after another."""

    data: Bytes
    lengths: Sequence[int]
    """A negative one is a special entry for the index, and has no data."""
    nbytes: int
    """What each of them holds."""


def batches_of(stored_chunks: Iterable[Bytes]) -> Iterator[Batch]:
    """For chunks of one size, the last apart, since only those can be special entries."""
    for chunk in stored_chunks:
        header = chunks.inspect(memory.readable(chunk))
        data = memoryview(chunk)[: header.cbytes]
        entry = special_entry(data)
        yield (
            Batch(b"", [entry], header.nbytes) if entry else Batch(data, [len(data)], header.nbytes)
        )


def copied_batches(contents: Contents) -> Iterator[Batch]:
    chunksize = contents.chunksize
    for number in range(contents.count):
        entry = contents.entry(number)
        if entry < 0 and chunksize:
            yield Batch(b"", [entry], contents.chunk_nbytes(number) or 0)
            continue
        with about_chunk(number):
            data = contents.stored(number)
            nbytes = chunks.read_header(memory.readable(data)).nbytes
            if entry < 0:
                data = spelled_out(data)
        yield Batch(data, [len(data)], nbytes)


def spelled_out(special_chunk: Bytes) -> bytes:
    """The same content in an ordinary chunk, which a frame with chunks of varying size needs."""
    header = chunks.inspect(memory.readable(special_chunk))
    content = memory.blank_bytes(header.nbytes)
    chunks.decompress(memory.readable(special_chunk), 0, header.nbytes, content, 1)
    settings = _settings.Settings(codec="lz4", checksum=True)
    return chunks.compress(_settings.for_engine(settings, header.typesize), content, 1)


def common_size(sizes: Sequence[int] | Integers, previous: int) -> int | None:
    """The size of all chunks but the last, if they agree and that one is no larger."""
    if len(sizes) <= 1:
        return int(max([*sizes, previous, 0])) or None
    first = int(sizes[0])
    if isinstance(sizes, np.ndarray):
        agree = (sizes[:-1] == first).all()
    else:
        agree = sizes[:-1].count(first) == len(sizes) - 1
    return first if agree and 0 < sizes[-1] <= first else None


def with_sizes(description: Description, nbytes: int, chunksize: int | None) -> Description:
    """An empty frame keeps the chunk size that it had, if it had one."""
    header = description.header
    if nbytes:
        flags = _format.FIXED_CHUNKS_FLAGS if chunksize else _format.VARIABLE_CHUNKS_FLAGS
        if header.flags & _format.VARIABLE_BLOCKS:
            flags |= _format.VARIABLE_BLOCKS | 1
        header = header._replace(flags=flags, chunksize=chunksize or 0)
    elif not header.chunksize and not _format.is_array(description):
        header = header._replace(flags=_format.FIXED_CHUNKS_FLAGS, chunksize=-1)
    return Description(header._replace(nbytes=nbytes), description.meta, description.attrs)


def open_tail(description: Description, index: "Integers | array.array[int]") -> bytes:
    """The index and the trailer, less the fingerprint."""
    trailer = _format.pack_trailer(description.attrs)
    if not len(index):
        return trailer
    settings = _settings.for_engine(_INDEX_SETTINGS, 8, chunks.NO_SPECIALS)
    return chunks.compress(settings, index.tobytes(), 1) + trailer


def head_and_tail(
    description: Description, tail: bytes, cbytes: int, seal: Seal, sparse: bool = False
) -> tuple[bytes, bytes]:
    length = _format.header_length(description.meta)
    end = length + (0 if sparse else cbytes) + len(tail) + _format.FINGERPRINT_LENGTH
    header = description.header._replace(
        length=length, frame_length=end, cbytes=cbytes, is_sparse=int(sparse)
    )
    head = _format.pack_header(Description(header, description.meta, description.attrs))
    return head, _seal.close_tail(head, tail, seal)


def write_frame(
    file: IO[bytes], description: Description, batches: Iterable[Batch], generation: int = 0
) -> None:
    """Write a contiguous frame where a seekable file stands."""
    origin = file.tell()
    file.write(bytes(_format.header_length(description.meta)))
    index, sizes = array.array("q"), []
    nbytes = cbytes = 0
    for data, lengths, chunk_nbytes in batches:
        _format.check_chunk_count(len(index) + len(lengths))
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
