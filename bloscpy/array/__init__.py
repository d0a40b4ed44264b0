"""N-dimensional arrays in frames."""

from bloscpy.array._array import Array
from bloscpy.array._loading import load, unpack
from bloscpy.array._opening import create, open
from bloscpy.array._saving import pack, save

__all__ = ["Array", "create", "load", "open", "pack", "save", "unpack"]
