"""Compressed, chunked storage for NumPy arrays in the Blosc2 formats."""

from bloscpy import codecs
from bloscpy._native.cpu import cpu_info
from bloscpy.array import load, pack, save, unpack
from bloscpy.chunk import ChunkInfo, chunk_info, compress, decompress
from bloscpy.errors import (
    BloscError,
    ChecksumError,
    CorruptDataError,
    SizeLimitError,
    UnsupportedFormatError,
)

__version__ = "0.1.0"

__all__ = [
    "BloscError",
    "ChecksumError",
    "ChunkInfo",
    "CorruptDataError",
    "SizeLimitError",
    "UnsupportedFormatError",
    "chunk_info",
    "codecs",
    "compress",
    "cpu_info",
    "decompress",
    "load",
    "pack",
    "save",
    "unpack",
]
