"""Editing a frame, and committing it to a file, a directory or memory."""

from bloscpy._storage.write.drafts import Draft, Pending
from bloscpy._storage.write.editors import Editor
from bloscpy._storage.write.one_pass import FrameWriter, copied_batches, write_frame
from bloscpy._storage.write.opening import BufferReader, create_editor, open_access
from bloscpy._storage.write.replacement import replacing_frame
from bloscpy._storage.write.tables import ROW, as_table, columns

__all__ = [
    "ROW",
    "BufferReader",
    "Draft",
    "Editor",
    "FrameWriter",
    "Pending",
    "as_table",
    "columns",
    "copied_batches",
    "create_editor",
    "open_access",
    "replacing_frame",
    "write_frame",
]
