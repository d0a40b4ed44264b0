"""The writer's list of chunks."""

import array
from typing import TypeAlias

import numpy as np

from bloscpy._storage.format import Integers
from bloscpy._storage.read import Commit, sizes_of_sound_chunks

Table: TypeAlias = "array.array[int]"
"""A row for each chunk: its index entry, the room that it takes, and the size of its content.

That size is 0 for a chunk so damaged that it is unknown.
"""

ENTRY = 0
LENGTH = 1
NBYTES = 2
ROW = 3


def columns(table: Table) -> Integers:
    """A copy: a view that outlived its use would keep the table from growing."""
    return np.frombuffer(table[:], np.int64).reshape(-1, ROW)


def as_table(rows: Integers) -> Table:
    return array.array("q", rows.astype(np.int64, copy=False).tobytes())


def table_of(commit: Commit, lengths: Integers) -> Table:
    sizes = sizes_of_sound_chunks(commit) if commit.count else lengths
    return as_table(np.stack([commit.index, lengths, sizes], axis=1))


def extents(commit: Commit) -> Integers:
    """How far it is from each chunk of a contiguous frame to the next thing stored."""
    index, end = commit.index, commit.metadata.header.cbytes
    starts = np.sort(np.append(index, end))
    following = starts[np.minimum(starts.searchsorted(index, "right"), len(index))]
    return np.where((index < 0) | (index >= end), 0, following - index)
