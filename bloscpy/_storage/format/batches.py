"""Compressed chunks on their way into a frame."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bloscpy import _native
from bloscpy._native import Bytes
from bloscpy._storage.format.index_entries import special_entry


class Batch(NamedTuple):
    """Chunks one after another."""

    data: Bytes
    lengths: Sequence[int]
    """A negative one is a special entry for the index, and has no data."""
    nbytes: int
    """What each of them holds."""


def batches_of(stored_chunks: Iterable[Bytes]) -> Iterator[Batch]:
    """For chunks of one size, the last apart, since only those can be special entries."""
    for chunk in stored_chunks:
        header = _native.inspect_chunk(_native.readable(chunk))
        data = memoryview(chunk)[: header.cbytes]
        entry = special_entry(data)
        yield (
            Batch(b"", [entry], header.nbytes) if entry else Batch(data, [len(data)], header.nbytes)
        )
