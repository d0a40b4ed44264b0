"""Compressed, chunked storage for NumPy arrays in the Blosc2 formats."""

from importlib import import_module
from typing import TYPE_CHECKING

from bloscpy import codecs
from bloscpy._native.cpu import cpu_info
from bloscpy.chunk import ChunkInfo, chunk_info, compress, decompress
from bloscpy.errors import (
    BloscError,
    ChecksumError,
    CorruptDataError,
    SizeLimitError,
    UnsupportedFormatError,
)

if TYPE_CHECKING:
    from bloscpy.array import Array, create, load, open, pack, save, unpack
    from bloscpy.frame import Frame
else:

    def __getattr__(name: str) -> object:
        """Files and arrays load on first use: a process that only handles chunks never pays."""
        if name in ("numcodecs", "zarr"):
            return import_module(f"bloscpy.{name}")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        package = import_module("bloscpy.frame" if name == "Frame" else "bloscpy.array")
        globals()[name] = value = getattr(package, name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.2.0"

__all__ = [
    "Array",
    "BloscError",
    "ChecksumError",
    "ChunkInfo",
    "CorruptDataError",
    "Frame",
    "SizeLimitError",
    "UnsupportedFormatError",
    "chunk_info",
    "codecs",
    "compress",
    "cpu_info",
    "create",
    "decompress",
    "load",
    "open",
    "pack",
    "save",
    "unpack",
]
