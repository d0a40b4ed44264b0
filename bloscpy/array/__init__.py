"""N-dimensional arrays in frames."""

from bloscpy.array._saving import load, pack, save, unpack

__all__ = ["load", "pack", "save", "unpack"]
