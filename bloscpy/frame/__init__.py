"""Frames: sequences of chunks with an index and metadata, in a file, a directory or memory."""

from bloscpy.frame._frame import Frame
from bloscpy.frame._verifying import Verification

__all__ = ["Frame", "Verification"]
