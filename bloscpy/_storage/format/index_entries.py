"""Chunks that an entry in the index can stand for, such as those of zeros."""

import struct
from typing import Any

import numpy as np

from bloscpy import _native, _settings
from bloscpy._native import Bytes
from bloscpy._storage.format import framing
from bloscpy.errors import CorruptDataError

Integers = np.ndarray[Any, np.dtype[np.int64]]

STORED_ENTRY = np.dtype("<i8")
CHUNK_HEADER_LENGTH = 32

_SPECIAL_CHUNK = struct.Struct("<BBBBiii15xB")
_SPECIAL_ENTRIES = {1: framing.ZEROS, 2: framing.NANS, 4: framing.UNINITIALISED}
_SPECIAL_KINDS = {entry: kind for kind, entry in _SPECIAL_ENTRIES.items()}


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
    return _SPECIAL_ENTRIES.get(_native.read_chunk_header(bytes(chunk)).special)


def spelled_out(special_chunk: Bytes) -> bytes:
    """The same content in an ordinary chunk, which a frame with chunks of varying size needs."""
    header = _native.inspect_chunk(_native.readable(special_chunk))
    content = _native.blank_bytes(header.nbytes)
    _native.decompress(_native.readable(special_chunk), 0, header.nbytes, content, 1)
    settings = _settings.Settings(codec="lz4", checksum=True)
    return _native.compress(_settings.for_engine(settings, header.typesize), content, 1)
