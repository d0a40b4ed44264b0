"""The sizes of a frame's chunks, where its header does not give them."""

import numpy as np

from bloscpy import _native
from bloscpy._storage.format import CHUNK_HEADER_LENGTH, Integers, about_chunk
from bloscpy._storage.read.state import FrameState
from bloscpy._storage.read.verifying import verify_chunks
from bloscpy.errors import BloscError, CorruptDataError


def surveyed_sizes(state: FrameState, index: Integers) -> Integers:
    """From each chunk's own header. They must add up to what the frame's header says."""
    header = state.metadata.header
    sizes = np.zeros(len(index), np.int64)
    stored = np.flatnonzero(index >= 0).tolist()
    for number, fetched in state.prefetched(stored, CHUNK_HEADER_LENGTH):
        with about_chunk(number):
            sizes[number] = state.chunk_header(number, fetched).nbytes
    if len(specials := np.flatnonzero(index < 0)):
        # These have no header. C-Blosc2 made them of the frame's chunk size, all but a last one.
        sizes[specials[:-1]] = header.chunksize
        rest = header.nbytes - int(sizes.sum())
        is_known = len(specials) == 1 or (header.chunksize and specials[-1] == len(index) - 1)
        if not 0 < rest <= _native.MAX_NBYTES or not (is_known or rest == header.chunksize):
            with about_chunk(int(specials[0])):
                raise CorruptDataError("it is only an entry in the index, which gives it no length")
        sizes[specials[-1]] = rest
    if (total := int(sizes.sum())) != header.nbytes:
        raise CorruptDataError(
            f"the chunks hold {total} bytes, but the header says {header.nbytes}"
        )
    return sizes


def sizes_of_sound_chunks(state: FrameState) -> Integers:
    """0 for the chunks that are damaged, so that a writer can replace them."""
    try:
        return np.diff(state.chunk_ends(), prepend=0)
    except BloscError:
        damaged = verify_chunks(state, 1).errors
        if not damaged:
            raise
    sizes = [0 if n in damaged else state.chunk_header(n).nbytes for n in range(state.count)]
    return np.array(sizes, np.int64)
