"""Reading one commit of a frame, held still."""

from bloscpy._storage.read.access import Access, LongRead
from bloscpy._storage.read.byte_ranges import read_chunks, read_range, read_range_into
from bloscpy._storage.read.chunk_sizes import sizes_of_sound_chunks
from bloscpy._storage.read.commits import Commit, read_commit
from bloscpy._storage.read.fetching import ChunkRead, read_selections
from bloscpy._storage.read.old_readers import old_reader_troubles
from bloscpy._storage.read.readers import Reader, as_bytes, open_reader, read_buffer
from bloscpy._storage.read.state import ChunkPlace, FrameState
from bloscpy._storage.read.tokens import content_token
from bloscpy._storage.read.verifying import Verification, verify_chunks

__all__ = [
    "Access",
    "ChunkPlace",
    "ChunkRead",
    "Commit",
    "FrameState",
    "LongRead",
    "Reader",
    "Verification",
    "as_bytes",
    "content_token",
    "old_reader_troubles",
    "open_reader",
    "read_buffer",
    "read_chunks",
    "read_commit",
    "read_range",
    "read_range_into",
    "read_selections",
    "sizes_of_sound_chunks",
    "verify_chunks",
]
