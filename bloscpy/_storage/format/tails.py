"""The header and the tail that every commit writes."""

import array
from collections.abc import Sequence

import numpy as np

from bloscpy import _native, _settings
from bloscpy._storage.format import framing, sealing
from bloscpy._storage.format.framing import FrameHeader, Metadata
from bloscpy._storage.format.index_entries import STORED_ENTRY, Integers
from bloscpy._storage.format.sealing import Seal

# As C-Blosc2 has it, which decodes a block of the index for every chunk that it looks up.
_INDEX_SETTINGS = _settings.Settings(codec="blosclz", blocksize=16 << 10, split=False)

_SHORT_PERIOD, _LONG_PERIOD = 256, 4096
_LARGE_FRAME = 4 << 20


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


def with_sizes(metadata: Metadata, nbytes: int, chunksize: int | None) -> Metadata:
    """An empty frame keeps the chunk size that it had, if it had one."""
    header = metadata.header
    if nbytes:
        flags = framing.FIXED_CHUNKS_FLAGS if chunksize else framing.VARIABLE_CHUNKS_FLAGS
        if header.flags & framing.VARIABLE_BLOCKS:
            flags |= framing.VARIABLE_BLOCKS | 1
        header = header._replace(flags=flags, chunksize=chunksize or 0)
    elif not header.chunksize and not framing.is_array(metadata):
        header = header._replace(flags=framing.FIXED_CHUNKS_FLAGS, chunksize=-1)
    return Metadata(header._replace(nbytes=nbytes), metadata.meta, metadata.attrs)


def pack_index(index: "Integers | array.array[int]") -> bytes:
    """A frame without chunks has none."""
    if not len(index):
        return b""
    settings = _settings.for_engine(_INDEX_SETTINGS, 8, _native.NO_SPECIALS)
    return _native.compress(settings, np.asarray(index, STORED_ENTRY).tobytes(), 1)


def tail_length(metadata: Metadata, index_chunk: bytes) -> int:
    """Without padding."""
    return len(index_chunk) + len(framing.pack_trailer(metadata.attrs)) + framing.FINGERPRINT_LENGTH


def length_period(index_start: int) -> int:
    """After how many commits a frame may first have the same length again.

    An open C-Blosc2 handle notices a commit only by that length. So each commit pads its tail until
    the length equals its generation, modulo this period.
    """
    return _LONG_PERIOD if index_start >= _LARGE_FRAME else _SHORT_PERIOD


def generation_for(header: FrameHeader, sealed: int) -> int:
    """The first generation, from the sealed one on, that agrees with the frame's length."""
    return sealed + (header.frame_length - sealed) % length_period(header.index_start)


def head_and_tail(
    metadata: Metadata, index_chunk: bytes, cbytes: int, seal: Seal, sparse: bool = False
) -> tuple[bytes, bytes]:
    """Generation 0 is a file's first commit, which needs no padding."""
    length = framing.header_length(metadata.meta)
    index_start = length + (0 if sparse else cbytes)
    trailer = framing.pack_trailer(metadata.attrs)
    end = index_start + len(index_chunk) + len(trailer) + framing.FINGERPRINT_LENGTH
    # Without chunks, readers look for the trailer right after the header.
    has_padding = seal.generation and index_chunk
    padding = (seal.generation - end) % length_period(index_start) if has_padding else 0
    header = metadata.header._replace(
        length=length, frame_length=end + padding, cbytes=cbytes, is_sparse=int(sparse)
    )
    head = framing.pack_header(Metadata(header, metadata.meta, metadata.attrs))
    return head, sealing.close_tail(head, index_chunk + bytes(padding) + trailer, seal)
