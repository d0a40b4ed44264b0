"""The header and the tail that every commit writes."""

import array
from collections.abc import Sequence

import numpy as np

from bloscpy import _native, _settings
from bloscpy._storage.format import framing, sealing
from bloscpy._storage.format.framing import Metadata
from bloscpy._storage.format.index_entries import Integers
from bloscpy._storage.format.sealing import Seal

# As C-Blosc2 has it, which decodes a block of the index for every chunk that it looks up.
_INDEX_SETTINGS = _settings.Settings(codec="blosclz", blocksize=16 << 10, split=False)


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


def open_tail(metadata: Metadata, index: "Integers | array.array[int]") -> bytes:
    """The index and the trailer, less the fingerprint."""
    trailer = framing.pack_trailer(metadata.attrs)
    if not len(index):
        return trailer
    settings = _settings.for_engine(_INDEX_SETTINGS, 8, _native.NO_SPECIALS)
    return _native.compress(settings, index.tobytes(), 1) + trailer


def head_and_tail(
    metadata: Metadata, tail: bytes, cbytes: int, seal: Seal, sparse: bool = False
) -> tuple[bytes, bytes]:
    length = framing.header_length(metadata.meta)
    end = length + (0 if sparse else cbytes) + len(tail) + framing.FINGERPRINT_LENGTH
    header = metadata.header._replace(
        length=length, frame_length=end, cbytes=cbytes, is_sparse=int(sparse)
    )
    head = framing.pack_header(Metadata(header, metadata.meta, metadata.attrs))
    return head, sealing.close_tail(head, tail, seal)
