"""Frames: sequences of chunks with an index and metadata, in a file, a directory or memory."""

from bloscpy._storage.read import Verification
from bloscpy.frame import _old_pickles
from bloscpy.frame._frame import Frame

__all__ = ["Frame", "Verification"]

_old_pickles.register_former_modules()
