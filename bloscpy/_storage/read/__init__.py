"""Reading one commit of a frame, held still."""

from bloscpy._storage.read.byte_ranges import read_chunk, read_range_into
from bloscpy._storage.read.commits import Commit, read_commit
from bloscpy._storage.read.fetching import ChunkRead, read_selections
from bloscpy._storage.read.readers import Access, Reader, as_bytes, open_reader, read_buffer
from bloscpy._storage.read.state import ChunkPlace, FrameState
from bloscpy._storage.read.verifying import Verification, verify_chunks

__all__ = [
    "Access",
    "ChunkPlace",
    "ChunkRead",
    "Commit",
    "FrameState",
    "Reader",
    "Verification",
    "as_bytes",
    "open_reader",
    "read_buffer",
    "read_chunk",
    "read_commit",
    "read_range_into",
    "read_selections",
    "verify_chunks",
]
