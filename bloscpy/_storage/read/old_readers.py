"""What in a frame old releases of python-blosc2 cannot be trusted with."""

from collections import Counter
from contextlib import suppress

from bloscpy import _settings
from bloscpy._storage.format import CHUNK_HEADER_LENGTH, header_trouble
from bloscpy._storage.read.state import FrameState
from bloscpy.errors import BloscError


def old_reader_troubles(state: FrameState) -> dict[str, int]:
    """Each trouble in words, with the number of chunks that have it. It decodes nothing."""
    header = state.metadata.header
    troubles: Counter[str] = Counter()
    stored = (number for number in range(state.count) if state.entry(number) >= 0)
    for number, fetched in state.prefetched(stored, CHUNK_HEADER_LENGTH):
        with suppress(BloscError):  # Damage is for `verify_chunks` to report.
            chunk = state.chunk_header(number, fetched)
            if trouble := _settings.old_reader_trouble(chunk, header.typesize):
                troubles[trouble] += 1
    if trouble := header_trouble(header):
        troubles[trouble] = state.count
    return troubles
