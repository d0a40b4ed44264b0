"""N-dimensional arrays in frames."""

from bloscpy.array._array import Array
from bloscpy.array._opening import create, open
from bloscpy.array._saving import load, pack, save, unpack

__all__ = ["Array", "create", "load", "open", "pack", "save", "unpack"]
